#include "core/data_work.hpp"

namespace grnm {

std::int64_t& data_work() {
  thread_local std::int64_t count = 0;
  return count;
}

}  // namespace grnm
