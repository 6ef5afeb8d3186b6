#include <fmt/format.h>

#include <grnm/error.hpp>

#include "matrix/accumulate.hpp"
#include "minimize/source.hpp"

namespace grnm {
namespace {

// A call to the user's term is taken to cost as much as touching this many matrix entries.
constexpr double call_work = 20;

Count count_of(const Terms& terms) { return std::ssize(terms.variables) / terms.arity; }
Count pairs_of(const Terms& terms) { return Count{terms.arity} * (terms.arity + 1) / 2; }

int parts_of(const SumOfTerms& objective, Span sums) {
  double work = 0;
  for (const Terms& terms : objective) work += real(count_of(terms)) * (call_work + terms.arity);
  return parts_for_scatter(work, std::ssize(sums));
}

/// Calls terms of one kind, on buffers of its own.
class Caller {
 public:
  Caller(const Terms& terms, bool second_order)
      : terms_(terms),
        arity_(terms.arity),
        buffer_(arity_ * (second_order ? 2 + arity_ : 2) + 2 * padding) {}

  double call(Count term, ConstSpan x) {
    const Span own = Span(buffer_).subspan(padding, buffer_.size() - 2 * padding);
    std::fill(own.begin() + arity_, own.end(), 0.0);
    for (Count a = 0; a < arity_; ++a) own[a] = x[variable(term, a)];
    return terms_.evaluate(term, own.first(arity_), own.subspan(arity_, arity_),
                           own.subspan(2 * arity_));
  }

  [[nodiscard]] Index variable(Count term, Count a) const {
    return terms_.variables[term * arity_ + a];
  }
  [[nodiscard]] double gradient(Count a) const { return buffer_[padding + arity_ + a]; }
  [[nodiscard]] double hessian(Count a, Count b) const {
    return buffer_[padding + (2 + a) * arity_ + b];
  }

 private:
  static constexpr Count padding = 8;  // No cache line is shared with another thread's buffer.
  const Terms& terms_;
  Count arity_;
  Vector buffer_;
};

double evaluate(const SumOfTerms& objective, ConstSpan x, Span gradient) {
  const int parts = parts_of(objective, gradient);
  Vector values(parts);
  accumulate(parts, gradient, [&](int part, double* sums) {
    double value = 0;
    for (const Terms& terms : objective) {
      Caller caller(terms, false);
      const Range range = share(count_of(terms), part, parts);
      for (Count term = range.begin; term < range.end; ++term) {
        value += caller.call(term, x);
        for (int a = 0; a < terms.arity; ++a) sums[caller.variable(term, a)] += caller.gradient(a);
      }
    }
    values[part] = value;
  });
  return simd::sum(values.data(), parts);
}

// `slot` is that of the first term's first pair.
void add_hessians(const Terms& terms, Range range, ConstSpan x, const Index* slot, double* sums) {
  Caller caller(terms, true);
  slot += range.begin * pairs_of(terms);
  for (Count term = range.begin; term < range.end; ++term) {
    caller.call(term, x);
    for (int a = 0; a < terms.arity; ++a) {
      for (int b = 0; b <= a; ++b, ++slot) {
        // A variable that a term names twice gets both mirrored entries on its diagonal.
        const bool twice = a != b && *slot < std::ssize(x);
        sums[*slot] += (twice ? 2 : 1) * caller.hessian(a, b);
      }
    }
  }
}

std::vector<SparseMatrix::Entry> pattern_of_terms(const SumOfTerms& objective) {
  Count entries = 0;
  for (const Terms& terms : objective) entries += count_of(terms) * pairs_of(terms);
  if (entries > SparseMatrix::max_entries) {
    throw Error(fmt::format("the terms have {} Hessian entries, and the limit is {}: use products",
                            entries, SparseMatrix::max_entries));
  }
  std::vector<SparseMatrix::Entry> pattern;
  pattern.reserve(entries);
  for (const Terms& terms : objective) {
    for (auto own = terms.variables.begin(); own != terms.variables.end(); own += terms.arity) {
      for (int a = 0; a < terms.arity; ++a) {
        for (int b = 0; b <= a; ++b) pattern.push_back({own[a], own[b]});
      }
    }
  }
  return pattern;
}

}  // namespace

void require_terms(const SumOfTerms& objective, Index size) {
  for (std::size_t kind = 0; kind < objective.size(); ++kind) {
    const Terms& terms = objective[kind];
    if (!terms.evaluate) throw Error(fmt::format("kind {} has no `evaluate` function", kind));
    if (terms.arity < 1 || terms.variables.size() % terms.arity != 0) {
      throw Error(
          fmt::format("kind {} has arity {} and lists {} variables: the arity must be "
                      "positive and divide that number",
                      kind, terms.arity, terms.variables.size()));
    }
    for (std::size_t k = 0; k < terms.variables.size(); ++k) {
      if (terms.variables[k] >= 0 && terms.variables[k] < size) continue;
      throw Error(fmt::format("term {} of kind {} has variable {}, but the variables are 0 to {}",
                              k / terms.arity, kind, terms.variables[k], size - 1));
    }
  }
}

Source make_source(const SumOfTerms& objective, Index size, LinearSolver wanted) {
  require_terms(objective, size);
  const auto fill = [&objective](ConstSpan x, double /*noise*/, Indices slots, Span out) {
    const int parts = parts_of(objective, out);
    accumulate(parts, out, [&](int part, double* sums) {
      const Index* slot = slots.data();
      for (const Terms& terms : objective) {
        add_hessians(terms, share(count_of(terms), part, parts), x, slot, sums);
        slot += count_of(terms) * pairs_of(terms);
      }
    });
  };
  return {[&objective](ConstSpan x, Span gradient) { return evaluate(objective, x, gradient); },
          sparse_source(size, pattern_of_terms(objective), fill, wanted)};
}

}  // namespace grnm
