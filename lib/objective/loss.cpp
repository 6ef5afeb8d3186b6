#include "objective/loss.hpp"

#include <grnm/error.hpp>

namespace grnm {

std::unique_ptr<LossFunction> make_loss(Loss loss, double delta) {
  switch (loss) {
    case Loss::squared:
      return make_squared_loss();
    case Loss::logistic:
      return make_logistic_loss();
    case Loss::poisson:
      return make_poisson_loss();
    case Loss::huber:
      return make_huber_loss(delta);
    case Loss::squared_hinge:
      return make_squared_hinge_loss();
    case Loss::multinomial:
      return make_multinomial_loss();
    case Loss::automatic:
      break;
  }
  throw OptionError("a model must name its loss");
}

}  // namespace grnm
