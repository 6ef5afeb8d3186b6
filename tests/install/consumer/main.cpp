#include <cstdio>
#include <grnm/grnm.hpp>

int main(int /*argc*/, char** argv) {
  try {
    const auto data = grnm::read_libsvm(argv[1]);
    const auto fit = grnm::fit(data, {.loss = grnm::Loss::logistic, .l1 = 0.01});
    std::printf("%.17g\n", fit.summary.objective);
    return fit.summary.status == grnm::Status::converged ? 0 : 3;
  } catch (const grnm::Error& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
