#include <random>

#include "io/outcome.hpp"
#include "io/scratch.hpp"

using namespace grnm;
using namespace grnm::testing;

namespace {

constexpr std::array every_layout{Layout::csr, Layout::csc, Layout::row_major,
                                  Layout::column_major};

// Column c is feature first + step * c.
std::string random_rows(int rows, int columns, double density, std::int64_t first,
                        std::int64_t step, bool weighted) {
  std::mt19937 random(rows + columns);
  std::string text;
  for (int i = 0; i < rows; ++i) {
    text += weighted ? fmt::format("-{}:{}", i + 1, i % 3) : fmt::format("{}", i % 5);
    for (int c = 0; c < columns; ++c) {
      if (static_cast<double>(random() % 1000) >= 1000 * density) continue;
      text += fmt::format(" {}:{}", first + step * c, 1 + random() % 999);
    }
    text += '\n';
  }
  return text;
}

}  // namespace

TEST_CASE("every layout holds the same rows, from text and from an .npz") {
  const Scratch scratch;
  for (const std::string& text :
       {random_rows(1, 1, 1, 1, 1, false), random_rows(3, 2, 0, 1, 1, false),
        random_rows(40, 9, 1, 0, 1, true), random_rows(300, 5, 0.3, 1, 3, true),
        random_rows(7, 90, 0.1, 5, 1LL << 40, false), random_rows(20, 15000, 0.9, 1, 1, false)}) {
    const fs::path file = scratch.file(text);
    const Outcome plain = outcome_of({file});
    REQUIRE(plain.rows == text);
    for (const Layout stored : every_layout) {
      const Dataset data = read_libsvm(file, {.threads = 3, .layout = stored});
      CHECK(data.x.layout == stored);
      CHECK(rows_of(data) == text);
      write_npz(data, scratch / "npz");
      if (text.size() > 100'000 && stored != Layout::csc) continue;
      for (const Layout wanted : every_layout) {
        CHECK(read_libsvm(scratch / "npz", {.layout = wanted}).x.layout == wanted);
        CHECK(outcome_of({scratch / "npz"}, {.layout = wanted}) == plain);
      }
      CHECK(outcome_on_ranks(3, {scratch / "npz"}) == plain);
      CHECK(outcome_of({scratch / "npz", file}).rows == text + text);
    }
  }
}

TEST_CASE("an .npz in the wanted layout is mapped" *
          doctest::skip(!fs::exists("/proc/self/maps"))) {
  const Scratch scratch;
  write_npz(read_libsvm(scratch.file("1 1:1\n2 2:1\n"), {.layout = Layout::csc}), scratch / "npz");
  for (const Layout layout : {Layout::csr, Layout::csc}) {
    const Dataset data = read_libsvm(scratch / "npz", {.layout = layout});
    const bool mapped = content("/proc/self/maps").find(scratch / "npz") != std::string::npos;
    CHECK(mapped == (layout == Layout::csc));
  }
}

TEST_CASE("damage to any byte of an .npz is refused or harmless") {
  const Scratch scratch;
  const std::string text = "-1:2 0:1 3:2\n2:1 1:4\n";
  write_npz(read_libsvm(scratch.file(text)), scratch / "npz");
  const std::string whole = content(scratch / "npz");
  std::size_t refused = 0;
  for (std::size_t place = 0; place < whole.size(); ++place) {
    CAPTURE(place);
    std::string damaged = whole;
    damaged[place] = static_cast<char>(damaged[place] ^ (1 << place % 8));
    const Outcome outcome = outcome_of({scratch.file(damaged, "bad")}, {.threads = 1});
    CHECK((outcome.rows == text || outcome.error.find("bad: ") != std::string::npos));
    refused += outcome.error.empty() ? 0 : 1;
    if (place < 40 || place % 16 != 0) continue;
    check_mentions(outcome_of({scratch.file(whole.substr(0, place), "bad")}).error, "cut off");
  }
  CHECK(refused > whole.size() / 2);
}
