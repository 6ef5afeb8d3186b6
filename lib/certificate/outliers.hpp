#pragma once

#include "certificate/gap.hpp"

namespace grnm {

/// The certificates allow for rounding in proportion to a column's norm. That norm may come from a
/// few huge entries, such as a code for "missing", in rows where the loss has gone flat; the
/// allowance then covers a true gradient on all the other rows.
/// Returns whether some column is like that, with a KKT violation that matters at `tol`.
bool outliers_hide_violation(const FiniteSum& function, const Point& point, const DualPoint& dual,
                             const Candidates& candidates, double tol);

}  // namespace grnm
