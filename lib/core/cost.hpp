#pragma once

#include <algorithm>

#include "core/types.hpp"

/// The cost model: what work costs, in rough nanoseconds on two cores. Choices rest on these
/// figures and never on a clock, so that a fit keeps its bits and all processes choose alike.
/// A wrong figure costs time, never the answer.
namespace grnm::cost {

// ---- The machine

/// A part of a parallel loop has at least this work, several times that of starting a team.
inline constexpr double least_part = 16384;

/// Work between two looks at the clock. With several processes a look is a round of messages.
inline constexpr double between_polls = 5e6;

/// Work of less than this ends within a second even if it is much underestimated.
inline constexpr double long_work = 2e7;

/// Adding one number over the processes, on a network of about 1 GB/s.
inline constexpr double sum_over_processes = 16;

/// What a purchase pays for its memory. Up to the size of the data, which has these entries, it
/// pays nothing; each further gigabyte must save four seconds.
constexpr double memory(double bytes, double entries) {
  return 4 * std::max(bytes - std::max(12 * entries, 256e6), 0.0);
}

// ---- Dense matrices

/// A Cholesky factor has a third of the cube in flops, at 25 flops a nanosecond.
inline constexpr double per_cube = 1.0 / 75;

constexpr double dense_factor(double size) { return (per_cube * size + 3) * size * size; }
constexpr double dense_solve(double size) { return 0.2 * size * size + 20 * size; }
constexpr double dense_product(double entries) { return 0.12 * entries; }

/// Taking a variable out of a dense factor, with this many others before it and after it.
constexpr double dense_removal(double before, double after) {
  return after * (0.25 * after + 0.1 * before + 20);
}

constexpr double dense_gram(double rows, double size) { return rows * size * (size / 60 + 0.25); }
constexpr double dense_qr(double rows, double size) { return rows * size * (size / 10 + 2); }

// ---- Sparse matrices

/// Finding where one distinct pair belongs in a sparse matrix, and the memory for it.
inline constexpr double per_pattern_pair = 30;
inline constexpr double bytes_per_pair = 60;

/// Summing a sparse Hessian with `filled` entries in both halves, from a matrix with these entries
/// and these pairs of them in a row.
constexpr double sparse_gram(double entries, double pairs, double filled) {
  return 3 * entries + 0.4 * pairs + filled;
}

/// The memory of that Hessian, and the cost of finding its pattern.
constexpr double sparse_gram_bytes(double entries, double filled) {
  return 8 * entries + 36 * filled;
}
constexpr double pattern(double entries, double pairs, double filled) {
  return 8 * entries + 0.4 * pairs + 12 * filled +
         memory(sparse_gram_bytes(entries, filled), entries);
}

/// Beyond this many entries for each of X, a sparse Hessian is not worth having.
inline constexpr double most_fill_per_entry = 16;

constexpr double sparse_product(double entries, double size) { return 0.6 * entries + 2 * size; }

/// One order of elimination and its analysis, for a matrix with these entries in both halves.
constexpr double analysis(double entries) { return 100 * entries; }

/// CHOLMOD's two kinds of factor, which have these flops and entries.
constexpr double simplicial_factor(double flops, double entries) { return flops / 2 + 8 * entries; }
constexpr double cholmod_supernodal_factor(double flops, double entries, double supernodes) {
  return flops / 30 + 6 * entries + 1500 * supernodes;
}

/// On one core: an update of these entries of a supernode, and the factor of its own block.
constexpr double supernode_update(double entries, double depth) {
  return 60 + entries * (0.7 + 0.065 * depth);
}
constexpr double supernode_block(double height, double width) {
  return 100 + width * (50 + 1.2 * height + 0.04 * width * (height - 2 * width / 3));
}

// ---- Newton steps

/// An exact factor this cheap costs less than the steps that inexact solves would add.
inline constexpr double negligible_factor = 3e5;

/// A solve has about this many steps, and all of them share one analysis.
inline constexpr double usual_steps = 6;

/// A step costs this many products with X apart from its solves.
inline constexpr double step_products = 6;

/// A short solve by conjugate gradients has this many iterations.
inline constexpr double usual_iterations = 8;

/// What a step's solves take in products, until one has been seen. With kinks they are mostly
/// sweeps, which no preconditioner helps, and dense columns make their faces nearly singular.
/// A quadratic loss counts more, since its Gram matrix serves every later step too.
inline constexpr double smooth_products = 12;
inline constexpr double kinked_products = 20;
inline constexpr double if_dense_with_kinks = 3;
inline constexpr double if_quadratic = 2;

/// The same for a solve to rounding. Dense columns are often correlated, and sparse ones seldom.
constexpr double to_rounding_products(bool dense) { return dense ? 400 : 50; }

/// Beside a Gram matrix of this cost, a QR that may give more digits is bought up to the first
/// price; up to the second, only if it surely does.
constexpr double least_for_digits(double gram) { return 10 * gram + 5e6; }
constexpr double most_for_digits(double gram) { return 100 * gram + 4e9; }

/// A step by products that has cost this many Gram matrices ends, so that the next can use one.
inline constexpr double step_budget = 2.2;

/// Beside a solve by a sparse factor, a step on a face takes about this many sweeps' time.
inline constexpr double sweeps_per_descent = 3;

/// A step by the interior point method has about this many factors, and these solves with each,
/// which cost this much more for each slack.
inline constexpr double barrier_iterations = 12;
inline constexpr double solves_per_barrier_factor = 3;
inline constexpr double per_barrier_solve = 8;

}  // namespace grnm::cost
