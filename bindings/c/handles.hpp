#pragma once

#include <grnm/table.hpp>
#include <memory>
#include <optional>
#include <string>

#include "../settings.hpp"
#include "boundary.hpp"

// The handles that more than one file looks into.

namespace grnm::c {

/// One copy serves a table and all models that are fitted to it.
struct SharedNames {
  Names names;
  std::vector<std::string> features;
};

/// The model's names. It gives up its columns, which may be large.
std::shared_ptr<const SharedNames> share_names(Model& model);

}  // namespace grnm::c

struct grnm_data : grnm::c::Pinned {
  explicit grnm_data(grnm::Dataset rows);
  explicit grnm_data(grnm::TableData table);
  /// Brings `info` up to date with `data`.
  void describe();

  grnm::Dataset data;
  std::string warnings;
  grnm_data_info info{};
  std::shared_ptr<const grnm::c::SharedNames> names;  ///< Null unless it is a table.
  std::vector<grnm::Labels> labels;
};

struct grnm_model : grnm::c::Pinned {
  /// Without `of_rows` it has the result's own names.
  explicit grnm_model(grnm::Fit result, std::shared_ptr<const grnm::c::SharedNames> of_rows = {});

  /// A copy of `fit` with the names.
  [[nodiscard]] grnm::Fit named() const;

  grnm::Fit fit;  ///< It lacks the columns, which `names` has.
  std::shared_ptr<const grnm::c::SharedNames> names;
  grnm_summary summary;
  grnm_model_info info;
  std::vector<grnm_baseline> baselines;
};

struct grnm_options {
  grnm::bindings::Settings settings;
  std::optional<grnm::Model> warm_start;
  grnm::Callback callback;
  grnm::Interrupt interrupt;
};
