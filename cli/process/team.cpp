#include "process/team.hpp"

#include <omp.h>
#include <sched.h>

namespace grnm::cli {

void start_team(int threads) {
  if (threads == 0) threads = omp_get_max_threads();
  const int home = sched_getcpu();
  cpu_set_t allowed;
  if (home < 0 || sched_getaffinity(0, sizeof allowed, &allowed) != 0) return;
  const int cores = CPU_COUNT(&allowed);
  if (threads == 1 || threads > cores || omp_get_proc_bind() != omp_proc_bind_false) return;

  cpu_set_t here;
  CPU_ZERO(&here);
  CPU_SET(home, &here);
  cpu_set_t elsewhere;
  CPU_XOR(&elsewhere, &allowed, &here);

  // With more threads than cores libgomp sleeps in place of spinning, so the new ones run at once.
#pragma omp parallel num_threads(threads == cores ? threads + 1 : threads)
  sched_setaffinity(0, sizeof allowed, omp_get_thread_num() == 0 ? &here : &elsewhere);
#pragma omp parallel num_threads(threads)
  sched_setaffinity(0, sizeof allowed, &allowed);
}

}  // namespace grnm::cli
