#include <algorithm>
#include <cmath>
#include <limits>

#include "io/fault.hpp"
#include "io/limits.hpp"
#include "io/model/formats.hpp"
#include "io/text/lines.hpp"
#include "io/text/tokens.hpp"
#include "loss/family.hpp"

namespace grnm::io {
namespace {

bool is_int(double value) {
  return value == std::trunc(value) && std::abs(value) <= std::numeric_limits<int>::max();
}

// The words of a text, with their line numbers.
class Words {
 public:
  explicit Words(std::string_view text) : text_(text) {}

  bool at_end() {
    while (rest_.empty() && !text_.empty()) {
      content_ = content_of(take_line(text_));
      rest_ = content_;
      ++line_;
    }
    return rest_.empty();
  }

  std::string_view word() {
    if (at_end()) refuse("the LIBLINEAR model is cut off");
    return take_token(rest_);
  }

  double number() {
    const std::string_view token = word();
    const auto value = parse_number(token);
    if (value && std::isfinite(*value)) return *value;
    refuse(fmt::format("{} {}", quote(token), number_problem(token)));
  }

  int count() {
    const double value = number();
    if (!is_int(value) || value < 0) refuse(fmt::format("{} is not a count", value));
    return static_cast<int>(value);
  }

  [[noreturn]] void refuse(const std::string& cause) const { throw Fault(cause, line_); }

 private:
  std::string_view text_;
  std::string content_;
  std::string_view rest_;
  std::int64_t line_ = 0;
};

struct Header {
  Loss loss = Loss::automatic;
  bool weight_for_each_class = false;
  std::vector<double> labels;
  int features = -1;
  double bias = -1;
};

// The nearest of our losses: it decides how a score becomes a prediction, and the metrics.
void read_solver(Words& words, Header& header) {
  const std::string_view solver = words.word();
  const auto has = [&](std::string_view part) { return solver.find(part) != std::string::npos; };
  header.weight_for_each_class = solver == "MCSVM_CS";
  if (has("R_LR")) {
    header.loss = Loss::logistic;
  } else if (has("LOSS_SVC") || header.weight_for_each_class) {
    header.loss = Loss::squared_hinge;
  } else if (has("LOSS_SVR")) {
    header.loss = Loss::squared;
  } else {
    words.refuse(
        fmt::format("the solver {} gives no two-class or regression model", quote(solver)));
  }
}

Header read_header(Words& words) {
  Header header;
  for (std::string_view key = words.word(); key != "w"; key = words.word()) {
    if (key == "solver_type") {
      read_solver(words, header);
    } else if (key == "nr_class") {
      if (const int classes = words.count(); classes != 2) {
        words.refuse(fmt::format(
            "the LIBLINEAR model has {} classes; grnm reads its two-class and regression models",
            classes));
      }
    } else if (key == "label") {
      header.labels = {words.number(), words.number()};
    } else if (key == "nr_feature") {
      header.features = words.count();
    } else if (key == "bias") {
      header.bias = words.number();
    } else {
      words.refuse(fmt::format("{} is not a field of a LIBLINEAR model", quote(key)));
    }
  }
  if (header.features < 0) words.refuse("the LIBLINEAR model has no nr_feature");
  return header;
}

// LIBLINEAR's predict() takes the index after nr_feature for the bias, so nr_feature must be the
// width of the data, trailing zero weights included. Most model files give only the column count.
std::int64_t width_of(const Fit& fit) {
  const auto& [model, summary] = fit;
  return std::max(summary.last_feature > 0 ? summary.last_feature : summary.features,
                  model.indices.empty() ? 0 : model.indices.back());
}

const char* solver_for(const Model& model) {
  return make_family(model)->liblinear_solver(model.l1 > 0);
}

void check_representable(const Model& model, std::int64_t width) {
  const auto refuse = [](const std::string& what) {
    throw Fault(fmt::format("a LIBLINEAR model cannot hold {}: save it in grnm's format", what));
  };
  if (solver_for(model) == nullptr) {
    refuse(fmt::format("the {} loss", name(model.loss)));
  }
  if (model.outputs() > 1) refuse("several outputs");
  if (!model.class_names.empty()) refuse("classes that have names");
  for (const double label : model.labels) {
    if (!is_int(label)) refuse(fmt::format("the label {}, which is not a 32-bit integer", label));
  }
  if (!model.indices.empty() && model.indices.front() == 0) refuse("feature 0");
  if (width > limits::liblinear_features) {
    refuse(fmt::format("feature {}, as it has a line for every number up to it (limit {})", width,
                       limits::liblinear_features));
  }
}

}  // namespace

void write_liblinear_model(const Fit& fit, Output& output) {
  const Model& model = fit.model;
  const std::int64_t width = width_of(fit);
  check_representable(model, width);
  output.write(fmt::format("solver_type {}\nnr_class 2\n", solver_for(model)));
  if (!model.labels.empty()) {
    output.write(fmt::format("label {} {}\n", static_cast<int>(model.labels[1]),
                             static_cast<int>(model.labels[0])));
  }
  output.write(fmt::format("nr_feature {}\nbias 1\nw\n", width));
  std::size_t next = 0;
  for (std::int64_t feature = 1; feature <= width; ++feature) {
    const bool used = next < model.indices.size() && model.indices[next] == feature;
    output.write(used ? fmt::format("{}\n", model.values[next++]) : "0\n");
  }
  output.write(fmt::format("{}\n", model.intercepts.front()));
}

Fit parse_liblinear_model(std::string_view text) {
  Words words(text);
  const Header header = read_header(words);
  // A positive score means LIBLINEAR's first label, and our larger one.
  const bool reversed = !std::ranges::is_sorted(header.labels, std::greater());
  const auto next_weight = [&] {
    double weight = words.number();
    if (header.weight_for_each_class) weight -= words.number();
    return reversed ? -weight : weight;
  };

  Fit fit{.model = {.loss = header.loss, .labels = header.labels},
          .summary = {.message = "read from a LIBLINEAR model, which has no summary",
                      .objective = std::numeric_limits<double>::quiet_NaN(),
                      .features = header.features,
                      .last_feature = header.features}};
  Model& model = fit.model;
  std::ranges::sort(model.labels);
  for (std::int64_t feature = 1; feature <= header.features; ++feature) {
    if (const double weight = next_weight(); weight != 0) {
      model.indices.push_back(feature);
      model.values.push_back(weight);
    }
  }
  double& intercept = model.intercepts.front();
  if (header.bias >= 0) intercept = header.bias * next_weight();
  // A score of exactly 0, as of an empty row, means LIBLINEAR's second label and our smaller one.
  if (reversed && intercept == 0) intercept = std::numeric_limits<double>::min();
  if (!words.at_end()) words.refuse("the LIBLINEAR model has more weights than nr_feature says");
  return fit;
}

}  // namespace grnm::io
