#include <algorithm>
#include <cmath>
#include <grnm/table.hpp>

#include "fuzz.hpp"
#include "io/outcome.hpp"
#include "io/text/input.hpp"

using namespace grnm;
using namespace grnm::testing;

namespace {

void check_side_file(const MemoryFile& file) {
  try {
    const auto finite = [](double number) { return std::isfinite(number); };
    require(std::ranges::all_of(read_numbers(file.path()), finite), "numbers are finite");
  } catch (const Error&) {
  }
  try {
    const Labels labels = read_labels(file.path(), 3);
    const auto named = [&](double k) {
      return k >= 0 && k < static_cast<double>(labels.names.size());
    };
    require(labels.names.empty() || std::ranges::all_of(labels.numbers, named),
            "labels have names");
  } catch (const Error&) {
  }
}

void check_table(const MemoryFile& file) {
  TableData data;
  try {
    is_table(file.path());
    data = read_table(file.path(), {.targets = {"y"}});
  } catch (const Error&) {
    return;
  }
  const auto finite = [](double number) { return std::isfinite(number); };
  require(std::ranges::all_of(data.x.values, finite), "a table's values are finite");
  require(std::ssize(data.y) == data.x.rows, "each row of a table has a label");
}

void check_other_forms(const MemoryFile& file, const Outcome& whole) {
  const bool small = whole.columns < 1000;
  const Layout layout = small ? static_cast<Layout>(whole.rows.size() % 4) : Layout::csr;
  const Dataset data = read_libsvm(file.path(), {.threads = 1, .layout = layout});
  require(rows_of(data) == whole.rows, "the layout does not matter");
  const MemoryFile copy;
  write_npz(data, copy.path());
  require(outcome_of({copy.path()}, {.threads = 1}).rows == whole.rows, "rows survive an .npz");
}

// Which of two faults a decoder meets first may depend on how far ahead it is asked to read.
void check_any_split(const MemoryFile& file, const Outcome& whole, std::size_t size) {
  if (!whole.error.empty() && whole.error.find(": line ") == std::string::npos) return;
  if (!io::Input(file.path()).plain()) return;
  const std::size_t chunk_bytes = 1 + size % 23;
  require(outcome_of({file.path()}, {.threads = 1}, chunk_bytes) == whole, "chunks do not matter");
  if (size % 64 != 0) return;  // Threads are slow to start under ASan.
  require(outcome_on_ranks(3, {file.path()}, chunk_bytes) == whole, "ranks do not matter");
}

void check_written_copy(const MemoryFile& file, const Outcome& whole) {
  const MemoryFile copy;
  write_libsvm(read_libsvm(file.path(), {.threads = 1}), copy.path());
  require(outcome_of({copy.path()}, {.threads = 1}).rows == whole.rows, "rows survive writing");
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  const MemoryFile file(bytes, size);
  check_side_file(file);
  check_table(file);
  const Outcome whole = outcome_of({file.path()}, {.threads = 1});
  require(!whole.error.ends_with(": "), "a message has a cause");
  check_any_split(file, whole, size);
  // Without y, a few bytes of an .npz may state any number of empty rows.
  if (size == 0 || bytes[0] != 'P')
    outcome_of({file.path()}, {.threads = 1, .labels = RowLabels::unknown});
  if (!whole.error.empty()) return 0;
  check_written_copy(file, whole);
  check_other_forms(file, whole);
  return 0;
}
