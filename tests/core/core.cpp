#include <doctest/doctest.h>
#include <sched.h>

#include <atomic>
#include <grnm/error.hpp>
#include <grnm/fit.hpp>
#include <memory>

#include "core/contention.hpp"
#include "core/memory.hpp"
#include "core/monitor.hpp"
#include "core/platform.hpp"
#include "core/stop.hpp"
#include "core/threads.hpp"
#include "support/thread_communicator.hpp"

namespace grnm::testing {
namespace {

TEST_CASE("parts run once each, without nesting, and the lowest part's exception wins") {
  const ThreadScope scope(3);
  std::vector<int> inner_threads(7);
  run_parts(7, [&](int part) { inner_threads[part] += thread_count(); });
  CHECK(inner_threads == std::vector(7, 1));
  CHECK(thread_count() == 3);
  const auto fail = [](int part) {
    if (part >= 2) throw Error(std::to_string(part));
  };
  CHECK_THROWS_WITH(run_parts(7, fail), "2");
}

#ifdef __linux__
TEST_CASE("starting a team leaves no thread pinned") {
  const auto allowed_cores = [] {
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 0;
  };
  const int before = allowed_cores();
  std::vector<int> after(2);
  std::thread([&] {
    const ThreadScope scope(2);
    run_parts(2, [&](int part) { after[part] = allowed_cores(); });
  }).join();
  CHECK(after == std::vector(2, before));
}
#endif

TEST_CASE("loops that wait for a core pause the team, for longer each time") {
  Contention contention;
  contention.record(2, 2.004, 0);
  CHECK(contention.paused(2.007));
  CHECK(!contention.paused(2.009));
  contention.record(2.009, 2.013, 0);
  CHECK(contention.paused(2.024));
  contention.record(3, 3.004, 0);
  CHECK(!contention.paused(3.009));

  contention.record(4, 4.1, 0.19);
  contention.record(4.1, 4.104, 0);
  CHECK(!contention.paused(4.104));
}

TEST_CASE("a reducer sums, compares and joins over ranks, and counts its rounds") {
  run_ranks(3, [](Communicator& ranks) {
    Reducer reducer(&ranks);
    CHECK(reducer.sum(ranks.rank() + 1.0) == 6);
    CHECK(reducer.max(-1.0 - ranks.rank()) == -1);
    CHECK(reducer.gather(std::vector(ranks.rank(), ranks.rank())) == std::vector{1, 2, 2});
    CHECK(reducer.rounds() == 3);
    CHECK(reducer.bytes_sent() == 16 + 4 * ranks.rank());
  });
}

TEST_CASE("an interrupt outlasts a restart, and the iteration limit does not") {
  Reducer alone;
  Monitor counted({.max_iter = 2}, alone);
  counted.summary().iterations = 2;
  CHECK(counted.limit() == Status::iteration_limit);
  counted.restart();
  CHECK_FALSE(counted.limit().has_value());

  int polls = 0;
  Monitor stopped({.interrupt = [&] { return polls++ == 0; }}, alone);
  CHECK(stopped.expired());
  stopped.restart();
  CHECK(stopped.limit() == Status::interrupted);
}

[[noreturn]] void work_for_ever() {
  for (;;) stop_point(1000);
}

TEST_CASE("a limit ends an attempt on every thread, and no later one starts") {
  const ThreadScope scope(3);
  Reducer alone;
  Monitor timed({.max_time = 0}, alone);
  CHECK(timed.attempt([] { stop_point(infinity); }));  // Short work is let finish.
  CHECK_FALSE(timed.attempt([] { run_parts(3, [](int /*part*/) { work_for_ever(); }); }));
  CHECK(timed.limit() == Status::time_limit);
  CHECK_FALSE(timed.attempt([] { FAIL("it ran"); }));
  CHECK_NOTHROW(stop_point(infinity));
}

TEST_CASE("an interrupt abandons a call that has no stop points") {
  Reducer alone;
  Monitor monitor({.interrupt = [] { return true; }}, alone);
  const auto released = std::make_shared<std::atomic<bool>>();
  const auto call = [released] { released->wait(false); };
  CHECK_FALSE(monitor.attempt([&] { call_stoppably(infinity, call); }));
  CHECK(monitor.limit() == Status::interrupted);
  *released = true;
  released->notify_all();
}

TEST_CASE("all ranks stop when one is interrupted in long work") {
  run_ranks(3, [](Communicator& ranks) {
    Reducer reducer(&ranks);
    Monitor monitor({.interrupt = [&] { return ranks.rank() == 1; }}, reducer);
    const auto local = [&] {
      if (ranks.rank() == 1) work_for_ever();
    };
    CHECK_FALSE(monitor.attempt([&] { monitor.stop_together(infinity, local); }));
    CHECK(monitor.limit() == Status::interrupted);
  });
}

TEST_CASE("ranks on one machine share its memory") {
  const double bytes = 0.4 * available_memory();
  CHECK(fits_in_memory(bytes));
  run_ranks(4, [&](Communicator& ranks) {
    Reducer reducer(&ranks);
    CHECK_FALSE(fits_in_memory(bytes, reducer));
    CHECK(fits_in_memory(bytes / 4, reducer));
  });
}

TEST_CASE("names are parsed, and an unknown one lists the known") {
  CHECK(parse_loss("squared-hinge") == Loss::squared_hinge);
  CHECK(parse_status("no_minimum") == Status::no_minimum);
  CHECK(parse_linear_solver("cg") == LinearSolver::cg);
  CHECK_THROWS_WITH_AS(parse_loss("svm"), doctest::Contains("logistic, poisson"), OptionError);
}

}  // namespace
}  // namespace grnm::testing
