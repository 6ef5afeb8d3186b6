#pragma once

#include <functional>
#include <grnm/fit.hpp>
#include <grnm/inference.hpp>
#include <grnm/minimize.hpp>
#include <grnm/table.hpp>
#include <string>
#include <variant>
#include <vector>

// Options by name. The C and Python interfaces share this, so they take the same names.
namespace grnm::bindings {

struct Setting {
  using Named = ByName<std::variant<double, std::string>>;
  /// The setting "table" has the TableColumns that the `Named` ones speak of.
  using Value = std::variant<double, std::string, std::vector<double>, SparseRows, OwnLoss,
                             std::reference_wrapper<const SparseRows>, std::vector<std::string>,
                             Named, std::vector<TableColumn>>;

  std::string name;
  Value value;
};

using Settings = std::vector<Setting>;

/// What a regression call is given; each call reads only the parts that it has a use for.
struct Request {
  FitOptions fit{};
  PathOptions path{};
  CvOptions cv{};
};

enum class Call { fit, path, cross_validate };

/// These throw an OptionError for a name that the call does not take, or a value of the wrong kind.
Request request(Call call, const Settings& settings, const Data& data);
MinimizeOptions minimize_options(const Settings& settings);
InferenceOptions inference_options(const Settings& settings);
TableOptions table_options(const Settings& settings);

/// Throws an OptionError unless some call takes this setting.
void check(const Setting& setting);

}  // namespace grnm::bindings
