#include <grnm/inference.hpp>

#include "regression/checks.hpp"

namespace grnm::testing {
namespace {

using List = std::vector<std::int64_t>;

// 8 people in each of 6 years. The columns are those that `fill` sets, then the people and the
// years.
template <class Fill>
Sample panel(int leading, const Fill& fill) {
  Sample sample = make_sample(Loss::squared, 48, leading + 14, 1, 1);
  for (int i = 0; i < sample.rows; ++i) {
    const int person = i / 6;
    const int year = i % 6;
    for (int k = 0; k < 14; ++k) sample.at(i, leading + k) = k == person || k == 8 + year ? 1 : 0;
    fill(&sample.at(i, 0), person, year);
  }
  return sample;
}

Inference table_of(const Sample& sample, const FitOptions& options, Layout layout = Layout::csr) {
  const Stored data(sample, layout);
  return infer(fit(data, options).model, data, {.penalty_factors = options.penalty_factors});
}

TEST_CASE("a column that fixed effects absorb is aliased, wherever it stands") {
  const Sample plain = panel(1, [](double* /*row*/, int /*person*/, int /*year*/) {});
  for (const Layout layout : all_layouts) {
    const Sample sample = panel(7, [](double* row, int person, int year) {
      row[0] = 8 + person * person % 5;
      row[1] = 30 + year - 2 * person;  // Neither factor alone absorbs an age.
      row[2] = person % 2;
      for (int region = 0; region < 3; ++region) row[4 + region] = person % 3 == region ? 1 : 0;
    });
    const Inference found = table_of(sample, {}, layout);
    CHECK(found.aliased == List{0, 1, 2, 4, 5, 6, 14, 20});
    const Stored data(sample, layout);
    const Model model = fit(data).model;
    InferenceOptions options{.kind = ErrorKind::robust};
    const double error = infer(model, data, options).standard_errors[3];
    options.columns = {3};
    CHECK(relative(infer(model, data, options).standard_errors[0], error) < 1e-8);
    options.columns = {3, 1};
    CHECK(infer(model, data, options).aliased == List{1});
    CHECK(table_of(plain, {}, layout).aliased == List{8, 14});
    CHECK(table_of(plain, {.intercept = false}, layout).aliased == List{14});
  }
}

TEST_CASE("a column of ones, or a rare indicator beside a factor, does not move the baseline") {
  Sample sample = panel(2, [](double* row, int person, int year) {
    row[0] = 1;
    row[1] = person == 3 && year == 2 ? 1 : 0;
  });
  CHECK(table_of(sample, {.intercept = false}).aliased == List{9, 15});
}

TEST_CASE("a weight with no finite best value has no test, and the others keep theirs") {
  for (const Loss loss : {Loss::poisson, Loss::logistic, Loss::tweedie, Loss::negative_binomial,
                          Loss::binomial, Loss::multinomial}) {
    INFO(name(loss));
    Sample sample = make_sample(loss, 3000, 3, 2);
    const double least = std::ranges::min(sample.y);
    for (int i = 0; i < sample.rows; ++i) {
      sample.at(i, 1) = i < 3 ? 0.01 : 0;
      if (i < 3) sample.y[i] = least;
    }
    const Sample rest = sample.slice(3, sample.rows);
    Model model = fit(Stored(rest), {.loss = loss}).model;
    const double error = infer(model, Stored(rest), {.kind = ErrorKind::robust}).standard_errors[0];
    // Far along the direction in which the loss falls, as a fit may stop.
    model.indices.insert(model.indices.begin() + 1, 2);
    const auto place = model.values.insert(model.values.begin() + std::ssize(model.intercepts),
                                           model.outputs(), 0);
    *place = loss == Loss::multinomial ? 2000 : -2000;
    const Inference found = infer(model, Stored(sample), {.kind = ErrorKind::robust});
    CHECK(found.diverging == List{1});
    CHECK(std::isnan(found.p[1]));
    CHECK(relative(found.standard_errors[0], error) < 1e-4);
  }
}

TEST_CASE("a column that the fit held at zero is excluded, not aliased") {
  const Sample sample = make_sample(Loss::squared, 30, 3, 3);
  const Inference found = table_of(sample, {.penalty_factors = {0, unbounded, 0}});
  CHECK(found.aliased.empty());
  CHECK(found.excluded == List{1});
  CHECK(found.weights[1] == 0);
  CHECK(std::isnan(found.p[1]));
}

TEST_CASE("a column that the data lacks is refused") {
  const Stored data(make_sample(Loss::squared, 30, 3, 3));
  CHECK_REFUSED(infer(fit(data).model, data, {.columns = {4}}), "columns has 4: it takes 0 to 3");
  CHECK_REFUSED(infer(fit(data).model, data, {.columns = {-1}}), "columns has -1");
}

}  // namespace
}  // namespace grnm::testing
