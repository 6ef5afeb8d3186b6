#include "linear/supernodal.hpp"

#include <numeric>

#include "matrix/supernode_kernels.hpp"

namespace grnm {
namespace {

// An update goes to the BLAS if it has at least this depth and this many columns.
constexpr Index least_blas_depth = 40;
constexpr Index least_blas_columns = 24;

// Columns of an update that are computed together before they are scattered.
constexpr Count scattered_columns = 128;

// Subtrees are split until no thread has more than this times its share.
constexpr double tolerated_imbalance = 1.06;

// As simd::subtract_products, for the rows from the first column's down to `height`.
void subtract_update(blas::In source, Index depth, Index height, Range columns, const Index* places,
                     blas::Out target, Buffer<double>& products) {
  if (depth < least_blas_depth || columns.size() < least_blas_columns) {
    return simd::subtract_products(source, depth, {columns.begin, height}, columns, places, target);
  }
  const auto subtract = [&](Count first, Count end, blas::Out out) {
    const auto width = static_cast<Index>(end - first);
    const blas::In own{source.data + first, source.stride};
    blas::syrk('N', width, depth, -1, own, out);
    blas::gemm('N', static_cast<Index>(height - end), width, depth, -1,
               {source.data + end, source.stride}, own, {out.data + width, out.stride});
  };
  if (places[height - 1] - places[columns.begin] < height - columns.begin) {
    const Count corner = places[columns.begin];
    return subtract(columns.begin, columns.end, target.at(corner, corner));
  }
  for (Count first = columns.begin; first < columns.end; first += scattered_columns) {
    const Count end = std::min(first + scattered_columns, columns.end);
    const auto rows = static_cast<Index>(height - first);
    products.resize(std::max<std::size_t>(products.size(), rows * (end - first)));
    std::fill_n(products.begin(), rows * (end - first), 0.0);
    subtract(first, end, {products.data(), rows});
    for (Count j = first; j < end; ++j) {
      double* const out = target.data + Count{places[j]} * target.stride;
      const double* const in = &products[(j - first) * rows];
      for (Count i = j; i < height; ++i) out[places[i]] += in[i - first];
    }
  }
}

}  // namespace

double Supernodes::cost() const {
  double work = 0;
  for (Index s = 0; s < count(); ++s) {
    work += cost::supernode_block(height(s), width(s)) + 200 +
            cost::supernode_update(square(height(s) - width(s)) / 2, width(s));
  }
  return work / 1.8;
}

SupernodalFactor::SupernodalFactor(const Supernodes& shape, const SparseMatrix& matrix)
    : shape_(shape),
      matrix_(matrix),
      column_of_(matrix.size()),
      supernode_of_(matrix.size()),
      values_(shape.first_value.back()) {
  Index tallest = 0;
  for (Index s = 0; s < shape.count(); ++s) {
    tallest = std::max(tallest, shape.height(s));
    for (Index j = shape.first_column[s]; j < shape.first_column[s + 1]; ++j) {
      column_of_[shape.order[j]] = j;
      supernode_of_[j] = s;
    }
  }
  list_updates();
  share_subtrees();
  for (Part& part : parts_) {
    part.place_of_row.resize(matrix.size());
    part.x.resize(matrix.size());
    part.places.resize(tallest);
    part.gathered.resize(tallest);
  }
}

void SupernodalFactor::list_updates() {
  const Index count = shape_.count();
  parent_.assign(count, -1);
  first_update_.assign(count + 2, 0);
  work_.assign(count, 0);
  Buffer<Update> by_source;
  by_source.reserve(std::size_t{4} * count);
  const auto target_of = [&](Index s, Index row) { return supernode_of_[shape_.rows_of(s)[row]]; };
  for (Index s = 0; s < count; ++s) {
    const Index height = shape_.height(s);
    const Index width = shape_.width(s);
    work_[s] += cost::supernode_block(height, width);
    if (height > width) parent_[s] = target_of(s, width);
    for (Index begin = width, end = width; begin < height; begin = end) {
      const Index target = target_of(s, begin);
      while (end < height && shape_.rows_of(s)[end] < shape_.first_column[target + 1]) ++end;
      by_source.push_back({s, begin, end});
      ++first_update_[target + 2];
      work_[target] +=
          cost::supernode_update((end - begin) * (height - (real(begin) + end) / 2), width);
    }
  }
  std::partial_sum(first_update_.begin(), first_update_.end(), first_update_.begin());
  updates_.resize(by_source.size());
  for (const Update& update : by_source) {
    updates_[first_update_[target_of(update.source, update.begin) + 1]++] = update;
  }
}

// Moves the root of the heaviest subtree to the top, until the subtrees can be dealt evenly.
void SupernodalFactor::share_subtrees() {
  const Index count = shape_.count();
  Vector weight = work_;
  std::vector<Index> first(count);  // Subtree s is the supernodes first[s] to s.
  std::iota(first.begin(), first.end(), 0);
  for (Index s = 0; s < count; ++s) {
    if (parent_[s] < 0) continue;
    weight[parent_[s]] += weight[s];
    first[parent_[s]] = std::min(first[parent_[s]], first[s]);
  }
  const auto lighter = [&](Index a, Index b) {
    return std::pair(weight[a], a) < std::pair(weight[b], b);
  };
  std::vector<Index> roots;  // A heap.
  const auto add_roots = [&](Index begin, Index end) {
    for (Index s = end - 1; s >= begin; s = first[s] - 1) {
      roots.push_back(s);
      std::ranges::push_heap(roots, lighter);
    }
  };
  add_roots(0, count);
  double total = std::reduce(work_.begin(), work_.end());
  parts_.resize(parts_for(total / 4));

  const auto deal_within = [&](double limit) {
    std::vector<Index> sorted = roots;
    std::ranges::sort(sorted, lighter);
    Vector loads(parts_.size());
    for (Part& part : parts_) part.subtrees.clear();
    for (auto s = sorted.rbegin(); s != sorted.rend(); ++s) {
      const auto least = std::ranges::min_element(loads);
      *least += weight[*s];
      parts_[least - loads.begin()].subtrees.push_back({first[*s], *s + 1});
    }
    return std::ranges::max(loads) <= limit;
  };
  for (std::size_t next_deal = 0; !roots.empty();) {
    const double limit = tolerated_imbalance * total / real(parts_.size());
    if (weight[roots.front()] <= limit && top_.size() >= next_deal) {
      if (deal_within(limit)) break;
      next_deal = top_.size() + top_.size() / 8;
    }
    std::ranges::pop_heap(roots, lighter);
    const Index s = roots.back();
    roots.pop_back();
    top_.push_back(s);
    total -= work_[s];
    add_roots(first[s], s);
  }
  if (roots.empty()) deal_within(0);
  std::ranges::sort(top_);
  for (Part& part : parts_) std::ranges::sort(part.subtrees, {}, &Range::begin);
}

// Fills these columns of supernode s from the matrix, and subtracts the updates of earlier ones.
void SupernodalFactor::assemble(Index s, Range columns, const Input& input,
                                const Index* place_of_row, Part& part) {
  const blas::Out target = block(s);
  const Index first = shape_.first_column[s];
  std::fill_n(target.data + columns.begin * target.stride, columns.size() * target.stride, 0.0);
  for (Count c = columns.begin; c < columns.end; ++c) {
    double* const out = target.data + c * target.stride;
    const Index j = shape_.order[first + c];
    out[c] = input.free[j] != 0 ? matrix_.diagonal()[j] + input.shift[j] : 1;
    if (input.free[j] == 0) continue;
    matrix_.off_diagonal().for_each(j, [&](Index i, double value) {
      if (column_of_[i] > first + c && input.free[i] != 0) out[place_of_row[column_of_[i]]] = value;
    });
  }
  for (Index u = first_update_[s]; u < first_update_[s + 1]; ++u) {
    const auto [source, begin, end] = updates_[u];
    const Index* const rows = shape_.rows_of(source);
    const Index height = shape_.height(source);
    Range own{begin, end};
    if (columns.size() < shape_.width(s)) {
      own = {std::lower_bound(rows + begin, rows + end, first + columns.begin) - rows,
             std::lower_bound(rows + begin, rows + end, first + columns.end) - rows};
      if (own.size() == 0) continue;
    }
    if (work_[s] > cost::between_polls) stop_point(real(own.size()) * height);
    for (Count i = own.begin; i < height; ++i) part.places[i] = place_of_row[rows[i]];
    subtract_update({block(source).data, height}, shape_.width(source), height, own,
                    part.places.data(), target, part.products);
  }
}

// Within a subtree, which is inside a parallel loop, this runs on one thread.
bool SupernodalFactor::compute(Index s, const Input& input, Part& part) {
  const Index height = shape_.height(s);
  const Index width = shape_.width(s);
  stop_point(work_[s]);
  Index* const place_of_row = part.place_of_row.data();
  for (Index i = 0; i < height; ++i) place_of_row[shape_.rows_of(s)[i]] = i;
  const int parts = std::min(parts_for(work_[s]), static_cast<int>(parts_.size()));
  if (parts == 1) {
    assemble(s, {0, width}, input, place_of_row, part);
  } else {
    run_parts(parts, [&](int p) {
      assemble(s, blas::share_of_trapezoid(height, width, p, parts), input, place_of_row,
               parts_[p]);
    });
  }
  return blas::cholesky(height, width, block(s));
}

bool SupernodalFactor::factor(ConstSpan shift, std::span<const char> free) {
  const Input input{shift, free};
  std::vector<char> failed(parts_.size());
  run_parts(static_cast<int>(parts_.size()), [&](int p) {
    const ThreadScope serial(1);
    for (const Range subtree : parts_[p].subtrees) {
      for (auto s = static_cast<Index>(subtree.begin); s < subtree.end; ++s) {
        if (compute(s, input, parts_[p])) continue;
        failed[p] = 1;
        return;
      }
    }
  });
  return std::ranges::count(failed, 1) == 0 &&
         std::ranges::all_of(top_, [&](Index s) { return compute(s, input, parts_[0]); });
}

void SupernodalFactor::for_each_from_roots(const std::function<void(Index, int)>& visit) const {
  for (auto s = top_.rbegin(); s != top_.rend(); ++s) visit(*s, 0);
  run_parts(part_count(), [&](int p) {
    const ThreadScope serial(1);
    for (const Range subtree : parts_[p].subtrees) {
      for (auto s = static_cast<Index>(subtree.end); s-- > subtree.begin;) visit(s, p);
    }
  });
}

}  // namespace grnm
