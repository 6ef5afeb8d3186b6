#pragma once

#include <grnm/model.hpp>
#include <string>
#include <vector>

#include "report/plot.hpp"

namespace grnm::cli {

/// A row for each intercept and each nonzero weight of each model.
std::string coefficients_csv(const std::vector<Fit>& fits);

/// The weights against l1, with the largest named.
Plot path_plot(const std::vector<Fit>& fits, const std::string& data_name);

}  // namespace grnm::cli
