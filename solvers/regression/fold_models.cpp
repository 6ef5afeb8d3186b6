#include "regression/fold_models.hpp"

namespace grnm {

void FoldModels::add(std::size_t point, const Model& model) {
  if (point % spacing_ != 0) return;
  // Scores and warm starts need no more than this.
  models_.emplace(point, Model{.loss = model.loss,
                               .labels = model.labels,
                               .intercepts = model.intercepts,
                               .indices = model.indices,
                               .values = model.values,
                               .own_loss = model.own_loss});
  while (models_.size() > 1 && bytes() > most_bytes_) {
    spacing_ *= 2;
    std::erase_if(models_, [&](const auto& entry) { return entry.first % spacing_ != 0; });
  }
}

double FoldModels::bytes() const {
  double numbers = 0;
  for (const auto& [point, model] : models_) {
    numbers += real(model.indices.size() + model.values.size());
  }
  return 8 * numbers;
}

}  // namespace grnm
