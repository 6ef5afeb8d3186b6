#include "inference/covariance.hpp"

#include <fmt/format.h>

#include <grnm/error.hpp>

namespace grnm {
namespace {

// A block of right-hand sides has from 8 to 32 columns, and if it can, at most this many entries.
constexpr Count most_block_entries = Count{4} << 20;

// Runs body(first, width, part) on blocks that cover [0, count), one block for each thread at once.
template <class Body>
void for_each_block(Count count, const Estimate& estimate, const Interrupt& interrupt,
                    const Body& body) {
  const Coordinates& at = estimate.coordinates();
  const Count height = std::max<Count>(estimate.rows(), at.terms()) * at.outputs();
  const Count width = 8 * std::clamp<Count>(most_block_entries / height / 8, 1, 4);
  const Count blocks = (count + width - 1) / width;
  for (Count done = 0; done < blocks; done += thread_count()) {
    if (interrupt && interrupt()) throw Error("the standard errors were interrupted");
    run_parts(static_cast<int>(std::min<Count>(thread_count(), blocks - done)), [&](int part) {
      const Count first = (done + part) * width;
      body(static_cast<Index>(first), static_cast<Index>(std::min(width, count - first)), part);
    });
  }
}

// The covariance of the weights, given a product with that of the variables.
template <class Multiply>
Vector whole_matrix(const Estimate& estimate, Indices weights, const Interrupt& interrupt,
                    const Multiply& multiply) {
  const Coordinates& at = estimate.coordinates();
  const Count size = std::ssize(weights);
  Vector matrix(size * size);
  for_each_block(size, estimate, interrupt, [&](Index first, Index width, int /*part*/) {
    Vector block = at.gradients(weights.subspan(first, width));
    multiply(block, width);
    block = at.to_reported(weights, block, width);
    for (Count i = 0; i < size; ++i)
      std::copy_n(&block[i * width], width, &matrix[i * size + first]);
  });
  for (Count i = 0; i < size; ++i) {
    for (Count j = 0; j < i; ++j) matrix[j * size + i] = matrix[i * size + j];
  }
  return matrix;
}

Vector diagonal_of(ConstSpan matrix, Count size) {
  Vector diagonal(size);
  for (Count j = 0; j < size; ++j) diagonal[j] = std::max(matrix[j * size + j], 0.0);
  return diagonal;
}

double term_variance(const Coordinates& at, const SelectedInverse& inverse, Index term,
                     int output) {
  const Index first = term * at.directions();
  double variance = 0;
  for (int a = 0; a < at.directions(); ++a) {
    for (int b = 0; at.basis(output, a) != 0 && b < at.directions(); ++b) {
      const double factor = at.basis(output, a) * at.basis(output, b);
      if (factor != 0) variance += factor * inverse(first + a, first + b);
    }
  }
  return variance;
}

// An intercept depends on all centred columns, so its variance takes a solve.
Vector intercept_variances(const Coordinates& at, IdentifiedFactor& factor) {
  Vector variances;
  for (int c = 0; at.intercept() && c < at.outputs(); ++c) {
    const Vector gradient = at.gradients(std::array{(c + 1) * at.terms() - 1});
    Vector solved = gradient;
    factor.solve(solved);
    variances.push_back(simd::dot(gradient, solved));
  }
  return variances;
}

Vector variances_by_inverse(const Coordinates& at, Indices weights, const SelectedInverse& inverse,
                            ConstSpan of_intercepts) {
  Vector variances(weights.size());
  parallel_ranges(
      std::ssize(weights), 8 * real(weights.size()) * at.directions(), [&](Range range) {
        for (Count k = range.begin; k < range.end; ++k) {
          const Index term = at.term(weights[k] % at.terms());
          const int c = weights[k] / at.terms();
          variances[k] =
              at.intercept() && term == 0 ? of_intercepts[c] : term_variance(at, inverse, term, c);
        }
      });
  return variances;
}

// A penalty makes a weight count for less than one. Only then is the inverse needed.
double count_parameters(const Estimate& estimate, IdentifiedFactor& factor,
                        std::optional<SelectedInverse>& inverse) {
  double count = real(factor.rank());
  if (estimate.penalty().empty()) return count;
  if (!inverse) inverse.emplace(factor.invert());
  for (const auto& [i, j, value] : estimate.penalty()) {
    if (factor.kept(i) && factor.kept(j)) count -= (i == j ? 1 : 2) * value * (*inverse)(i, j);
  }
  return count;
}

// N - K. Each of several columns of y is a regression of its own.
double residual_freedom(const Estimate& estimate, double parameters, std::string_view purpose) {
  const Count rows = estimate.observations();
  const double freedom = real(rows) - parameters / estimate.data().outputs;
  if (freedom > 1e-8 * real(rows)) return freedom;
  throw Error(fmt::format("the weights use up all {} rows, which leaves none {}", rows, purpose));
}

// Several outputs share the information, and covary as their residuals do.
void apply_dispersion(const Estimate& estimate, double freedom, Covariance& result) {
  const int outputs = estimate.coordinates().outputs();
  const Count terms = std::ssize(result.variances) / outputs;
  for (int c = 0; c < outputs; ++c) {
    result.dispersions.push_back(estimate.pearson(c, c) / freedom);
    simd::weigh(result.dispersions[c], nullptr, &result.variances[c * terms], terms);
  }
  if (result.matrix.empty()) return;
  const Count size = terms * outputs;
  for (int block = outputs * outputs; block-- > 0;) {  // The first is the source, so it goes last.
    const int c = block / outputs;
    const int d = block % outputs;
    const double dispersion = estimate.pearson(c, d) / freedom;
    for (Count i = 0; i < terms; ++i) {
      double* const row = &result.matrix[(c * terms + i) * size + d * terms];
      for (Count j = 0; j < terms; ++j) row[j] = dispersion * result.matrix[i * size + j];
    }
  }
}

// The sums of squares of the influence of each cluster, at one solve for each cluster.
Vector variances_by_clusters(const Estimate& estimate, const IdentifiedFactor& factor,
                             Indices weights, const ClusterScores& scores,
                             const Interrupt& interrupt) {
  const Coordinates& at = estimate.coordinates();
  std::vector<Vector> sums(thread_count(), Vector(weights.size()));
  for_each_block(scores.count(), estimate, interrupt, [&](Index first, Index width, int part) {
    Vector block(Count{scores.count()} * width);
    for (Count k = 0; k < width; ++k) block[(first + k) * width + k] = 1;
    block = scores.multiply_transposed(block, width);
    factor.solve(block, width);
    block = at.to_reported(weights, block, width);
    for (Count j = 0; j < std::ssize(weights); ++j) {
      sums[part][j] += simd::dot(&block[j * width], &block[j * width], width);
    }
  });
  for (std::size_t part = 1; part < sums.size(); ++part) simd::add_scaled(1, sums[part], sums[0]);
  return sums[0];
}

// The same at one solve for each weight.
Vector variances_by_weights(const Estimate& estimate, const IdentifiedFactor& factor,
                            Indices weights, const ClusterScores& scores,
                            const Interrupt& interrupt) {
  const Coordinates& at = estimate.coordinates();
  Vector variances(weights.size());
  for_each_block(std::ssize(weights), estimate, interrupt,
                 [&](Index first, Index width, int /*part*/) {
                   Vector block = at.gradients(weights.subspan(first, width));
                   factor.solve(block, width);
                   block = scores.multiply(block, width);
                   Vector sums(width);
                   for (Count g = 0; g < scores.count(); ++g) {
                     for (Index k = 0; k < width; ++k) sums[k] += square(block[g * width + k]);
                   }
                   std::ranges::copy(sums, variances.begin() + first);
                 });
  return variances;
}

Covariance one_way_sandwich(const Estimate& estimate, const IdentifiedFactor& factor,
                            Indices weights, const ClusterScores& scores,
                            const InferenceOptions& options) {
  const Count size = std::ssize(weights);
  if (!options.covariance) {
    const auto variances = scores.count() < size ? variances_by_clusters : variances_by_weights;
    return {.variances = variances(estimate, factor, weights, scores, options.interrupt)};
  }
  Covariance result;
  result.matrix =
      whole_matrix(estimate, weights, options.interrupt, [&](Vector& block, Index width) {
        factor.solve(block, width);
        block = scores.multiply_transposed(scores.multiply(block, width), width);
        factor.solve(block, width);
      });
  result.variances = diagonal_of(result.matrix, size);
  return result;
}

void rescale(double factor, Covariance& result) {
  for (Vector* part : {&result.variances, &result.matrix}) {
    simd::weigh(factor, nullptr, part->data(), std::ssize(*part));
  }
}

}  // namespace

Covariance model_covariance(const Estimate& estimate, IdentifiedFactor& factor, Indices weights,
                            const InferenceOptions& options) {
  const Coordinates& at = estimate.coordinates();
  const Count size = std::ssize(weights);
  const bool estimated = estimate.traits().dispersion == Dispersion::estimated;
  const bool by_solves = options.covariance || are_few(weights, options);
  Covariance result;
  if (by_solves) {
    const auto solve = [&](Vector& block, Index width) { factor.solve(block, width); };
    result.matrix = whole_matrix(estimate, weights, options.interrupt, solve);
    result.variances = diagonal_of(result.matrix, size);
    if (!options.covariance) result.matrix.clear();
  }
  std::optional<SelectedInverse> inverse;
  if (!by_solves) {
    const Vector of_intercepts = intercept_variances(at, factor);
    result.variances =
        variances_by_inverse(at, weights, inverse.emplace(factor.invert()), of_intercepts);
  }
  if (needs_rank(estimate, options))
    result.parameters = count_parameters(estimate, factor, inverse);
  if (!estimated) return result;
  const double freedom =
      residual_freedom(estimate, result.parameters, "to estimate the dispersion from");
  apply_dispersion(estimate, freedom, result);
  if (options.correction) result.degrees_of_freedom = freedom;
  return result;
}

// Where each row is a cluster, G / (G - 1) (N - 1) / (N - K) is N / (N - K).
Covariance sandwich_covariance(const Estimate& estimate, IdentifiedFactor& factor, Indices weights,
                               const InferenceOptions& options) {
  const double rows = real(estimate.observations());
  double fewest = rows;
  Covariance result;
  for (const Clustering& clustering : clusterings(options.clusters, estimate.data())) {
    Covariance term = one_way_sandwich(estimate, factor, weights, {estimate, clustering}, options);
    const double clusters = options.clusters.empty() ? rows : clustering.ranks.count();
    fewest = std::min(fewest, clusters);
    if (options.correction) rescale(clusters / (clusters - 1), term);
    if (result.variances.empty()) {
      result = std::move(term);
    } else {
      simd::add_scaled(clustering.sign, term.variances, result.variances);
      simd::add_scaled(clustering.sign, term.matrix, result.matrix);
    }
  }
  std::optional<SelectedInverse> inverse;
  if (needs_rank(estimate, options))
    result.parameters = count_parameters(estimate, factor, inverse);
  if (!options.correction) return result;
  const double freedom = residual_freedom(estimate, result.parameters, "for the correction");
  rescale((rows - 1) / freedom, result);
  if (!options.clusters.empty()) {
    result.degrees_of_freedom = fewest - 1;
  } else if (estimate.traits().dispersion == Dispersion::estimated) {
    result.degrees_of_freedom = freedom;
  }
  return result;
}

}  // namespace grnm
