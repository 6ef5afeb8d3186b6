// What grnm must know of the BLAS that the process has loaded, in order to share it with the host.

#include <dlfcn.h>
#include <omp.h>
#include <pthread.h>

#include <condition_variable>
#include <functional>
#include <grnm/summary.hpp>
#include <mutex>

#include "core/platform.hpp"
#include "matrix/blas.hpp"

namespace grnm {
namespace {

// OpenBLAS's work buffer on x86-64, the largest of any common processor, with its guard pages.
constexpr std::size_t blas_buffer_bytes = std::size_t{129} << 20;

template <class Type>
Type* find_symbol(const char* name) {
  return reinterpret_cast<Type*>(dlsym(RTLD_DEFAULT, name));
}

// It need not be the one that grnm was built with.
struct LoadedBlas {
  LoadedBlas();

  template <class Integer>
  void find_setting(const char* getter, const char* setter) {
    if (find_symbol<Integer()>(getter) == nullptr) return;
    get_threads = find_symbol<Integer()>(getter);
    set_threads = find_symbol<void(Integer)>(setter);
  }

  // Until the host gives it a count, which only versions from 0.3.34 on keep.
  [[nodiscard]] bool follows_openmp() const {
    return openmp_build && (count_is_explicit == nullptr || *count_is_explicit == 0);
  }

  bool add_buffer();

  std::string name;
  bool openmp_build = false;
  const int* count_is_explicit = find_symbol<int>("blas_is_num_threads_set_explicitly");
  std::function<int()> get_threads;  // The setting of the whole process, if there is one.
  std::function<void(int)> set_threads;
  void* (*take_buffer)(int) = find_symbol<void*(int)>("blas_memory_alloc");
  void (*return_buffer)(void*) = find_symbol<void(void*)>("blas_memory_free");
  int most_callers = std::numeric_limits<int>::max();

  std::mutex mutex;
  std::condition_variable changed;
  int callers = 0;
  int buffers = 0;  // So many callers can be in the BLAS at once without its asking for memory.
  int forks = 0;    // Under way, which keep callers out.
  std::optional<int> host_threads;
};

LoadedBlas::LoadedBlas() {
  if (Dl_info file{}; dladdr(find_symbol<void>("dsyrk_"), &file) != 0) name = file.dli_fname;
  if (auto* const configuration = find_symbol<char*()>("openblas_get_config")) {
    // Another BLAS may come first, and leave only LAPACK to OpenBLAS.
    const bool alone =
        dlsym(dlopen(name.c_str(), RTLD_LAZY | RTLD_NOLOAD), "openblas_get_config") != nullptr;
    name = (alone ? "" : name + " and ") + configuration();
    // It has work buffers for MAX_THREADS callers. A serial build may have no locks at all.
    const std::size_t at = name.find("MAX_THREADS=");
    most_callers = at == std::string::npos ? 1 : std::stoi(name.substr(name.find('=', at) + 1));
  }
  find_setting<int>("openblas_get_num_threads", "openblas_set_num_threads");
  find_setting<int>("MKL_Get_Max_Threads", "MKL_Set_Num_Threads");
  find_setting<std::int64_t>("bli_thread_get_num_threads", "bli_thread_set_num_threads");
  find_setting<int>("flexiblas_get_num_threads", "flexiblas_set_num_threads");
  openmp_build = name.find("USE_OPENMP") != std::string::npos;
}

// OpenBLAS retries for ever a work buffer that it cannot have, but keeps those that it has had.
// So under a limit on memory they are taken here, while there is room. False if there is none.
bool LoadedBlas::add_buffer() {
  if (buffers == most_callers) return false;
  if (take_buffer != nullptr && (buffers == 0 || free_memory().own < infinity)) {
    if (!can_map((callers + 1) * blas_buffer_bytes)) {
      // The OpenMP build took one for each core as it loaded, and on one thread it frees the rest.
      const int spare = buffers == 0 && openmp_build ? get_threads() - 1 : 0;
      if (spare == 0) return false;
      const int openmp_threads = omp_get_max_threads();
      set_threads(1);
      omp_set_num_threads(openmp_threads);
      buffers = std::min(spare, most_callers);
      return true;
    }
    std::vector<void*> taken(buffers + 1);
    for (void*& buffer : taken) buffer = take_buffer(0);
    for (void* buffer : taken) return_buffer(buffer);
  }
  ++buffers;
  return true;
}

// Never destroyed, since other threads may still be fitting at exit.
LoadedBlas& loaded_blas = *new LoadedBlas;
thread_local int blas_depth = 0;

// A child would inherit the locks of a call that is under way, so a fork waits until none is.
void before_fork() {
  std::unique_lock lock(loaded_blas.mutex);
  ++loaded_blas.forks;
  loaded_blas.changed.wait(lock, [] { return loaded_blas.callers == 0; });
}

void after_fork_in_parent() {
  const std::lock_guard lock(loaded_blas.mutex);
  --loaded_blas.forks;
  loaded_blas.changed.notify_all();
}

void after_fork_in_child() {
  std::construct_at(&loaded_blas.mutex);  // Threads that the child lacks may have been waiting.
  std::construct_at(&loaded_blas.changed);
  loaded_blas.forks = 0;
}

const int blas_at_fork = pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);

}  // namespace

// Of OpenMP's settings only the count of threads is touched, which is each thread's own.
blas::Serial::Serial() {
  if (blas_depth == 0) {
    LoadedBlas& loaded = loaded_blas;
    std::unique_lock lock(loaded.mutex);
    loaded.changed.wait(lock, [&] {
      if (loaded.forks > 0) return false;
      if (loaded.callers < loaded.buffers || loaded.add_buffer()) return true;
      if (loaded.buffers == 0) throw std::bad_alloc();
      return false;
    });
    ++loaded.callers;
    openmp_threads_ = omp_get_max_threads();
    if (loaded.get_threads && !loaded.follows_openmp() && loaded.get_threads() != 1) {
      loaded.host_threads = loaded.get_threads();
      loaded.set_threads(1);
    }
    omp_set_num_threads(1);
  }
  ++blas_depth;
}

blas::Serial::~Serial() {
  if (--blas_depth > 0) return;
  LoadedBlas& loaded = loaded_blas;
  const std::lock_guard lock(loaded.mutex);
  if (--loaded.callers == 0 && loaded.host_threads) {
    loaded.set_threads(*std::exchange(loaded.host_threads, std::nullopt));
  }
  omp_set_num_threads(openmp_threads_);
  loaded.changed.notify_all();
}

std::string_view GRNM_ABI::blas_name() { return loaded_blas.name; }

}  // namespace grnm
