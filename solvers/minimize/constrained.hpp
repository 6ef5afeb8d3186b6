#pragma once

#include "minimize/user_task.hpp"

namespace grnm {

/// Improves `point`, at which the function must stand, by the interior point method.
Status minimize_constrained(UserFunction& function, UserTask& task, const MinimizeOptions& options,
                            Point& point, Monitor& monitor);

}  // namespace grnm
