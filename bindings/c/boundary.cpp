#include "boundary.hpp"

#include <array>
#include <cmath>
#include <cstdio>
#include <new>

namespace grnm::c {
namespace {

// Fixed, so that running out of memory can be reported too. It has room for the longest path.
thread_local std::array<char, 8192> last_error{};

grnm_code record(grnm_code code, const char* message) noexcept {
  std::snprintf(last_error.data(), last_error.size(), "%s", message);
  return code;
}

static_assert(GRNM_INFEASIBLE == static_cast<int>(Status::infeasible));

}  // namespace

grnm_code record_failure() noexcept {
  try {
    throw;
  } catch (const OptionError& error) {
    return record(GRNM_BAD_OPTION, error.what());
  } catch (const Error& error) {
    const bool by_callback = dynamic_cast<const std::nested_exception*>(&error) != nullptr;
    return record(by_callback ? GRNM_CALLBACK_FAILED : GRNM_BAD_INPUT, error.what());
  } catch (const CallbackFailed& error) {
    return record(GRNM_CALLBACK_FAILED, error.what());
  } catch (const std::bad_alloc&) {
    return record(GRNM_OUT_OF_MEMORY, "out of memory");
  } catch (const std::length_error&) {
    return record(GRNM_OUT_OF_MEMORY, "out of memory");
  } catch (const std::exception& error) {
    return record(GRNM_INTERNAL_ERROR, error.what());
  } catch (...) {
    return record(GRNM_INTERNAL_ERROR, "an exception of unknown type");
  }
}

// Every name is a string literal, and so ends in a null.
grnm_summary to_c(const Summary& summary) {
  return {.status = static_cast<grnm_status>(summary.status),
          .message = summary.message.c_str(),
          .objective = summary.objective,
          .gap = summary.gap.value_or(NAN),
          .gradient_norm = summary.gradient_norm,
          .iterations = summary.iterations,
          .factorizations = summary.factorizations,
          .linear_solver = name(summary.linear_solver).data(),
          .seconds = summary.seconds.total,
          .infeasibility = summary.infeasibility,
          .constraints = summary.multipliers.size(),
          .multipliers = summary.multipliers.data(),
          .method = name(summary.method).data(),
          .diverging_count = summary.diverging.size(),
          .diverging = summary.diverging.data(),
          .passes = summary.passes};
}

}  // namespace grnm::c

const char* grnm_last_error(void) { return grnm::c::last_error.data(); }

const char* grnm_version(void) { return grnm::version().data(); }

const char* grnm_status_name(grnm_status status) {
  if (status < GRNM_CONVERGED || status > GRNM_INFEASIBLE) return "unknown";
  return grnm::name(static_cast<grnm::Status>(status)).data();
}
