#include "interior/pieces.hpp"

#include <numeric>

#include "matrix/gather.hpp"
#include "matrix/products.hpp"

namespace grnm {
namespace {

class DisjointSets {
 public:
  explicit DisjointSets(Index size) : parents_(size) {
    std::iota(parents_.begin(), parents_.end(), 0);
  }
  Index root(Index j) {
    while (parents_[j] != j) j = parents_[j] = parents_[parents_[j]];
    return j;
  }
  void join(Index a, Index b) {
    const Index first = root(a);
    parents_[root(b)] = first;
  }

 private:
  std::vector<Index> parents_;
};

void append_row(const Matrix& from, Count row, SparseRows& to) {
  from.for_each(row, [&](Index j, double value) {
    to.indices.push_back(j);
    to.values.push_back(value);
  });
  to.offsets.push_back(std::ssize(to.indices));
}

}  // namespace

Matrix stored_as(const Matrix& x, Storage storage) {
  std::vector<Index> all(x.columns);
  std::iota(all.begin(), all.end(), 0);
  return gather(x, all, {}, storage);
}

Pieces::Pieces(Index variables, const ElasticNet& terms, const Coupling& coupling) {
  SparseRows rows{.columns = variables, .offsets = {0}};
  for (Index j = 0; j < variables; ++j) {
    const Term term = terms.term(j);
    const auto add = [&](Kink kink) {
      rows.indices.push_back(j);
      rows.values.push_back(1);
      rows.offsets.push_back(std::ssize(rows.indices));
      kinks_.push_back(kink);
    };
    lower_.push_back(term.lower);
    upper_.push_back(term.upper);
    if (term.l1 > 0) add({0, -term.l1, term.l1});
    for_each_limit(term.lower, term.upper, add);
  }
  term_rows_ = kink_count();
  for (Count k = 0; k < coupling.rows(); ++k) {
    append_row(coupling.matrix(), k, rows);
    kinks_.push_back(coupling.kink(k));
  }
  own_ = matrix_of(std::move(rows));
}

void Pieces::add_data(Matrix x, std::span<const Kink> kinks) {
  data_ = std::move(x);
  kinks_.insert(kinks_.end(), kinks.begin(), kinks.end());
}

Count Pieces::length(Count row) const {
  const bool is_own = row < own_rows();
  if (!is_own && data_.dense()) return std::numeric_limits<Index>::max();
  const Count* offsets = is_own ? own_.offsets + row : data_.offsets + (row - own_rows());
  return offsets[1] - offsets[0];
}

Matrix Pieces::select(Indices chosen) const {
  const bool any_data = !chosen.empty() && chosen.back() >= own_rows();
  if (any_data && chosen[0] == own_rows() && std::ssize(chosen) == data_.rows) return data_;
  const Matrix data = any_data ? stored_as(data_, Storage::sparse_rows) : Matrix{};
  SparseRows rows{.columns = variables(), .offsets = {0}};
  for (const Index row : chosen) {
    append_row(row < own_rows() ? own_ : data, row < own_rows() ? row : row - own_rows(), rows);
  }
  return matrix_of(std::move(rows));
}

void Pieces::multiply(ConstSpan w, Span out) const {
  if (own_rows() > 0) grnm::multiply(own_, w, out.first(own_rows()));
  if (kink_count() > own_rows()) grnm::multiply(data_, w, out.subspan(own_rows()));
}

void Pieces::multiply_transposed(ConstSpan y, Span out) const {
  if (kink_count() == own_rows()) return grnm::multiply_transposed(own_, y, out);
  grnm::multiply_transposed(data_, y.subspan(own_rows()), out);
  for (Count k = 0; k < own_rows(); ++k) own_.add_line(k, y[k], out.data());
}

double Pieces::value(ConstSpan w) const {
  double sum = 0;
  for (Count k = 0; k < own_rows(); ++k) {
    sum += kinks_[k].finite_value(own_.dot(k, w.data()) - kinks_[k].at);
  }
  return sum;
}

void Pieces::clamp(Span w) const {
  for (Index j = 0; j < variables(); ++j) w[j] = std::clamp(w[j], lower_[j], upper_[j]);
}

void Pieces::snap(std::span<const signed char> sides, Span w) const {
  const auto held = [&](Count k, Count entries) { return sides[k] == 0 && length(k) == entries; };
  DisjointSets groups(variables());
  for (Count k = term_rows_; k < own_rows(); ++k) {
    const Count e = own_.offsets[k];
    if (held(k, 2) && kinks_[k].at == 0 && own_.values[e] == -own_.values[e + 1]) {
      groups.join(own_.indices[e], own_.indices[e + 1]);
    }
  }
  // The mean is taken about the root's value, so that a large group loses no digits.
  Vector common(variables());
  Vector members(variables());
  for (Index j = 0; j < variables(); ++j) {
    const Index root = groups.root(j);
    common[root] += w[j] - w[root];
    ++members[root];
  }
  for (Index j = 0; j < variables(); ++j) common[j] = w[j] + common[j] / std::max(members[j], 1.0);
  for (Count k = own_rows(); k-- > 0;) {  // Backwards, so that l1 and bounds have the last word.
    const Count e = own_.offsets[k];
    if (held(k, 1)) common[groups.root(own_.indices[e])] = kinks_[k].at / own_.values[e] + 0.0;
  }
  for (Index j = 0; j < variables(); ++j) {
    double& value = common[groups.root(j)];
    value = std::clamp(value, lower_[j], upper_[j]);
  }
  for (Index j = 0; j < variables(); ++j) w[j] = common[groups.root(j)];
  clamp(w);
}

}  // namespace grnm
