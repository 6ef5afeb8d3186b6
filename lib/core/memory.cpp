#include "core/memory.hpp"

#include <algorithm>

#include "core/platform.hpp"

namespace grnm {
namespace {

// For fewer bytes than this, asking the system costs more than a small fit.
constexpr double least_asked_bytes = 8e6;

// The rest of the free memory is left for vectors and gathered columns.
constexpr double usable_share = 0.7;

struct ProcessMemory {
  std::size_t machine;
  FreeMemory free;
};

}  // namespace

bool fits_in_memory(double bytes) {
  return bytes < least_asked_bytes || bytes <= usable_share * available_memory();
}

bool fits_in_memory(double bytes, Reducer& reducer) {
  if (bytes < least_asked_bytes) return true;
  const auto all = reducer.gather(std::vector<ProcessMemory>{{machine_id(), free_memory()}});
  return std::ranges::all_of(all, [&](const ProcessMemory& one) {
    const double sharers = real(std::ranges::count(all, one.machine, &ProcessMemory::machine));
    return bytes <= usable_share * std::min(one.free.own, one.free.shared / sharers);
  });
}

}  // namespace grnm
