#include <bit>
#include <cmath>
#include <grnm/io.hpp>
#include <random>

#include "io/scratch.hpp"

using namespace grnm;
using namespace grnm::testing;

namespace {

const fs::path samples = fs::path(GRNM_SOURCE_DIR) / "tests/io/models";

std::string sample_with(std::string_view from, std::string_view to) {
  std::string text = content(samples / "logistic-v1.json");
  return text.replace(text.find(from), from.size(), to);
}

}  // namespace

TEST_CASE("version 1 models load, and are saved as they were") {
  const auto [model, summary] = load_model(samples / "logistic-v1.json");
  CHECK(model.loss == Loss::logistic);
  CHECK(model.l1 == 0.01);
  CHECK(model.l2 == 0.5);
  CHECK(model.labels == std::vector{2.0, 4.0});
  CHECK(model.intercepts == std::vector{-0.75});
  CHECK(model.indices == std::vector<std::int64_t>{0, 3, INT64_MAX});
  CHECK(model.values == std::vector{1.5, -2.25, 1e-300});
  CHECK(summary.status == Status::time_limit);
  CHECK(summary.gap == HUGE_VAL);
  CHECK(summary.iterations == 7);
  CHECK(summary.seconds.total == 2);

  const Model multinomial = load_model(samples / "multinomial-v1.json").model;
  CHECK(multinomial.intercepts == std::vector{0.5, 0.0, -0.5});
  CHECK(multinomial.values == std::vector{1.0, 0.0, -1.0, 0.0, 0.25, -3.0});

  const Scratch scratch;
  for (const auto& sample : fs::directory_iterator(samples)) {
    save_model(load_model(sample), scratch / "model");
    CHECK(content(scratch / "model") == content(sample));
  }
}

TEST_CASE("a model has version 2 only if it needs it") {
  Fit fit = load_model(samples / "table-v2.json");
  CHECK(feature_names(fit.model) ==
        std::vector<std::string>{"age", "region[north]", "region[s\u00FCd]", "a \"b\" # c"});
  fit.model.columns.clear();
  const Scratch scratch;
  save_model(fit, scratch / "model");
  check_mentions(content(scratch / "model"), "\"version\": 1,");
  fit.model.loss = Loss::tweedie;
  fit.model.power = 1.25;
  save_model(fit, scratch / "model");
  check_mentions(content(scratch / "model"), "\"version\": 2,");
  CHECK(load_model(scratch / "model").model.power == 1.25);
}

