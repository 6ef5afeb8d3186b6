#include "linear/sparse_gram.hpp"

#include "matrix/accumulate.hpp"

namespace grnm {

Count SparseGram::pairs(const Matrix& x) {
  Count count = 0;
  for (Count row = 0; row < x.rows; ++row) {
    const Count length = x.offsets[row + 1] - x.offsets[row];
    count += length * (length - 1) / 2;
  }
  return count;
}

SparseGram::SparseGram(Matrix x, Reducer& reducer, std::span<const SparseMatrix::Entry> extra)
    : x_(std::move(x)), reducer_(reducer), extra_(extra.size()) {
  const Count count = pairs(x_);
  Buffer<SparseMatrix::Entry> entries(count + extra_);
  const int parts = parts_for_scatter(x_.work() + real(count), x_.columns + count / 2);
  Count next = 0;
  for (int part = 0; part < parts; ++part) {
    first_pairs_.push_back(next);
    const Range rows = x_.share_of_lines(part, parts);
    for (Count row = rows.begin; row < rows.end; ++row) {
      stop_point_at(row, 4 * real(count) / x_.rows);
      for (Count a = x_.offsets[row] + 1; a < x_.offsets[row + 1]; ++a) {
        for (Count b = x_.offsets[row]; b < a; ++b)
          entries[next++] = {x_.indices[a], x_.indices[b]};
      }
    }
  }
  std::ranges::copy(extra, entries.begin() + count);
  slots_.resize(entries.size());
  matrix_ = std::make_unique<SparseMatrix>(x_.columns, entries, slots_);
  if (!reducer.distributed()) return;

  // All processes' patterns go first, so that all number them alike.
  std::vector<SparseMatrix::Entry> all;
  const Matrix& mine = matrix_->off_diagonal();
  for (Index j = 0; j < x_.columns; ++j) {
    for (Count k = mine.start(j); k < mine.start(j + 1); ++k) {
      if (mine.indices[k] > j) all.push_back({mine.indices[k], j});
    }
  }
  all = reducer.gather(std::move(all));
  for (Count& first : first_pairs_) first += std::ssize(all);
  all.insert(all.end(), entries.begin(), entries.end());
  slots_.resize(all.size());
  matrix_ = std::make_unique<SparseMatrix>(x_.columns, all, slots_);
}

template <class Value>
void SparseGram::scatter(int part, ConstSpan weights, const Value& value, double* sums) const {
  const Range rows = x_.share_of_lines(part, static_cast<int>(first_pairs_.size()));
  const Index* slot = slots_.data() + first_pairs_[part];
  const double row_work = real(slots_.size()) / x_.rows;
  for (Count row = rows.begin; row < rows.end; ++row) {
    stop_point_at(row, row_work);
    for (Count a = x_.offsets[row]; a < x_.offsets[row + 1]; ++a) {
      const double weighted = weights[row] * value(a);
      sums[x_.indices[a]] += weighted * value(a);
      for (Count b = x_.offsets[row]; b < a; ++b) sums[*slot++] += weighted * value(b);
    }
  }
}

Span SparseGram::sum(ConstSpan weights) {
  const auto one = [](Count /*k*/) { return 1.0; };
  const auto stored = [values = x_.values](Count k) { return values[k]; };
  x_.count_work(x_.entries() + std::ssize(slots_) - first_pairs_.front() - Count(extra_));
  sums_.resize(matrix_->slot_count());
  accumulate(static_cast<int>(first_pairs_.size()), sums_, [&](int part, double* sums) {
    x_.values == nullptr ? scatter(part, weights, one, sums) : scatter(part, weights, stored, sums);
  });
  reducer_.sum(sums_);
  return sums_;
}

}  // namespace grnm
