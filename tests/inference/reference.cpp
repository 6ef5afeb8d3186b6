#include "inference/reference.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "support/partial_likelihood.hpp"

namespace grnm::testing {
namespace {

struct Square {
  explicit Square(int order) : size(order), entries(static_cast<std::size_t>(order) * order) {}

  Real& operator()(int i, int j) { return entries[i * size + j]; }
  Real operator()(int i, int j) const { return entries[i * size + j]; }

  int size;
  Reals entries;
};

Square operator*(const Square& a, const Square& b) {
  Square product(a.size);
  for (int i = 0; i < a.size; ++i) {
    for (int j = 0; j < a.size; ++j) {
      for (int k = 0; k < a.size; ++k) product(i, j) += a(i, k) * b(k, j);
    }
  }
  return product;
}

// Gauss-Jordan elimination in place, for a positive definite matrix.
Square inverse_of(Square a) {
  for (int k = 0; k < a.size; ++k) {
    const Real pivot = std::exchange(a(k, k), 1);
    for (int j = 0; j < a.size; ++j) a(k, j) /= pivot;
    for (int i = 0; i < a.size; ++i) {
      const Real factor = i == k ? 0 : std::exchange(a(i, k), 0);
      for (int j = 0; j < a.size; ++j) a(i, j) -= factor * a(k, j);
    }
  }
  return a;
}

/// The information and each row's score, for the summed loss.
class Derivatives {
 public:
  Derivatives(const Sample& sample, const Model& model, const InferenceOptions& options,
              int columns)
      : terms(columns + static_cast<int>(options.intercept.value_or(false))),
        outputs(static_cast<int>(model.outputs())),
        information(terms * outputs),
        scores(sample.rows, Reals(information.size)),
        sample_(sample),
        model_(model),
        columns_(columns),
        weights_(weights_of(model, sample.columns)) {
    for (int i = 0; i < sample.rows && model.loss != Loss::cox; ++i) {
      add_row(i, options.kind == ErrorKind::model && options.clusters.empty());
    }
    if (model.loss == Loss::cox) add_risk_sets();
  }

  int terms, outputs;
  Square information;
  std::vector<Reals> scores;
  Real pearson = 0;

 private:
  [[nodiscard]] Real x(int i, int term) const { return term < columns_ ? sample_.at(i, term) : 1; }

  [[nodiscard]] Reals z(int i) const {
    Reals result(model_.intercepts.begin(), model_.intercepts.end());
    for (int c = 0; c < outputs; ++c) {
      if (!sample_.offsets.empty()) result[c] += sample_.offsets[i];
      for (int j = 0; j < sample_.columns; ++j) {
        result[c] += Real{sample_.at(i, j)} * weights_[j * outputs + c];
      }
    }
    return result;
  }

  // The variance function times the square of the link's slope.
  [[nodiscard]] Real expected_curvature(Real score, Real observed) const {
    const Real mean = std::exp(score);
    if (model_.loss == Loss::gamma) return 1;
    if (model_.loss == Loss::tweedie) return std::pow(mean, 2 - Real{model_.power});
    return model_.loss == Loss::negative_binomial ? mean / (1 + mean / model_.theta) : observed;
  }

  void add_row(int i, bool expected) {
    const Real weight = sample_.weight(i);
    if (weight == 0) return;
    Real y = sample_.y[i];
    if (!model_.labels.empty()) y = std::ranges::find(model_.labels, y) - model_.labels.begin();
    if (!model_.labels.empty() && outputs == 1) y = 2 * y - 1;
    RowLoss loss = row_loss(model_, y, z(i));
    if (expected) loss.curvature[0] = expected_curvature(z(i)[0], loss.curvature[0]);
    if (expected) pearson += weight * loss.slope[0] * loss.slope[0] / loss.curvature[0];
    for (int a = 0; a < information.size; ++a) {
      scores[i][a] = weight * loss.slope[a / terms] * x(i, a % terms);
      for (int b = 0; b < information.size; ++b) {
        information(a, b) += weight * loss.curvature[a / terms * outputs + b / terms] *
                             x(i, a % terms) * x(i, b % terms);
      }
    }
  }