TEST_CASE("every number and any text survive saving") {
  std::mt19937_64 random(1);
  Fit fit{.model = {.loss = Loss::huber, .delta = 0.1, .intercepts = {-0.0}},
          .summary = {.message = "\"[\n\\ \u2212 \xFF" + repeated("[", 99),
                      .objective = NAN,
                      .gradient_norm = -HUGE_VAL}};
  for (std::int64_t index = 0; index < 5000; ++index) {
    const auto value = std::bit_cast<double>(random());
    fit.model.indices.push_back(index * 1'000'000'000'000'001);
    fit.model.values.push_back(std::isfinite(value) ? value : 5e-324);
  }
  const Scratch scratch;
  save_model(fit, scratch / "model");
  const auto [model, summary] = load_model(scratch / "model");
  CHECK(model.indices == fit.model.indices);
  CHECK(model.values == fit.model.values);
  CHECK(model.delta == 0.1);
  CHECK(std::signbit(model.intercepts[0]));
  CHECK(std::isnan(summary.objective));
  CHECK(summary.gradient_norm == -HUGE_VAL);
  CHECK(!summary.gap);
  CHECK(summary.message == "\"[\n\\ \u2212 \uFFFD" + repeated("[", 99));
}

TEST_CASE("model files may be saved as data files are") {
  const Scratch scratch;
  const auto check_loads = [](const fs::path& file) {
    CHECK(load_model(file).model.values == std::vector{1.5, -2.25, 1e-300});
  };
  check_loads(scratch.file(sample_with("{", "\uFEFF# \"tuned\"\r\n\r{ # by hand\r")));
  check_loads(scratch.file(sample_with("[0,3,", "[0.0,3e0,")));
  check_loads(scratch.file(sample_with("-2.25", "\u00A0\u22122.25")));
  check_loads(scratch.file(sample_with("\"l1\"", R"("a later field": {"x": []}, "l1")")));
  REQUIRE(scratch.run("iconv -f UTF-8 -t UTF-16 data | gzip > packed"));
  check_loads(scratch / "packed");
}

TEST_CASE("a bad model file is refused with the cause") {
  const Scratch scratch;
  const std::vector<std::pair<std::string, std::string>> causes = {
      {sample_with("\"version\": 1", "\"version\": 99"), "format version 99"},
      {sample_with("\"version\": 1", "\"version\": 99"), "upgrade"},
      {sample_with("grnm-model", "other"), "not a model"},
      {sample_with("logistic", "probit"), R"("loss" is "probit")"},
      {sample_with("logistic", "auto"), "names no loss"},
      {sample_with("\"indices\"", "\"i\""), R"(has no "indices")"},
      {sample_with("[0,3,", "[3,3,"), "indices must increase"},
      {sample_with("[0,3,", "[-1,3,"), R"("indices" has -1)"},
      {sample_with("[0,3,", "[0.5,3,"), R"("indices" has 0.5)"},
      {sample_with("[0,3,", "[0,"), "do not match"},
      {sample_with("[2.0,4.0]", "[2]"), "two labels"},
      {sample_with("1.5", "\"nan\""), "not finite"},
      {sample_with("1.5", "1e999"), "overflows"},
      {sample_with("-0.75", "[1]"), R"("intercept" has an array)"},
      {sample_with("0.01", "0,01"), "line 5: the model is not valid JSON near"},
      {sample_with("]\n}", R"(], "columns": ["a"]})"), "needs an object with a"},
      {sample_with("]\n}", R"(], "columns": [{"name": "a"}]})"), "none of its columns"},
      {sample_with("]\n}", R"(], "columns": [{"name": "a", "levels": ["b", "b"]}]})"), "repeats"},
      {sample_with("]\n}", ""), "cut off"},
      {"{\"a\":" + repeated("[", 100'000), "limit of 32 levels"},
      {"{ # \n# \"\n\"a\":" + repeated("[", 100'000), "limit of 32 levels"},
      {"+1 1:0.5\n", "seems to be data"},
      {"svm_type c_svc\n", "a LIBSVM model file"},
      {"", "is empty"},
  };
  for (const auto& entry : causes) {
    check_mentions(error_of([&] { load_model(scratch.file(entry.first)); }), entry.second);
  }
}

TEST_CASE("a model that could not be loaded does not replace one that can") {
  const Scratch scratch;
  const fs::path file = scratch.file("old");
  check_mentions(error_of([&] { save_model({{.intercepts = {NAN}}}, file); }), "not finite");
  CHECK(content(file) == "old");
}

TEST_CASE("a version 3 model keeps the names of its classes") {
  const Fit fit = load_model(fs::path(GRNM_SOURCE_DIR) / "tests/io/models/names-v3.json");
  CHECK(fit.model.class_names == std::vector<std::string>{"100000000000000001", "spam"});
  CHECK(fit.model.values == std::vector{0.5, -2.0});
  CHECK((fit.model.had_offsets && fit.model.had_feature_zero && !fit.model.had_censoring));
  CHECK(fit.model.difference_l1 == 0.25);
  CHECK(fit.summary.method == Method::interior_point);
  CHECK(fit.summary.linear_solver == LinearSolver::supernodal);
}

TEST_CASE("comments and odd blanks around a model leave its strings alone") {
  const std::string level = "18\u201324\u00A0# \\\"x";
  const std::string text =
      "# it's \"new [[[\r{\u00A0\"format\": \"grnm-model\", \"version\": 2, # \"a\"\n"
      "\"loss\": \"squared\", \"intercept\": \u22121, \"indices\": [], \"values\": [],\n"
      "\"columns\": [{\"name\": \"a\", \"levels\": [\"" +
      level + "\"]}]}";
  const Model model = load_model(Scratch().file(text)).model;
  CHECK(model.intercepts[0] == -1);
  CHECK(model.columns.at(0).levels.at(0) == "18\u201324\u00A0# \"x");
}

TEST_CASE("deep nesting is refused before the rest is read") {
  const Scratch scratch;
  scratch.file("# \"\n{\"a\":" + std::string(1 << 20, '['));
  REQUIRE(scratch.run("gzip data && head -c -8 data.gz > cut"));
  check_mentions(error_of([&] { load_model(scratch / "cut"); }), "32 levels");
}
