#pragma once

#include "newton/newton.hpp"

namespace grnm {

/// Throws an OptionError for what the accelerated method does not take.
void require_acceleration(const NewtonOptions& method, const Penalty& penalty);

/// Monteiro-Svaiter acceleration of the regularized Newton step, in the form without a bisection
/// (Carmon, Hausler, Jambulapati, Jin and Sidford, 2022), with restarts. The objective never rises.
Status solve_accelerated(const NewtonOptions& method, Task& task, Point& point, Monitor& monitor);

}  // namespace grnm
