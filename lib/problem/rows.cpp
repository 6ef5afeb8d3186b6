#include "problem/rows.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <grnm/error.hpp>

#include "matrix/accumulate.hpp"

namespace grnm {

Rows::Rows(const Data& data, const Family& loss, ConstSpan classes, bool shift, Reducer& reducer,
           Count first_row)
    : loss_(loss),
      reducer_(reducer),
      first_row_(first_row),
      outputs_(loss.traits().targets == Targets::classes ? static_cast<int>(classes.size())
                                                         : data.outputs),
      offsets_(data.offsets),
      events_(data.events),
      strata_(data.strata),
      start_(data.start),
      y_(data.y.size()),
      weights_(data.y.size() / data.outputs),
      shifts_(outputs_) {
  if (softmax() && reducer.max(real(offsets_.size())) > 0) {
    throw Error("offsets cannot be used with the multinomial loss: one a row would change nothing");
  }
  if (loss.traits().hessian != ScoreHessian::risk_sets &&
      reducer.max(real(events_.size() + strata_.size())) > 0) {
    throw OptionError(fmt::format("events and strata are for the cox loss, but the loss is {}",
                                  loss.traits().name));
  }
  if (loss.traits().hessian != ScoreHessian::risk_sets && reducer.max(real(start_.size())) > 0) {
    throw OptionError(
        fmt::format("start is for the cox loss, but the loss is {}", loss.traits().name));
  }
  set_targets(data.y, classes);
  set_weights(data.weights);
  const bool shifted = shift && loss.traits().translates && !loss.traits().own;
  for (int c = 0; c < outputs_ && shifted; ++c) take_off_mean(c);
}

void Rows::set_weights(ConstSpan given) {
  if (given.empty()) std::ranges::fill(weights_, 1.0);
  std::ranges::copy(given, weights_.begin());
  const double total = reducer_.sum(simd::sum(weights_.data(), count()));
  if (!(total > 0 && total < infinity)) {
    throw Error(fmt::format("the weights sum to {}: they cannot all be zero, or overflow", total));
  }
  simd::weigh(1 / total, nullptr, weights_.data(), count());
  inverse_weights_.resize(given.size());
  for (std::size_t i = 0; i < given.size(); ++i) {
    if (weights_[i] < 1e-300) weights_[i] = 0;
    inverse_weights_[i] = weights_[i] > 0 ? 1 / weights_[i] : 0;
  }
  if (loss_.traits().hessian != ScoreHessian::risk_sets) return;
  risk_sets_ = std::make_shared<RiskSets>(Lifetimes{y_, events_, strata_, weights_, start_},
                                          loss_.traits().ties);
  saturated_loss_ = risk_sets_->saturated_loss(total);
}

Rows Rows::reweighted(ConstSpan weights) const {
  Rows copy = *this;
  copy.set_weights(weights);
  return copy;
}

void Rows::set_targets(ConstSpan y, ConstSpan classes) {
  if (loss_.traits().targets == Targets::two_classes) {
    const double positive = classes[1];
    for (Count i = 0; i < count(); ++i) y_[i] = y[i] == positive ? 1 : -1;
  } else if (loss_.traits().targets == Targets::classes) {
    for (Count i = 0; i < count(); ++i) {
      y_[i] = real(std::ranges::lower_bound(classes, y[i]) - classes.begin());
    }
  } else {
    for (Count c = 0; c < outputs_; ++c) {
      for (Count i = 0; i < count(); ++i) y_[c * count() + i] = y[i * outputs_ + c];
    }
  }
}

double Rows::mean(ConstSpan values) const { return reducer_.sum(simd::dot(weights_, values)); }

// The second round removes the first one's rounding, so that a constant y becomes exactly zero.
void Rows::take_off_mean(int column) {
  const Span own = Span(y_).subspan(column * count(), count());
  const Vector given(own.begin(), own.end());
  for (int round = 0; round < 2; ++round) {
    const double shift = shifts_[column] += mean(own);
    for (Count i = 0; i < count(); ++i) own[i] = given[i] - shift;
  }
}

Vector Rows::best_constants() const {
  if (loss_.traits().targets == Targets::classes) {
    Vector shares(outputs_);
    for (Count i = 0; i < count(); ++i) shares[static_cast<Count>(y_[i])] += weights_[i];
    reducer_.sum(shares);
    for (double& share : shares) share = loss_.best_constant(share);
    return shares;
  }
  Vector offsets(offsets_.empty() ? 0 : scores());
  if (!offsets.empty()) add_offsets(offsets);
  Vector constants;
  for (int c = 0; c < outputs_; ++c) {
    const double offset =
        offsets.empty() ? 0 : simd::dot(&offsets[c * count()], weights_.data(), count());
    constants.push_back(-reducer_.sum(offset));
    constants.back() += loss_.best_constant(mean(y(c)));
  }
  return constants;
}

void add_offsets(ConstSpan offsets, Count rows, Span z) {
  if (offsets.empty()) return;
  const Count outputs = std::ssize(z) / rows;
  for (Count c = 0; c < outputs; ++c) {
    const Span own = z.subspan(c * rows, rows);
    if (std::ssize(offsets) == rows) {
      simd::add_scaled(1, offsets, own);
    } else {
      for (Count i = 0; i < rows; ++i) own[i] += offsets[i * outputs + c];
    }
  }
}

// Sums visit(first row, chunk), a pair of numbers, over all chunks of all processes.
template <class Visit>
std::array<double, 2> Rows::sum_chunks(double work_per_score, const Visit& visit) const {
  std::array<double, 2> total{};
  const int parts = parts_for(work_per_score * real(scores()));
  const Count most = std::min(loss_.traits().block_rows, std::max<Count>(count(), 1));
  const auto sum_own_rows = [&] {
    accumulate(parts, total, [&](int part, double* sums) {
      const Range rows = share(count(), part, parts);
      for (Count first = rows.begin; first < rows.end; first += most) {
        const auto [a, b] = visit(first, Chunk{std::min(most, rows.end - first), count(), outputs_,
                                               &y_[first], &weights_[first], first_row_ + first});
        sums[0] += a;
        sums[1] += b;
      }
    });
  };
  // If the caller's loss throws on one process, a NaN in the sum tells the others.
  const bool may_part = loss_.traits().own && reducer_.distributed();
  may_part ? reducer_.defer(sum_own_rows) : sum_own_rows();
  if (may_part && reducer_.failed()) total[0] = NAN;
  reducer_.sum(total);
  if (may_part && std::isnan(total[0])) reducer_.settle();
  return total;
}

// Returns the weighted sum of the chunk's losses. The slopes do not get their weights here.
double Rows::evaluate_chunk(Count first, const Chunk& chunk, RowState& state) const {
  const double* weights = &weights_[first];
  double sum = 0;
  ChunkArray few;  // NOLINT(*-member-init): the loss fills it.
  Buffer<double> many(chunk.count > chunk_rows ? chunk.count : 0);
  double* values = many.empty() ? few.data() : many.data();
  Chunk own = chunk;
  if (!softmax()) own.outputs = 1;
  for (Count at = first; at < std::ssize(y_); at += count()) {
    own.y = &y_[at];
    loss_.evaluate(own, &state.z[at], values, &state.slope[at], &state.curvature[at]);
    simd::weigh(1, weights, values, chunk.count);
    if (!softmax()) simd::weigh(1, weights, &state.curvature[at], chunk.count);
    sum += simd::sum(values, chunk.count);
  }
  return sum;
}

LinePoint Rows::evaluate_risk_sets(ConstSpan start, ConstSpan end, double t,
                                   RowState& state) const {
  for (std::size_t i = 0; i < start.size(); ++i) state.z[i] = (1 - t) * start[i] + t * end[i];
  const double value = risk_sets_->evaluate(state.z, state.slope, state.curvature);
  return {value, simd::dot(end, state.slope) - simd::dot(start, state.slope)};
}

LinePoint Rows::evaluate_between(ConstSpan start, ConstSpan end, double t, RowState& state) const {
  if (risk_sets_) return evaluate_risk_sets(start, end, t, state);
  const double work = loss_.traits().translates ? 1.5 : 6;
  const auto [value, slope] = sum_chunks(work, [&](Count first, const Chunk& chunk) {
    const Count n = chunk.count;
    for (Count at = first; at < std::ssize(start); at += count()) {
      for (Count i = at; i < at + n; ++i) state.z[i] = (1 - t) * start[i] + t * end[i];
    }
    const double loss = evaluate_chunk(first, chunk, state);
    double along = 0;
    for (Count at = first; at < scores(); at += count()) {
      double* slopes = &state.slope[at];
      simd::weigh(1, &weights_[first], slopes, n);
      if (!start.empty())
        along += simd::dot(slopes, &end[at], n) - simd::dot(slopes, &start[at], n);
    }
    return std::pair(loss, along);
  });
  return {value, slope};
}

void Rows::add_curvature(ConstSpan curvature, ConstSpan dz, Span out) const {
  if (risk_sets_) return risk_sets_->add_curvature(curvature, dz, out);
  parallel_ranges(count(), real(scores()), [&](Range rows) {
    if (!softmax()) {
      for (Count at = 0; at < scores(); at += count()) {
        for (Count i = at + rows.begin; i < at + rows.end; ++i) out[i] += curvature[i] * dz[i];
      }
      return;
    }
    for (Count first = rows.begin; first < rows.end; first += chunk_rows) {
      const Count n = std::min(chunk_rows, rows.end - first);
      std::array<double, chunk_rows> expected{};
      for (Count at = first; at < scores(); at += count()) {
        for (Count i = 0; i < n; ++i) expected[i] += curvature[at + i] * dz[at + i];
      }
      for (Count at = first; at < scores(); at += count()) {
        for (Count i = 0; i < n; ++i) {
          out[at + i] += weights_[first + i] * curvature[at + i] * (dz[at + i] - expected[i]);
        }
      }
    }
  });
}

void Rows::own_curvature(ConstSpan curvature, int output, Span out) const {
  const double* own = curvature.data() + output * count();
  if (!softmax()) return static_cast<void>(std::copy_n(own, count(), out.begin()));
  for (Count i = 0; i < count(); ++i) out[i] = weights_[i] * own[i] * (1 - own[i]);
}

double Rows::fenchel_gap(double loss, ConstSpan z, ConstSpan theta, double scale) const {
  const bool own = loss_.traits().own;
  return (own ? 0 : loss) + sum_chunks(own ? 24 : 6, [&](Count first, Chunk chunk) {
           const Count n = chunk.stride = chunk.count;
           Buffer<double> plain(n * outputs_);
           double product = 0;
           for (Count c = 0; c < outputs_; ++c) {
             const Count at = c * count() + first;
             product += scale * simd::dot(&theta[at], &z[at], n);
             std::copy_n(&theta[at], n, &plain[c * n]);
             if (inverse_weights_.empty()) {
               simd::weigh(scale / weights_[0], nullptr, &plain[c * n], n);
             } else {
               simd::weigh(scale, &inverse_weights_[first], &plain[c * n], n);
             }
           }
           Buffer<double> values(n);
           if (own) {
             loss_.fenchel_gap(chunk, &z[first], plain.data(), values.data());
           } else {
             loss_.conjugate(chunk, plain.data(), values.data());
           }
           simd::weigh(1, &weights_[first], values.data(), n);
           return std::pair(simd::sum(values.data(), n) - (own ? 0 : product), 0.0);
         })[0];
}

double Rows::norm(ConstSpan v) const {
  double sum = 0;
  for (Count at = 0; at < scores(); at += count()) {
    sum += parallel_reduce(count(), real(count()), [&](Range rows) {
      const double* mine = &v[at + rows.begin];
      return inverse_weights_.empty()
                 ? simd::dot(mine, mine, rows.size()) / weights_[0]
                 : simd::moments(mine, &inverse_weights_[rows.begin], mine, rows.size())[1];
    });
  }
  return std::sqrt(reducer_.sum(sum));
}

Vector Rows::recession_rates(ConstSpan dz) const {
  Vector rates(count());
  if (risk_sets_) {
    risk_sets_->recession_rates(dz, rates);
    return rates;
  }
  sum_chunks(1, [&](Count first, const Chunk& chunk) {
    loss_.recession_rate(chunk, &dz[first], &rates[first]);
    for (Count i = first; i < first + chunk.count; ++i) rates[i] *= real(weights_[i] > 0);
    return std::pair(0.0, 0.0);
  });
  return rates;
}

}  // namespace grnm
