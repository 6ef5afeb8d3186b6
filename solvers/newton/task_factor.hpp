#pragma once

#include "linear/preconditioner.hpp"
#include "newton/group_hessian.hpp"

namespace grnm {

/// The exact inverse for a multi-task lasso, from two factors that have a row for each column of X
/// and not for each weight. Null unless the smooth Hessian has equal blocks and each group is one
/// variable of each block. `stored` says that its entries can be read at no cost.
std::unique_ptr<Preconditioner> make_task_factor(GroupHessian& hessian, bool stored,
                                                 Monitor& monitor);

}  // namespace grnm
