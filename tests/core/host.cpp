#include <doctest/doctest.h>
#include <omp.h>
#include <sys/resource.h>
#include <unistd.h>

#include <fstream>
#include <grnm/fit.hpp>
#include <set>

#include "core/buffer.hpp"
#include "core/platform.hpp"
#include "matrix/accumulate.hpp"
#include "support/sample.hpp"

namespace grnm::testing {
namespace {

// Under ASan buffers come from malloc, and an emulator has page faults of its own.
#if defined(__SANITIZE_ADDRESS__) || defined(GRNM_EMULATED)
constexpr bool counts_pages = false;
#else
constexpr bool counts_pages = true;
#endif

TEST_CASE("buffers never overlap, however they are split and joined") {
  const ThreadScope scope(3);
  std::vector<int> spoiled(3);
  run_parts(3, [&](int part) {
    Random random(part + 1);
    std::vector<Buffer<int>> live(12);
    for (int round = 0; round < 300; ++round) {
      const int slot = random.below(12);
      const int mark = 12 * part + slot;
      spoiled[part] +=
          static_cast<int>(std::ranges::count(live[slot], mark) != std::ssize(live[slot]));
      live[slot] = Buffer<int>(static_cast<std::size_t>(random.power_of_ten(3.5, 5.7)));
      std::ranges::fill(live[slot], mark);
    }
  });
  CHECK(spoiled == std::vector(3, 0));
}

TEST_CASE("freed buffers serve the next ones, and only a bounded amount is kept" *
          doctest::skip(!counts_pages)) {
  const auto fill = [](int count, std::size_t bytes) {
    std::vector<Buffer<char>> buffers(count);
    for (auto& buffer : buffers) {
      buffer.resize(bytes);
      std::ranges::fill(buffer, 1);
    }
  };
  const auto page_faults = [] {
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    return usage.ru_minflt;
  };
  const auto resident_bytes = [] {
    double pages = 0;
    std::ifstream("/proc/self/statm") >> pages >> pages;
    return pages * getpagesize();
  };
  const double before = resident_bytes();
  fill(16, 10 << 20);
  CHECK(resident_bytes() - before < 1.1 * most_cached_bytes);
  const auto growing_rounds = [&] {
    for (int round = 0; round < 20; ++round) fill(4, (1 << 20) + round * 50000);
  };
  growing_rounds();  // Without huge pages, some of what is kept has not been touched yet.
  const auto faults = page_faults();
  growing_rounds();
  CHECK(page_faults() - faults < 10);
}

TEST_CASE("the threads' copies of large sums stay small beside the data") {
  const ThreadScope scope(128);
  CHECK(parts_for_scatter(1e8, 1000) == 128);
  CHECK(parts_for_scatter(1e8, 1'000'000) == 25);
  CHECK(parts_for_scatter(1e8, 50'000'000) == 2);
  CHECK(parts_for_scatter(1e10, 2000 * 2000, 1e7) == 2);  // A Gram matrix: much work, few data.
  CHECK(parts_for_scatter(1e10, 2000 * 2000, 2e8) == 13);
  CHECK(parts_for_scatter(1e6, 50'000'000) == 1);
}

TEST_CASE("a callback finds OpenMP as the host set it") {
  const int before = omp_get_max_threads();
  omp_set_num_threads(5);
  std::set<int> seen;
  const auto callback = [&](const Iteration&) {
    seen.insert(omp_get_max_threads());
    return true;
  };
  const Stored stored(make_sample(Loss::logistic, 200, 10, 1), Layout::column_major);
  fit(stored, {.l2 = 0.1, .threads = 1, .callback = callback});
  CHECK(seen == std::set{5});
  CHECK(omp_get_max_threads() == 5);
  omp_set_num_threads(before);
}

}  // namespace
}  // namespace grnm::testing
