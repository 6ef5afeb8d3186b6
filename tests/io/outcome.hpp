#pragma once

#include <fmt/format.h>

#include <grnm/error.hpp>
#include <grnm/io.hpp>
#include <stdexcept>
#include <string>
#include <vector>

#include "io/libsvm/read.hpp"
#include "io/text/lines.hpp"
#include "support/thread_communicator.hpp"

namespace grnm::testing {

/// The nonzero entries of each row, in any layout.
inline std::vector<std::string> entries_of(const Data& data) {
  const MatrixView& x = data.x;
  const bool by_rows = x.layout == Layout::csr || x.layout == Layout::row_major;
  const bool dense = x.layout == Layout::row_major || x.layout == Layout::column_major;
  const std::int64_t length = by_rows ? x.columns : x.rows;
  const auto start = [&](std::int64_t line) {
    return dense ? line * length : std::get<std::span<const std::int64_t>>(x.offsets)[line];
  };
  std::vector<std::string> rows(x.rows);
  for (std::int64_t line = 0; line < (by_rows ? x.rows : x.columns); ++line) {
    for (std::int64_t k = start(line), last = -1; k < start(line + 1); ++k) {
      const std::int64_t at = dense ? k - start(line) : x.indices[k];
      if (at <= last || at >= length) throw std::logic_error("index out of order or range");
      last = at;
      const std::int64_t column = by_rows ? at : line;
      if (x.values[k] == 0) continue;
      rows[by_rows ? line : at] += fmt::format(
          " {}:{}", data.features.empty() ? column + 1 : data.features[column], x.values[k]);
    }
  }
  return rows;
}

/// The rows as clean text, made without the library's writer.
inline std::string rows_of(const Data& data) {
  std::string text;
  for (std::size_t i = 0; const std::string& entries : entries_of(data)) {
    if (!data.y.empty()) text += fmt::format("{}", data.y[i]);
    if (!data.weights.empty()) text += fmt::format(":{}", data.weights[i]);
    text += entries + '\n';
    ++i;
  }
  return text;
}

/// All that a read gives, in a form that can be compared.
struct Outcome {
  std::string rows{};
  std::int64_t columns = 0;
  std::vector<std::int64_t> features{};
  std::vector<std::string> warnings{};
  std::string error{};
  bool operator==(const Outcome&) const = default;
};

inline Outcome outcome_of(const std::vector<std::filesystem::path>& files,
                          const ReadOptions& options = {},
                          std::size_t chunk_bytes = io::default_chunk_bytes) {
  try {
    const Dataset data = io::read_in_chunks(files, options, chunk_bytes);
    return {
        rows_of(data), data.x.columns, {data.features.begin(), data.features.end()}, data.warnings};
  } catch (const Error& error) {
    return {.error = error.what()};
  }
}

/// Joins the rows of several ranks, which must agree on everything else.
inline Outcome outcome_on_ranks(int size, const std::vector<std::filesystem::path>& files,
                                std::size_t chunk_bytes = io::default_chunk_bytes) {
  std::vector<Outcome> each(size);
  run_ranks(size, [&](Communicator& ranks) {
    each[ranks.rank()] = outcome_of(files, {.threads = 1, .communicator = &ranks}, chunk_bytes);
  });
  std::string rows;
  for (Outcome& outcome : each) {
    rows += outcome.rows;
    outcome.rows.clear();
    if (outcome != each.front()) throw std::logic_error("the ranks disagree");
  }
  each.front().rows = rows;
  return each.front();
}

}  // namespace grnm::testing
