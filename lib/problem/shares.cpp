#include "problem/shares.hpp"

#include <fmt/format.h>

#include <grnm/error.hpp>
#include <numeric>

#include "matrix/gather.hpp"
#include "problem/labels.hpp"

namespace grnm {
namespace {

struct Outline {
  Count rows;
  Count columns;
  Count outputs;
  Count layout;
  std::uint64_t features;  // A hash, which is 0 for features 1, 2, ..., listed or not.
};

Outline outline_of(const Data& data, bool distributed) {
  std::uint64_t hash = 0;
  for (std::size_t j = 0; distributed && j < data.features.size(); ++j) {
    hash = (hash ^ (hash >> 32) ^ (data.features[j] - (j + 1))) * 0x9E3779B97F4A7C15;
  }
  return {data.x.rows, data.x.columns, data.outputs, static_cast<Count>(data.x.layout), hash};
}

// The places in these messages are in one process's own arrays.
InputMatrix own_matrix(const MatrixView& x, const Reducer& reducer) {
  try {
    return InputMatrix(x);
  } catch (const Error& error) {
    if (!reducer.distributed()) throw;
    throw Error(fmt::format("rank {}: {}", reducer.rank(), error.what()));
  }
}

}  // namespace

Share agree_on_shares(const Data& data, Reducer& reducer) {
  Share mine;
  reducer.check([&] { mine.x = own_matrix(data.x, reducer); });
  const std::vector<Outline> all =
      reducer.gather<Outline>({outline_of(data, reducer.distributed())});
  for (int rank = 0; rank < reducer.size(); ++rank) {
    if (rank == reducer.rank()) mine.first_row = mine.total_rows;
    mine.total_rows += all[rank].rows;
  }
  reducer.check([&] { require_sound_rows(data, true, data.outputs, mine.first_row); });

  const auto differ = [&](auto Outline::*member) {
    return std::ranges::count(all, all.front().*member, member) < std::ssize(all);
  };
  if (differ(&Outline::columns))
    throw Error("the processes' matrices differ in their number of columns");
  if (differ(&Outline::outputs)) throw Error("the processes' y differ in their number of columns");
  if (differ(&Outline::features)) {
    throw Error(
        "the processes' columns differ in their feature numbers: give read_libsvm the "
        "communicator, so that they agree");
  }
  if (differ(&Outline::layout)) {
    reducer.check([&] {
      std::vector<Index> columns(mine.x.columns);
      std::iota(columns.begin(), columns.end(), 0);
      mine.x = gather(mine.x, columns, {}, Storage::sparse_rows);
    });
  }
  return mine;
}

}  // namespace grnm
