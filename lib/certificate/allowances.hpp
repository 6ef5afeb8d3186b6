#pragma once

#include "core/types.hpp"

/// Every allowance that a verdict rests on, with its derivation. Each is a share of the terms that
/// it applies to, so none depends on the unit of X, y or a constraint. Together they make a proof
/// exact for data that differs from the caller's in about the thirteenth digit.
namespace grnm::allowance {

// ---- The objective

/// No gap is reported below the rounding error of the objective itself: one rounding each in the
/// score, the loss, the weighted sum and the sum with the penalty.
inline constexpr double least_gap = 4 * epsilon;

/// Two objectives that differ by less than this share are equal: each has an error of twice the
/// least gap. A method that gains no more has stalled.
inline constexpr double objective_noise = 16 * epsilon;

/// A bound that outlives its objective must allow for the rounding of that objective, which may be
/// far larger than a later one. A sum over 2^31 rows gathers about sqrt(2^31) roundings in the
/// order of a plain loop, and a tenth of that in chunks of 256.
inline constexpr double objective_error = 1e-12;

/// The error of a score, as a share of its terms and its target: what a sum of 256 terms gathers.
inline constexpr double score_error = 16 * epsilon;

/// Terms of a score that cancel in more than half their digits earn no larger allowance.
inline constexpr double most_cancellation = 1e8;

/// exp() overflows or vanishes beyond this score, so a link function has no use for a larger one.
inline constexpr double largest_linked_score = 745;

// ---- The dual point

/// The error of a dual correlation that one product gives, as a share of the two norms: by
/// Cauchy-Schwarz, four roundings in each of the slope, its weight, the product and the sum.
inline constexpr double product_error = 16 * epsilon;

/// A sum that a solve has made zero counts as zero below this share of its terms. That is about
/// 1000 roundings, which is what a sum over a million rows can gather. It holds for the dual
/// correlation of a variable without a penalty, and for the residuals of an exact fit on kinks.
inline constexpr double solved_to_zero = 2e-13;

/// A row is flat if its slope is below this share of the rows' root mean square, and a column is
/// ruled by flat rows if the others hold less than this share of its norm. Short of that,
/// `solved_to_zero` is at most 2e-7 of the column's own gradient, and hides a gain of its square.
inline constexpr double flat_share = 1e-6;

/// A Newton step along a direction of recession moves some score by 1 or more: on exp(-z) it is
/// exactly 1. A step of half that cannot be part of such a run, so its dual point is trusted.
inline constexpr double trusted_reach = 0.5;

// ---- Constraints

/// A constraint is met within this share of its terms, however loose `tol` is: 500 times
/// `solved_to_zero`, for the error that putting weights exactly on their kinks adds.
inline constexpr double violation = 1e-10;

/// A weight that is not exactly zero is uncertain by a share of the largest, since solves mix them.
/// It counts as at least this share of the largest, in the units of the columns. A row whose terms
/// all vanish is then met to 1e-14 of that weight, which is 50 roundings.
inline constexpr double least_weight = 1e-4;

/// That may add at most this many times its own terms to a row that has a limit. So such a row is
/// met to 1e-7 of its terms, however large the weights in other rows are.
inline constexpr double most_borrowed_size = 1e3;

/// The violation that a Farkas certificate proves, as a share of its terms: 50 times what
/// `solved_to_zero` could hide.
inline constexpr double least_conflict = 1e-11;

// ---- Least squares without a gap

/// A weight has settled once a Newton step would move it by no more than this many times tol.
inline constexpr double settled_weight = 10;

/// Until all have, the decrement must fall below tol^2 by a further factor of this times tol,
inline constexpr double unsettled_decrement = 1e-4;

/// but not of less than this, so that at the default tol a step is 50 roundings of the residual.
inline constexpr double least_unsettled_decrement = 1e-12;

// ---- Directions of recession

/// A component of a direction, or a row's rate along it, is noise below this share. Directions come
/// from solves whose residuals fall by 1e-7, and this leaves a factor of ten for their error.
inline constexpr double direction_noise = 1e-6;

// ---- A user's function

/// The relative accuracy of x at which the gradient must change sign. Rounding x moves entry j of
/// the gradient by epsilon sum_k |H_jk x_k|, and a sum of m terms errs by about sqrt(m) times that:
/// this allows for m = 2e7.
inline constexpr double minimiser_error = 1e-12;

/// The absolute error allowed beside that, for a minimum at zero: it costs epsilon in a function of
/// curvature 1. It is the one allowance with a unit, since such a minimum has no scale of its own.
inline constexpr double root_epsilon = 1.5e-8;

/// A Hessian is still convex if its curvature in a variable is below zero by this share of the
/// variable's own, which covers differences of a gradient with half its digits, or by this share
/// of the largest, which is 500 roundings.
inline constexpr double own_curvature_error = 1e-5;
inline constexpr double largest_curvature_error = 1e-13;

/// The multipliers must cancel each entry of the gradient to this share of its terms, and their
/// products with the slacks must sum to this share of the function's terms. It is `violation`,
/// which moves the objective by as much.
inline constexpr double multiplier_error = violation;

}  // namespace grnm::allowance
