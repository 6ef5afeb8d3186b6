#pragma once

#include <grnm/data.hpp>

#include "core/reducer.hpp"
#include "loss/family.hpp"

namespace grnm {

/// The family of the caller's own loss, after a look at it on a sample of the labels of all
/// processes. Throws an Error if its derivatives or its conjugate are wrong there. The traits that
/// the sample suggests steer the solvers, and no gap rests on them.
std::unique_ptr<Family> survey_own_loss(const OwnLoss& loss, const Data& data, Count first_row,
                                        Reducer& reducer);

}  // namespace grnm
