#include <fmt/format.h>

#include <algorithm>
#include <grnm/error.hpp>
#include <grnm/table.hpp>

#include "matrix/input_matrix.hpp"

namespace grnm {
namespace {

// Past this many columns, a fit's few numbers for each would take hundreds of megabytes.
constexpr Count many_columns = Count{1} << 24;

struct UsedColumns {
  std::vector<Count> numbers;  // Counted from 0 at first, and features in the end.
  std::vector<Index> indices;
  std::vector<Count> offsets;
};

template <class T>
void renumber_indices(std::span<const T> indices, Count columns, UsedColumns& used) {
  std::vector<Count>& numbers = used.numbers;
  numbers.assign(indices.begin(), indices.end());
  std::ranges::sort(numbers);
  numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
  if (!numbers.empty() && (numbers.front() < 0 || numbers.back() >= columns)) {
    throw Error(fmt::format("X has an index outside its {} columns", columns));
  }
  used.indices.reserve(indices.size());
  for (const T index : indices) {
    used.indices.push_back(
        static_cast<Index>(std::ranges::lower_bound(numbers, index) - numbers.begin()));
  }
}

template <class T>
void skip_empty_columns(std::span<const T> offsets, Count columns, UsedColumns& used) {
  if (std::ssize(offsets) - 1 != columns) {
    throw Error(fmt::format("X has {} offsets for {} columns", offsets.size(), columns));
  }
  used.offsets.push_back(offsets[0]);
  for (Count j = 0; j < columns; ++j) {
    if (offsets[j + 1] == offsets[j]) continue;
    used.numbers.push_back(j);
    used.offsets.push_back(offsets[j + 1]);
  }
}

}  // namespace

bool GRNM_ABI::is_mostly_unused(const MatrixView& x) {
  const bool sparse = x.layout == Layout::csr || x.layout == Layout::csc;
  return sparse && x.columns > many_columns && x.columns > value_count(x);
}

Dataset GRNM_ABI::without_unused_columns(const Data& data) {
  Dataset result{data};
  MatrixView& x = result.x;
  if (x.layout != Layout::csr && x.layout != Layout::csc) return result;
  if (!data.features.empty() && std::ssize(data.features) != x.columns) {
    throw Error(fmt::format("the {} columns need one feature number each", x.columns));
  }
  const auto used = std::make_shared<UsedColumns>();
  if (x.layout == Layout::csc) {
    std::visit([&](auto offsets) { skip_empty_columns(offsets, x.columns, *used); }, x.offsets);
    x.offsets = std::span<const Count>(used->offsets);
  } else {
    x.indices64.empty() ? renumber_indices(x.indices, x.columns, *used)
                        : renumber_indices(x.indices64, x.columns, *used);
    x.indices = used->indices;
    x.indices64 = {};
  }
  for (Count& j : used->numbers) j = data.features.empty() ? j + 1 : data.features[j];
  x.columns = std::ssize(used->numbers);
  result.features = used->numbers;
  result.storage = used;
  return result;
}

}  // namespace grnm
