#include "proximal/sweeps.hpp"

#include <numeric>

#include "matrix/blas.hpp"

namespace grnm {
namespace {

// Sweeps between extrapolations: the choice of Bertrand and Massias.
constexpr Index depth = 5;

// After this many sweeps the gap and the working set get their turn, whatever the residual.
constexpr int most_sweeps = 500;

using History = std::array<Vector, depth + 1>;

// The mixture of the iterates, with weights that sum to 1, whose sweep would move least.
std::optional<Vector> anderson(const History& history, ConstSpan scaling) {
  const std::size_t size = scaling.size();
  Vector moves;
  moves.reserve(depth * size);
  for (Index k = 0; k < depth; ++k) {
    for (std::size_t j = 0; j < size; ++j) {
      moves.push_back((history.at(k + 1)[j] - history.at(k)[j]) * scaling[j]);
    }
  }
  Vector gram(std::size_t{depth} * depth);
  const auto length = static_cast<Index>(size);
  blas::syrk('T', depth, length, 1, {moves.data(), length}, {gram.data(), depth});
  for (Count k = 0; k < depth; ++k) gram[k * depth + k] *= 1 + 1e-12;
  if (!blas::cholesky(depth, {gram.data(), depth})) return std::nullopt;
  Vector weights(depth, 1.0);
  blas::solve_right(1, depth, {gram.data(), depth}, {weights.data(), 1});
  for (Count k = depth; k-- > 0;) {
    for (Count i = k + 1; i < depth; ++i) weights[k] -= gram[k * depth + i] * weights[i];
    weights[k] /= gram[k * depth + k];
  }
  const double total = std::reduce(weights.begin(), weights.end());
  if (!std::isnormal(total)) return std::nullopt;
  Vector mixture = history.back();
  for (Index k = 0; k + 1 < depth; ++k) {
    for (std::size_t j = 0; j < size; ++j) {
      mixture[j] += weights[k] / total * (history.at(k + 1)[j] - history.back()[j]);
    }
  }
  return mixture;
}

class Sweeper {
 public:
  Sweeper(double target, const Iterate& at, SweptModel& coordinates, Span x)
      : target_(target), at_(at), coordinates_(coordinates), x_(x), norms_(at.scaling()) {
    for (double& value : norms_) value = std::sqrt(value);
  }

  void run() {
    std::vector<Index> all(x_.size());
    std::iota(all.begin(), all.end(), 0);
    while (!sweep(all)) {
      std::vector<Index> active;
      for (const Index j : all) {
        if (at_.term(j).is_free(x_[j])) active.push_back(j);
      }
      solve_on(active);
    }
  }

 private:
  // Returns whether to stop.
  bool sweep(Indices places) {
    double sum = 0;
    for (const Index j : places) sum += square(coordinates_.update(j, x_) / norms_[j]);
    return std::sqrt(sum) <= target_ || ++sweeps_ >= most_sweeps || at_.monitor.expired();
  }

  static Vector pick(ConstSpan values, Indices places) {
    Vector picked;
    picked.reserve(places.size());
    for (const Index j : places) picked.push_back(values[j]);
    return picked;
  }

  void solve_on(Indices active) {
    const Vector norms = pick(norms_, active);
    for (History history;;) {
      history[0] = pick(x_, active);
      for (Index k = 1; k <= depth; ++k) {
        if (sweep(active)) return;
        history.at(k) = pick(x_, active);
      }
      auto values = anderson(history, norms);
      if (!values) continue;
      for (std::size_t k = 0; k < active.size(); ++k) {
        (*values)[k] = at_.term(active[k]).moved((*values)[k], 0);
      }
      coordinates_.try_jump(active, *values, x_);
    }
  }

  double target_;
  const Iterate& at_;
  SweptModel& coordinates_;
  Span x_;
  Vector norms_;
  int sweeps_ = 0;
};

}  // namespace

void sweep_until(double target, const Iterate& at, SweptModel& coordinates, Span x) {
  Sweeper(target, at, coordinates, x).run();
}

}  // namespace grnm
