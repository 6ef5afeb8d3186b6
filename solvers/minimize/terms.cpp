#include <fmt/format.h>

#include <cmath>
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

  /// With `offset` added to the term's own variable `moved`.
  double call(Count term, ConstSpan x, Count moved = 0, double offset = 0) {
    const Span own = Span(buffer_).subspan(padding, buffer_.size() - 2 * padding);
    std::fill(own.begin() + arity_, own.end(), 0.0);
    for (Count a = 0; a < arity_; ++a) own[a] = x[variable(term, a)];
    if (offset != 0) own[moved] += offset;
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

/// Stands in for a Caller where terms give no Hessian, by differences of each term's gradient.
class Differencer {
 public:
  Differencer(const Terms& terms, DifferenceRule rule)
      : caller_(terms, false),
        rule_(rule),
        arity_(terms.arity),
        base_(arity_),
        matrix_(arity_ * arity_) {}

  void call(Count term, ConstSpan x) {
    caller_.call(term, x);
    for (Count a = 0; a < arity_; ++a) base_[a] = caller_.gradient(a);
    for (Count b = 0; b < arity_; ++b) {
      const double h = move(term, x, b);
      for (Count a = 0; a < arity_; ++a)
        at(a, b) = h != 0 ? (caller_.gradient(a) - base_[a]) / h : 0;
    }
    // The errors of differences must not make a singular Hessian look indefinite. Its asymmetry
    // shows their size.
    for (Count a = 0; a < arity_; ++a) at(a, a) += 4 * rule_.step * std::abs(at(a, a));
    for (Count a = 0; a < arity_; ++a) {
      for (Count b = 0; b < a; ++b) {
        const double error = std::abs(at(a, b) - at(b, a));
        const double ratio = at(a, a) > 0 && at(b, b) > 0 ? std::sqrt(at(a, a) / at(b, b)) : 1;
        at(a, b) = (at(a, b) + at(b, a)) / 2;
        at(a, a) += error * ratio;
        at(b, b) += error / ratio;
      }
    }
  }

  [[nodiscard]] double hessian(Count a, Count b) const { return matrix_[a * arity_ + b]; }

 private:
  double& at(Count a, Count b) { return matrix_[a * arity_ + b]; }

  // Evaluates the term a step away in one variable, within its bounds and the term's domain.
  // Returns that step, or 0 if there is no room for one.
  double move(Count term, ConstSpan x, Count b) {
    const Index j = caller_.variable(term, b);
    double length = rule_.step * std::max(1.0, std::abs(x[j]));
    for (int tries = 0; tries < 3; ++tries) {
      for (const double to : {x[j] + length, x[j] - length}) {
        const bool inside = to != x[j] && to > rule_.bounds.low(j) && to < rule_.bounds.high(j);
        if (inside && std::isfinite(caller_.call(term, x, b, to - x[j]))) return to - x[j];
      }
      length /= 1000;
    }
    return 0;
  }

  Caller caller_;
  DifferenceRule rule_;
  Count arity_;
  Vector base_, matrix_;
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

// `slot` is that of the first term's first pair. Returns whether any entry was other than zero.
template <class Hessians>
bool add_hessians(const Terms& terms, Hessians hessians, Range range, ConstSpan x,
                  const Index* slot, double* sums) {
  bool any = false;
  slot += range.begin * pairs_of(terms);
  for (Count term = range.begin; term < range.end; ++term) {
    hessians.call(term, x);
    for (int a = 0; a < terms.arity; ++a) {
      for (int b = 0; b <= a; ++b, ++slot) {
        // A variable that a term names twice gets both mirrored entries on its diagonal.
        const bool twice = a != b && *slot < std::ssize(x);
        sums[*slot] += (twice ? 2 : 1) * hessians.hessian(a, b);
        any = any || hessians.hessian(a, b) != 0;
      }
    }
  }
  return any;
}

/// Sums the terms' Hessians. A kind whose terms have given nothing but zeros so far gets
/// differences.
class TermHessians {
 public:
  TermHessians(const SumOfTerms& objective, DifferenceRule rule)
      : objective_(objective), rule_(rule), given_(objective.size()) {}

  void operator()(ConstSpan x, double /*noise*/, Indices slots, Span out) {
    const int parts = parts_of(objective_, out);
    const std::size_t kinds = objective_.size();
    const auto for_kinds = [&](int part, const auto& visit) {
      const Index* slot = slots.data();
      for (std::size_t kind = 0; kind < kinds; ++kind) {
        const Terms& terms = objective_[kind];
        visit(kind, terms, share(count_of(terms), part, parts), slot);
        slot += count_of(terms) * pairs_of(terms);
      }
    };
    std::vector<char> seen(parts * kinds);
    accumulate(parts, out, [&](int part, double* sums) {
      for_kinds(part, [&](std::size_t kind, const Terms& terms, Range range, const Index* slot) {
        seen[part * kinds + kind] =
            static_cast<char>(add_hessians(terms, Caller(terms, true), range, x, slot, sums));
      });
    });
    for (std::size_t k = 0; k < seen.size(); ++k)
      given_[k % kinds] = given_[k % kinds] || seen[k] != 0;
    if (std::ranges::find(given_, false) == given_.end()) return;
    const auto add_differences = [&](int part, double* sums) {
      for_kinds(part, [&](std::size_t kind, const Terms& terms, Range range, const Index* slot) {
        if (!given_[kind]) add_hessians(terms, Differencer(terms, rule_), range, x, slot, sums);
      });
    };
    accumulate(parts, out, add_differences, 1);
  }

 private:
  const SumOfTerms& objective_;
  DifferenceRule rule_;
  std::vector<bool> given_;
};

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

Source make_source(const SumOfTerms& objective, Index size, LinearSolver wanted,
                   DifferenceRule rule) {
  require_terms(objective, size);
  return {[&objective](ConstSpan x, Span gradient) { return evaluate(objective, x, gradient); },
          sparse_source(size, pattern_of_terms(objective), TermHessians(objective, rule), wanted)};
}

}  // namespace grnm
