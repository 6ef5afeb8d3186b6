#pragma once

#include <cstdint>
#include <grnm/io.hpp>
#include <memory>
#include <vector>

#include "io/text/input.hpp"

namespace grnm::io {

/// Whether `text` starts as a zip archive of NumPy's arrays.
bool is_npz(Source& text);

/// The checked content of a sparse .npz. It views the mapped file where the arrays have the types
/// and the alignment for that, and holds copies of the others.
class Npz {
 public:
  Npz(Input& input, RowLabels labels, const Heartbeat& heartbeat);

  /// CSR or CSC, with indices within its shape.
  [[nodiscard]] const Dataset& data() const { return data_; }
  /// Whether the indices of each row or column strictly increase.
  [[nodiscard]] bool sorted() const { return sorted_; }
  /// How many labels were whole numbers that a double does not hold exactly.
  [[nodiscard]] std::int64_t long_labels() const { return long_labels_; }

 private:
  std::vector<std::shared_ptr<const void>> storage_;
  Dataset data_;
  bool sorted_ = true;
  std::int64_t long_labels_ = 0;
};

}  // namespace grnm::io
