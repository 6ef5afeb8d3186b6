#pragma once

#include <grnm/communicator.hpp>
#include <grnm/data.hpp>

#include "core/types.hpp"

namespace grnm {

/// Throws an Error unless there is none, or a sound one for each row that has a weight.
void require_exposure(const Data& data);

/// The caller's data, with nothing in a row of weight 0 that could reach a result or be refused.
/// Such a row keeps its number, takes the label of another, and has offset 0. X's values are
/// copied only if one of these rows holds a NaN or a huge number, which then becomes 0.
/// An exposure has gone into the offsets and the weights, and is left as all ones.
class CleanData : public Data {
 public:
  /// `data` must outlive it. With a communicator, every process must construct one.
  explicit CleanData(const Data& data, Communicator* communicator = nullptr);
  CleanData(const CleanData&) = delete;
  CleanData& operator=(const CleanData&) = delete;

 private:
  void take_exposure();

  Vector y_, weights_, offsets_, events_, strata_, start_, exposure_, values_;
  std::vector<float> values32_;
};

}  // namespace grnm
