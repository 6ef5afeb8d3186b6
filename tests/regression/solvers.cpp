#include "regression/checks.hpp"

namespace grnm::testing {
namespace {

TEST_CASE("the linear solvers agree on every loss and penalty") {
  for (const Loss loss : all_losses) {
    const Stored data(make_sample(loss, 200, 12, 1));
    for (FitOptions options :
         {FitOptions{.l1 = 0.01}, FitOptions{.l2 = 0.01}, FitOptions{}, FitOptions{.lower = {0}}}) {
      options.loss = loss;
      const Fit automatic = fit(data, options);
      for (const auto solver : {LinearSolver::dense, LinearSolver::cg, LinearSolver::cholmod,
                                LinearSolver::supernodal, LinearSolver::qr}) {
        INFO(name(loss), " ", name(solver), " ", options.l1, " ", options.l2);
        options.linear_solver = solver;
        if (loss == Loss::multinomial && solver != LinearSolver::dense &&
            solver != LinearSolver::cg) {
          CHECK_REFUSED(fit(data, options), "multinomial");
          continue;
        }
        const Fit forced = fit(data, options);
        check_same_optimum(forced, automatic);
        CHECK(name(forced.summary.linear_solver) == name(solver));
      }
    }
  }
}

TEST_CASE("a working set finds the optimum over all features, in each layout") {
  for (const Loss loss : all_losses) {
    const Sample sample = make_sample(loss, 50, loss == Loss::multinomial ? 150 : 400, 2, 0.3);
    const FitOptions options{.loss = loss, .l1_rel = 0.3};
    const Fit first = sound_fit(sample, options, Layout::csc);
    for (const Layout layout : all_layouts) {
      INFO(name(loss), " ", static_cast<int>(layout));
      check_same_optimum(fit(Stored(sample, layout), options), first);
    }
  }
}

TEST_CASE("among many similar columns, the few that matter are all found") {
  for (const Loss loss : {Loss::squared, Loss::logistic}) {
    Sample sample = make_sample(loss, 40, 1500, 4, 1.0);
    for (int i = 0; i < sample.rows; ++i) {
      for (int j = 10; j < sample.columns; ++j) {
        sample.at(i, j) = sample.at(i, j % 10) + 0.2 * sample.at(i, j);
      }
    }
    const FitOptions options{.loss = loss, .l1_rel = 0.1};
    for (const Layout layout : all_layouts) {
      INFO(name(loss), " ", static_cast<int>(layout));
      CHECK(name(sound_fit(sample, options, layout).summary.status) == "converged");
    }
  }
}

TEST_CASE("sampled rows give the optimum, also of features that few rows have") {
  Sample sample = make_sample(Loss::logistic, 3000, 30, 5, 0.5);
  for (int i = 6; i < sample.rows; ++i) {
    for (int j = 25; j < sample.columns; ++j) sample.at(i, j) = 0;
  }
  for (const double l1 : {0.0, 1e-4}) {
    const Fit result = sound_fit(sample, {.loss = Loss::logistic, .l1 = l1, .l2 = 1e-6});
    CHECK(name(result.summary.status) == "converged");
    CHECK(result.summary.iterations <= 20);
  }
}

TEST_CASE("any thread count gives the same optimum, and the same bits each time") {
  struct Shape {
    int rows;
    int columns;
    double density;
  };
  for (const Shape shape : {Shape{6000, 20, 0.9}, Shape{300, 1000, 0.25}}) {
    for (const Loss loss : {Loss::squared, Loss::logistic, Loss::multinomial}) {
      const Stored data(make_sample(loss, shape.rows, shape.columns, 3, shape.density));
      const Fit alone = fit(data, {.loss = loss, .l1_rel = 0.2, .threads = 1});
      for (const int threads : {2, 5}) {
        INFO(name(loss), " ", shape.rows, " ", threads);
        const FitOptions options{.loss = loss, .l1_rel = 0.2, .threads = threads};
        const Fit first = fit(data, options);
        const Fit second = fit(data, options);
        check_same_optimum(first, alone);
        CHECK(first.model.values == second.model.values);
        CHECK(first.summary.gap == second.summary.gap);
      }
    }
  }
}

TEST_CASE("orthogonal columns give the soft threshold") {
  const Sample sample{4, 3, {1, 1, 1, 1, -1, -1, -1, 1, -1, -1, -1, 1}, {7, 3, 0.5, -0.5}};
  // X'y / 4 = (2.5, 1.25, 0.75), and the mean of y is 2.5.
  const Fit net = sound_fit(sample, {.l1 = 1, .l2 = 0.25, .tol = 1e-14});
  CHECK(distance(weights_of(net.model, 3), std::array{1.2, 0.2, 0.0}) < 1e-7);
  CHECK(net.model.indices.size() == 2);
  CHECK(relative(net.model.intercepts[0], 2.5) < 1e-7);
  const Fit boxed = sound_fit(sample, {.tol = 1e-14, .lower = {1}, .upper = {2}});
  CHECK(distance(weights_of(boxed.model, 3), std::array{2.0, 1.25, 1.0}) < 1e-7);
}

TEST_CASE("non-negative least squares has a gap, also when wide") {
  for (const int columns : {10, 45}) {
    const Fit result = sound_fit(make_sample(Loss::squared, 40, columns, 4), {.lower = {0}});
    CHECK(result.summary.gap.has_value());
    CHECK(std::ranges::min(result.model.values) > 0);
    CHECK(std::ssize(result.model.values) < columns);
  }
}

}  // namespace
}  // namespace grnm::testing
