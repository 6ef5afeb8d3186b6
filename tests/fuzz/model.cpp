#include <grnm/error.hpp>
#include <grnm/io.hpp>

#include "fuzz.hpp"

using namespace grnm;
using namespace grnm::testing;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  Fit fit;
  try {
    fit = load_model(MemoryFile(bytes, size).path());
  } catch (const Error&) {
    return 0;
  }
  const MemoryFile copy;
  save_model(fit, copy.path());
  const Model& model = fit.model;
  const Model again = load_model(copy.path()).model;
  require(again.loss == model.loss && again.labels == model.labels &&
              again.intercepts == model.intercepts && again.indices == model.indices &&
              again.values == model.values,
          "a model survives saving");
  return 0;
}
