#pragma once

#include "linear/dense_matrix.hpp"
#include "linear/preconditioner.hpp"
#include "linear/sparse_matrix.hpp"

// The one place where linear solvers are made. Each function gives the solver that `wanted` names,
// if it fits in memory; for `automatic`, conjugate gradients that buy what proves worth its price.
// `step_cost` is what a Newton step costs apart from its solves: a cheaper factor is always bought.
namespace grnm {

std::unique_ptr<FaceSolver> make_solver(DenseMatrix& hessian, LinearSolver wanted, double step_cost,
                                        const MemoryTest& fits, Monitor& monitor);
std::unique_ptr<FaceSolver> make_solver(SparseMatrix& hessian, LinearSolver wanted,
                                        double step_cost, const MemoryTest& fits, Monitor& monitor);

/// For a Hessian that is known by its products, and the preconditioners that its owner can offer.
std::unique_ptr<FaceSolver> make_solver(Hessian& hessian, Preconditioners offers, Monitor& monitor);

/// A dense factor as the top of a Ladder.
std::unique_ptr<Preconditioner> make_dense_factor(Hessian& hessian, Monitor& monitor);

/// A sparse factor as the top of a Ladder. The analysis is bought first, and prices the rest.
std::unique_ptr<Preconditioner> make_sparse_factor(const SparseMatrix& hessian, MemoryTest fits,
                                                   Monitor& monitor);

}  // namespace grnm
