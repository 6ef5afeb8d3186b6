#pragma once

#include <grnm/model.hpp>
#include <map>

#include "core/types.hpp"

namespace grnm {

/// The models along the path of one fold, from which its rows are predicted once a point is chosen.
/// Where they would take too much memory it keeps every second, then every fourth, and so on.
class FoldModels {
 public:
  explicit FoldModels(double most_bytes) : most_bytes_(most_bytes) {}

  /// The points come in their order, from 0.
  void add(std::size_t point, const Model& model);

  /// The last point up to this one that has been kept, and its model. Some point must be added.
  [[nodiscard]] const std::pair<const std::size_t, Model>& at_or_before(std::size_t point) const {
    return *std::prev(models_.upper_bound(point));
  }

 private:
  [[nodiscard]] double bytes() const;

  double most_bytes_;
  std::size_t spacing_ = 1;
  std::map<std::size_t, Model> models_;
};

}  // namespace grnm
