#include <algorithm>
#include <cmath>
#include <functional>
#include <grnm/io.hpp>

#include "io/fault.hpp"
#include "io/limits.hpp"
#include "io/model/formats.hpp"
#include "io/model/json_text.hpp"
#include "io/text/input.hpp"
#include "io/text/preamble.hpp"
#include "io/text/tokens.hpp"
#include "loss/family.hpp"

namespace grnm {
namespace io {
namespace {

void require(bool holds, std::string_view otherwise) {
  if (!holds) throw Fault(fmt::format("the model is not valid: {}", otherwise));
}

bool all_finite(std::span<const double> numbers) {
  return std::ranges::all_of(numbers, [](double number) { return std::isfinite(number); });
}

template <class T>
bool increasing(const std::vector<T>& numbers) {
  return std::ranges::adjacent_find(numbers, std::greater_equal()) == numbers.end();
}

LossTraits traits_of(const Model& model) {
  try {
    return make_family(model)->traits();
  } catch (const OptionError& error) {
    require(false, error.what());
    throw;
  }
}

void check_shape(const Model& model) {
  const LossTraits loss = traits_of(model);
  const Targets targets = loss.targets;
  if (targets == Targets::classes) {
    require(model.labels.size() >= 2, "a multinomial model needs two or more labels");
    require(model.outputs() == model.labels.size(), "it needs one intercept for each label");
  } else {
    const bool classifies = targets == Targets::two_classes;
    require(model.labels.size() == (classifies ? 2 : 0),
            classifies ? "its loss needs two labels" : "a regression model has no labels");
    require(model.outputs() == 1 || (model.outputs() > 1 && loss.several_outputs),
            "it needs one intercept");
  }
  require(model.values.size() == model.indices.size() * model.outputs(),
          "the numbers of indices and values do not match");
}

void check_columns(const Model& model) {
  if (model.columns.empty()) return;
  std::int64_t features = 0;
  for (const auto& [name, levels] : model.columns) {
    features += std::max<std::int64_t>(std::ssize(levels), 1);
    std::vector<std::string_view> sorted(levels.begin(), levels.end());
    std::ranges::sort(sorted);
    if (!increasing(sorted)) require(false, fmt::format("column {} repeats a level", quote(name)));
  }
  require(model.indices.empty() || (model.indices.front() >= 1 && model.indices.back() <= features),
          "it has a weight for a feature that none of its columns holds");
}

void check_baseline(const BaselineHazard& baseline) {
  const auto& [stratum, score, times, hazards] = baseline;
  require(
      std::isfinite(stratum) && std::isfinite(score) && all_finite(times) && all_finite(hazards),
      "a baseline hazard is not finite");
  require(times.size() == hazards.size() && increasing(times) && std::ranges::is_sorted(hazards) &&
              (hazards.empty() || hazards.front() >= 0),
          "a baseline needs increasing times, and a hazard for each that never falls from 0");
}

void check_names(const Model& model) {
  const auto named = [](double number, const std::vector<std::string>& names) {
    return names.empty() ||
           (number >= 0 && number < real(names.size()) && number == std::floor(number));
  };
  for (const double label : model.labels)
    require(named(label, model.class_names), "a class has no name");
  for (const BaselineHazard& baseline : model.baselines) {
    require(named(baseline.stratum, model.stratum_names), "a stratum has no name");
  }
}

void check_log_hazards(const Model& model) {
  const auto match = [](const std::vector<double>& logs, const BaselineHazard& baseline) {
    return logs.size() == baseline.times.size() && all_finite(logs) && std::ranges::is_sorted(logs);
  };
  require(
      model.log_hazards.empty() || std::ranges::equal(model.log_hazards, model.baselines, match),
      "its log_hazards must rise, with one for each time of each baseline");
}

void check(const Model& model) {
  require(model.loss != Loss::automatic, "it names no loss");
  check_shape(model);
  require(increasing(model.indices) && (model.indices.empty() || model.indices.front() >= 0),
          "its indices must increase from 0 or more");
  check_columns(model);
  require(all_finite(model.labels) && increasing(model.labels), "its labels must increase");
  require(all_finite(model.values) && all_finite(model.intercepts), "a weight is not finite");
  require(model.l1 >= 0 && model.l2 >= 0 && model.group_l1 >= 0 && model.difference_l1 >= 0 &&
              model.difference_l2 >= 0,
          "a penalty is negative");
  std::ranges::for_each(model.baselines, check_baseline);
  require(std::ranges::is_sorted(model.baselines, {}, &BaselineHazard::stratum),
          "its strata must increase");
  check_names(model);
  check_log_hazards(model);
  require(increasing(model.dropped_rows), "its dropped rows must increase");
  require(!model.record || increasing(model.record->features), "its fitted features must increase");
}

// The first thing in a file, past blank lines and comments.
std::string first_token(std::string_view head) {
  while (!head.empty()) {
    const std::string content = content_of(take_line(head));
    if (std::string_view line = content; !line.empty()) return std::string(take_token(line));
  }
  return "";
}

std::string read_all(Source& source, bool json) {
  JsonScanner scanner;
  constexpr std::size_t step = std::size_t{1} << 16;
  std::string text;
  for (std::size_t kept = 0; kept == text.size(); kept += step) {
    if (kept > limits::model_bytes) {
      throw Fault(
          fmt::format("is past the limit of {} GiB for a model", limits::model_bytes >> 30));
    }
    text.resize(kept + step);
    text.resize(kept + source.read(std::span(text).subspan(kept)));
    if (json) scanner.scan(std::span(text).subspan(kept));
  }
  return text;
}

Fit read_model(Source& source) {
  const std::string first = first_token(source.peek(4096));
  if (first.starts_with('{')) return parse_json_model(read_all(source, true));
  if (first == "solver_type") return parse_liblinear_model(read_all(source, false));
  refuse_if_empty(source);
  refuse_other_kinds(source, "a grnm or LIBLINEAR model");
  const bool numeric = parse_number(first.substr(0, first.find_first_of(",;:"))).has_value();
  throw Fault(fmt::format("is not a grnm or LIBLINEAR model: it starts with {}{}", quote(first),
                          numeric ? ", and seems to be data" : ""));
}

}  // namespace
}  // namespace io

void GRNM_ABI::save_model(const Fit& fit, const std::filesystem::path& file, ModelFormat format) {
  io::naming_file(io::output_name(file), [&] {
    io::check(fit.model);
    io::Output output(file);
    if (format == ModelFormat::liblinear) {
      io::write_liblinear_model(fit, output);
    } else {
      io::write_json_model(fit, output);
    }
    output.commit();
  });
}

Fit GRNM_ABI::load_model(const std::filesystem::path& file) {
  return io::naming_file(io::input_name(file), [&] {
    io::Input input(file);
    Fit fit = io::read_model(input.text());
    io::check(fit.model);
    return fit;
  });
}

}  // namespace grnm
