#include "regression/checks.hpp"
#include "support/cases.hpp"
#include "support/thread_communicator.hpp"

namespace grnm::testing {
namespace {

// Rank r holds the rows from cuts[r] to cuts[r + 1]. All ranks must end alike.
Fit fit_on_ranks(const Case& c, const std::vector<int>& cuts,
                 const std::function<void(int rank, FitOptions&)>& adjust = {}) {
  std::vector<Fit> fits(cuts.size() - 1);
  run_ranks(static_cast<int>(fits.size()), [&](Communicator& ranks) {
    const int rank = ranks.rank();
    FitOptions options = c.options;
    options.communicator = &ranks;
    options.threads = 1;
    if (adjust) adjust(rank, options);
    fits[rank] = fit(Stored(c.sample.slice(cuts[rank], cuts[rank + 1]), c.layout), options);
  });
  for (const Fit& other : fits) {
    CHECK(other.model.values == fits[0].model.values);
    CHECK(other.summary.status == fits[0].summary.status);
    CHECK(other.summary.rows == c.sample.rows);
  }
  return fits[0];
}

// Returns whether there was an optimum to compare.
bool check_against_one_process(const Case& c, const std::vector<int>& cuts) {
  const Fit alone = fit(Stored(c.sample, c.layout), c.options);
  const Fit shared = fit_on_ranks(c, cuts);
  CHECK((shared.summary.rounds > 0) == (cuts.size() > 2));
  CHECK(name(shared.summary.status) == name(alone.summary.status));
  if (alone.summary.status != Status::converged || alone.summary.objective <= 1e-20) return false;
  check_same_optimum(shared, alone);
  return true;
}

TEST_CASE("ranks agree with one process for any loss and options, an empty rank included") {
  int judged = 0;
  for (int seed = 0; seed < 90; ++seed) {
    const Loss loss = seed < 60 ? Loss::automatic : all_losses.at(drawn_losses + seed % 4);
    const Case c = seed % 5 == 0 ? nasty_case(seed, loss) : ordinary_case(seed, loss);
    INFO(c.description);
    const int n = c.sample.rows;
    const std::vector<std::vector<int>> cuts = {
        {0, n / 2, n}, {0, 1, n / 3, n}, {0, 0, n / 2, n}, {0, n, n}};
    if (check_against_one_process(c, seed == 1 ? std::vector{0, n} : cuts[seed % cuts.size()]))
      ++judged;
  }
  CHECK(judged >= 82);
}

TEST_CASE("ranks agree on a working set, a sparse Hessian and QR") {
  for (const Loss loss : {Loss::squared, Loss::logistic, Loss::multinomial}) {
    INFO(name(loss));
    CHECK(check_against_one_process(
        {make_sample(loss, 60, 500, 1, 0.2), {.loss = loss, .l1_rel = 0.3}}, {0, 25, 60}));
    if (loss == Loss::multinomial) continue;
    const Sample network = make_sample(loss, 900, 300, 2, 0.01);
    for (const double l1 : {0.0, 1e-4}) {
      const Case c{network, {.l1 = l1, .l2 = 1e-3, .linear_solver = LinearSolver::cholmod}};
      CHECK(check_against_one_process(c, {0, 400, 400, 900}));
    }
    CHECK(check_against_one_process(
        {make_sample(loss, 80, 6, 3), {.linear_solver = LinearSolver::qr}}, {0, 0, 3, 80}));
  }
}

TEST_CASE("a rank may hold one class only, or only ones") {
  for (const Loss loss : {Loss::automatic, Loss::multinomial}) {
    Case c{make_sample(Loss::logistic, 60, 6, 4), {.loss = loss, .l1 = 0.01}};
    std::fill_n(c.sample.y.begin(), 10, 1);
    for (int k = 0; k < 60; ++k) c.sample.x[k] = c.sample.x[k] != 0 ? 1 : 0;
    CHECK(check_against_one_process(c, {0, 10, 60}));
  }
}

TEST_CASE("a bad value on one rank is the same error on all") {
  for (const int place : {0, 1, 2}) {
    Sample sample = make_sample(Loss::poisson, 30, 3, 5);
    sample.weights.assign(30, 1);
    (place == 0 ? sample.at(14, 1) : (place == 1 ? sample.y : sample.weights)[14]) =
        place == 0 ? NAN : -1;
    std::array<std::string, 3> messages;
    run_ranks(3, [&](Communicator& ranks) {
      try {
        fit(Stored(sample.slice(10 * ranks.rank(), 10 * ranks.rank() + 10)),
            {.loss = Loss::poisson, .communicator = &ranks});
      } catch (const Error& error) {
        messages.at(ranks.rank()) = error.what();
      }
    });
    CHECK(messages[0].find("row 14") != std::string::npos);
    CHECK_THROWS_WITH(fit(Stored(sample), {.loss = Loss::poisson}), messages[0].c_str());
    CHECK(std::ranges::count(messages, messages[0]) == 3);
  }
}

TEST_CASE("one rank's interrupt, callback or clock stops all, with a true gap") {
  const Case c{make_sample(Loss::logistic, 60, 20, 6), {.l1 = 0.01}};
  for (const int way : {0, 1, 2}) {
    const Fit result = fit_on_ranks(c, {0, 20, 40, 60}, [&](int rank, FitOptions& options) {
      if (rank != 1) return;
      if (way == 0) options.interrupt = [] { return true; };
      if (way == 1) options.callback = [](const Iteration& at) { return at.iteration < 2; };
      if (way == 2) options.max_time = 0;
    });
    CHECK(name(result.summary.status) == (way == 2 ? "time_limit" : "interrupted"));
    CHECK(untruth(c.sample, c.options, result) == "");
  }
}

TEST_CASE("ranks may differ in layout") {
  const Sample sample = make_sample(Loss::logistic, 60, 300, 8, 0.5);
  const Fit alone = fit(Stored(sample), {.l1_rel = 0.1});
  constexpr std::array layouts{Layout::row_major, Layout::csr, Layout::column_major, Layout::csc};
  for (const std::vector<int>& cuts : {std::vector{0, 20, 30, 50, 60}, {0, 60, 60, 60, 60}}) {
    std::array<Fit, 4> fits;
    run_ranks(4, [&](Communicator& ranks) {
      const int rank = ranks.rank();
      const Stored mine(sample.slice(cuts[rank], cuts[rank + 1]), layouts.at(rank));
      fits.at(rank) = fit(mine, {.l1_rel = 0.1, .threads = 1, .communicator = &ranks});
    });
    for (const Fit& other : fits) CHECK(other.model.values == fits[0].model.values);
    check_same_optimum(fits[0], alone);
  }
}

TEST_CASE("ranks must agree on their feature numbers") {
  const Stored stored(make_sample(Loss::squared, 10, 3, 9));
  for (const std::int64_t last : {3, 7}) {
    std::array<std::string, 2> messages;
    run_ranks(2, [&](Communicator& ranks) {
      const std::array<std::int64_t, 3> features{1, 2, last};
      Data mine = stored;
      if (ranks.rank() == 1) mine.features = features;
      try {
        fit(mine, {.l2 = 0.1, .communicator = &ranks});
      } catch (const Error& error) {
        messages.at(ranks.rank()) = error.what();
      }
    });
    CHECK(messages[0] == messages[1]);
    CHECK((messages[0].find("feature numbers") != std::string::npos) == (last == 7));
  }
}

TEST_CASE("a callback that throws on one rank is an exception on all") {
  const Sample sample = make_sample(Loss::logistic, 40, 10, 10);
  const auto fail = [] { throw std::domain_error("from a callback"); };
  for (const int way : {0, 1, 2, 3, 4}) {
    std::array<std::string, 2> caught;
    run_ranks(2, [&](Communicator& ranks) {
      FitOptions options{.communicator = &ranks};
      PathOptions grid{.count = 3};
      if (ranks.rank() == 1) {
        if (way == 0) options.interrupt = [&] { return fail(), false; };
        if (way == 1) options.callback = [&](const Iteration&) { return fail(), true; };
        if (way == 2) grid.finished = [&](const Fit&) { fail(); };
        if (way == 3) grid.progress = [&](auto, auto) { fail(); };
        if (way == 4)
          grid.progress = [&](auto done, auto total) {
            if (done == total) fail();
          };
      }
      try {
        path(Stored(sample.slice(20 * ranks.rank(), 20 * ranks.rank() + 20)), options, grid);
      } catch (const std::domain_error& error) {
        caught.at(ranks.rank()) = std::string("own: ") + error.what();
      } catch (const Error& error) {
        caught.at(ranks.rank()) = error.what();
      }
    });
    CHECK(caught[0] == "from a callback");
    CHECK(caught[1] == "own: from a callback");
  }
}

TEST_CASE("ranks follow a path") {
  const Sample sample = make_sample(Loss::huber, 50, 300, 7, 0.3);
  const PathOptions grid{.count = 4, .min_rel = 0.2};
  const auto alone = path(Stored(sample), {.loss = Loss::huber}, grid);
  std::array<std::vector<Fit>, 2> shared;
  run_ranks(2, [&](Communicator& ranks) {
    const Stored mine(sample.slice(25 * ranks.rank(), 25 * ranks.rank() + 25));
    shared.at(ranks.rank()) = path(mine, {.loss = Loss::huber, .communicator = &ranks}, grid);
  });
  for (std::size_t k = 0; k < alone.size(); ++k) check_same_optimum(shared[1].at(k), alone[k]);
}

}  // namespace
}  // namespace grnm::testing