  // A row's score is the derivative of the gradient by the logarithm of its weight.
  void add_risk_sets() {
    const int rows = sample_.rows;
    Reals all;
    Sample varied = sample_;
    varied.weights.resize(rows, 1);
    Real total = 0;
    for (int i = 0; i < rows; ++i) {
      all.push_back(z(i)[0]);
      total += varied.weights[i];
    }
    const Reals curvature = PartialLikelihood(sample_, model_.ties, all, true).curvature;
    for (int i = 0; i < rows; ++i) {
      const double own = varied.weights[i];
      for (const double change : {-0x1p-14, 0x1p-14}) {
        varied.weights[i] = own * (1 + change);
        const Reals slope = PartialLikelihood(varied, model_.ties, all).slope;
        const Real sum = total - own + varied.weights[i];
        for (int k = 0; k < rows * terms; ++k) {
          scores[i][k % terms] += sum * slope[k / terms] * x(k / terms, k % terms) / (2 * change);
        }
      }
      varied.weights[i] = own;
      for (int k = 0; k < rows * terms; ++k) {
        for (int a = 0; a < terms; ++a) {
          information(a, k % terms) +=
              total * curvature[i * rows + k / terms] * x(i, a) * x(k / terms, k % terms);
        }
      }
    }
  }

  const Sample& sample_;
  const Model& model_;
  int columns_;
  std::vector<double> weights_;
};

Real ridge_of(const Sample& sample, const Model& model, const InferenceOptions& options, int j) {
  Real total = 0;
  Real mean = 0;
  Real squares = 0;
  for (int i = 0; i < sample.rows; ++i) total += sample.weight(i);
  for (int i = 0; i < sample.rows; ++i) mean += sample.weight(i) / total * sample.at(i, j);
  for (int i = 0; i < sample.rows; ++i) {
    squares += sample.weight(i) * (sample.at(i, j) - mean) * (sample.at(i, j) - mean);
  }
  const Real factor = options.penalty_factors.empty() ? 1 : options.penalty_factors[j];
  return model.l2 * factor * (options.standardize ? squares : total);
}

// The softmax does not see a change common to all classes. That direction gets some curvature, in
// the term's own units, and the projection then takes it out again.
Square inverse_among_contrasts(Square information, int terms, int outputs) {
  Square projection(information.size);
  const Square plain = information;
  for (int a = 0; a < information.size; ++a) {
    for (int b = a % terms; b < information.size; b += terms) {
      information(a, b) += plain(a % terms, a % terms);
      projection(a, b) = (a == b ? 1 : 0) - Real{1} / outputs;
    }
  }
  return projection * inverse_of(information) * projection;
}

Square gram_of_clusters(const Derivatives& at, const InferenceOptions& options) {
  Square gram(at.information.size);
  std::map<double, Reals> sums;
  for (std::size_t i = 0; i < at.scores.size(); ++i) {
    Reals& sum = sums[options.clusters.empty() ? static_cast<double>(i) : options.clusters[i]];
    sum.resize(gram.size);
    for (int a = 0; a < gram.size; ++a) sum[a] += at.scores[i][a];
  }
  for (const auto& [cluster, sum] : sums) {
    for (int a = 0; a < gram.size; ++a) {
      for (int b = 0; b < gram.size; ++b) gram(a, b) += sum[a] * sum[b];
    }
  }
  return gram;
}

}  // namespace

Reals reference_covariance(const Sample& sample, const Model& model,
                           const InferenceOptions& options, int columns) {
  const Derivatives at(sample, model, options, columns);
  Square penalised = at.information;
  for (int a = 0; a < penalised.size; ++a) {
    if (a % at.terms < columns) penalised(a, a) += ridge_of(sample, model, options, a % at.terms);
  }
  Square inverse = at.outputs > 1 ? inverse_among_contrasts(penalised, at.terms, at.outputs)
                                  : inverse_of(penalised);
  if (options.kind == ErrorKind::robust || !options.clusters.empty()) {
    return (inverse * gram_of_clusters(at, options) * inverse).entries;
  }
  if (model.loss == Loss::squared || model.loss == Loss::gamma || model.loss == Loss::tweedie) {
    const Square hat = inverse * at.information;
    Real freedom = sample.rows - std::ranges::count(sample.weights, 0.0);
    for (int a = 0; a < hat.size; ++a) freedom -= hat(a, a);
    for (Real& entry : inverse.entries) entry *= at.pearson / freedom;
  }
  return inverse.entries;
}

}  // namespace grnm::testing
