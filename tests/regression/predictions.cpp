#include "regression/checks.hpp"

namespace grnm::testing {
namespace {

void check_metrics(const Model& model, const Sample& sample, const std::vector<Metric>& expected) {
  const auto metrics = evaluate(model, Stored(sample));
  REQUIRE(metrics.size() == expected.size());
  for (std::size_t k = 0; k < metrics.size(); ++k) {
    INFO(expected[k].name, " ", metrics[k].value);
    CHECK(metrics[k].name == expected[k].name);
    CHECK((std::isnan(expected[k].value) ? std::isnan(metrics[k].value)
                                         : relative(metrics[k].value, expected[k].value) < 1e-14));
  }
}

Model identity(Loss loss, const std::vector<double>& labels = {}) {
  return {.loss = loss, .labels = labels, .indices = {1}, .values = {1}};
}

TEST_CASE("scores take offsets, and ignore features that either side lacks") {
  const Model model{.intercepts = {1}, .indices = {0, 2, 9}, .values = {5, 2, 7}};
  for (const Layout layout : all_layouts) {
    const Stored stored({2, 3, {1, 2, 3, 0, -1, 0}, {}, {}, {10, 20}}, layout);
    CHECK(predict(model, stored) == std::vector{15.0, 19.0});
    Data numbered = stored;
    const std::vector<std::int64_t> features = {0, 5, 9};
    numbered.features = features;
    CHECK(predict(model, numbered) == std::vector{37.0, 21.0});
  }
}

TEST_CASE("classifiers give their own labels, and probabilities that cannot overflow") {
  const Stored data({2, 1, {std::log(3), -2000}});
  const Model two = identity(Loss::logistic, {2, 4});
  CHECK(predict(two, data) == std::vector{4.0, 2.0});
  CHECK(distance(predict(two, data, Prediction::probabilities), std::array{0.25, 0.75, 1.0, 0.0}) <
        1e-15);
  const Model three{.loss = Loss::multinomial,
                    .labels = {1, 5, 7},
                    .intercepts = {0, 0, 0},
                    .indices = {1},
                    .values = {0, 1, -1}};
  CHECK(predict(three, data) == std::vector{5.0, 7.0});
  CHECK(distance(predict(three, data, Prediction::probabilities),
                 std::array{3 / 13.0, 9 / 13.0, 1 / 13.0, 0.0, 0.0, 1.0}) < 1e-15);
  check_metrics(three, {1, 1, {std::log(3)}, {1}},
                {{"accuracy", 0}, {"log_loss", std::log(13 / 3.0)}});
  CHECK_REFUSED(predict(identity(Loss::squared), data, Prediction::probabilities), "probabilities");
  CHECK_REFUSED(predict(identity(Loss::logistic), data), "0 labels");
}

TEST_CASE("regression metrics are weighted means") {
  const Sample sample{3, 1, {1, 2, 7}, {0, 2, 4}, {1, 2, 1}};
  const std::vector<Metric> common = {{"rmse", std::sqrt(2.5)}, {"mae", 1}, {"r2", -0.25}};
  check_metrics(identity(Loss::squared), sample, common);
  check_metrics(identity(Loss::huber), sample,
                {common[0], common[1], common[2], {"huber_loss", 0.75}});
  const double deviance = 4 * std::log(4 / 3.0);  // Of means 1 and 3, for counts 0 and 4.
  check_metrics(identity(Loss::poisson), {2, 1, {0, std::log(3)}, {0, 4}},
                {{"rmse", 1},
                 {"mae", 1},
                 {"r2", 0.75},
                 {"deviance", deviance},
                 {"d2", 1 - deviance / (4 * std::log(2))}});
}

TEST_CASE("auc counts ties as halves, and what is undefined is NaN") {
  const Model model = identity(Loss::squared_hinge, {0, 1});
  check_metrics(model, {4, 1, {-1, 1, 1, 2}, {0, 0, 1, 1}, {1, 1, 3, 1}},
                {{"accuracy", 5 / 6.0}, {"auc", 6.5 / 8}, {"squared_hinge_loss", 4 / 6.0}});
  check_metrics(model, {1, 1, {2}, {1}},
                {{"accuracy", 1}, {"auc", NAN}, {"squared_hinge_loss", 0}});
  check_metrics(model, {2, 1, {2, 2}, {1, 8}},
                {{"accuracy", 0.5}, {"auc", NAN}, {"squared_hinge_loss", NAN}});
  check_metrics(model, {3, 1, {2, -2, 2}, {1, 0, 8}, {1, 1, 0}},
                {{"accuracy", 1}, {"auc", 1}, {"squared_hinge_loss", 0}});
}

}  // namespace
}  // namespace grnm::testing
