#pragma once

#include <grnm/model.hpp>

#include "core/reducer.hpp"
#include "loss/family.hpp"

namespace grnm {

inline constexpr std::size_t max_classes = 10000;

/// Throws an Error unless y, the weights and the offsets fit the matrix and are usable numbers.
/// Offsets may be one for each of the `outputs` of a row. Messages count rows from `first_row`.
void require_sound_rows(const Data& data, bool needs_y, Count outputs, Count first_row = 0);

/// Labels of groups, clusters, folds or strata, numbered from 0 in their increasing order.
struct Ranks {
  std::vector<Index> of{};     ///< For each label.
  std::vector<Index> sizes{};  ///< For each rank, the labels that have it.

  [[nodiscard]] Index count() const { return static_cast<Index>(sizes.size()); }
};

/// A row of weight 0 gets the rank -1, whatever its label. Any other NaN throws an Error that calls
/// it a missing `what`. T is int, std::int64_t or double.
template <class T>
Ranks rank_labels(std::span<const T> labels, std::string_view what, ConstSpan weights = {});

/// The same for a label a row, which it checks.
Ranks rank_rows(ConstSpan labels, std::string_view what, const Data& data);

/// The column that holds a feature, or -1.
Index column_of_feature(const Data& data, Count feature);

/// Sets the members of `model` that say what the fitted rows had. Every process must call it.
void note_fitted_rows(const Data& data, Reducer& reducer, Model& model);

/// The loss that `automatic` stands for on these labels; any other loss as it is.
Loss choose_loss(Loss loss, ConstSpan y, Reducer& reducer);

/// The classes in y, increasing, or none for a regression loss. Throws an Error if the labels do
/// not suit the loss.
Vector find_classes(const Family& family, ConstSpan y, Reducer& reducer, Count first_row = 0);

}  // namespace grnm
