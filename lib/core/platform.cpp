#include "core/platform.hpp"

#include <fcntl.h>
#include <omp.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <mutex>
#include <sstream>
#include <thread>

namespace grnm {
namespace {

namespace fs = std::filesystem;

// The first two numbers in a file. One that is absent, negative or "max" is infinite.
Vector numbers_in(const fs::path& file) {
  std::ifstream in(file);
  in.imbue(std::locale::classic());
  Vector numbers(2, infinity);
  for (double& number : numbers) {
    if (double value = 0; in >> value && value >= 0) number = value;
  }
  return numbers;
}

// The number after `key` in a file with a key and a number on each line.
double entry_of(const fs::path& file, std::string_view key, double otherwise) {
  std::ifstream in(file);
  in.imbue(std::locale::classic());
  for (std::string word; in >> word; in.ignore(1000, '\n')) {
    if (double value = 0; word == key && in >> value) return value;
  }
  return otherwise;
}

double memory_limit(const fs::path& group) {
  const double least =
      std::min({numbers_in(group / "memory.max")[0], numbers_in(group / "memory.high")[0],
                numbers_in(group / "memory.limit_in_bytes")[0]});
  return least < 0x1p62 ? least : infinity;  // Version 1 writes no limit as nearly 2^63.
}

// By all the group's processes, less the cached files that the kernel would drop.
double memory_used(const fs::path& group) {
  double used = numbers_in(group / "memory.current")[0];
  const std::string prefix = used < infinity ? "" : "total_";
  if (used == infinity) used = numbers_in(group / "memory.usage_in_bytes")[0];
  for (const char* cache : {"inactive_file", "active_file"}) {
    used -= entry_of(group / "memory.stat", prefix + cache, 0);
  }
  return used < infinity ? used : 0;
}

// libgomp ends the process if it cannot start a thread, so plain threads try first.
bool can_start_threads(int count) {
  std::mutex gate;
  std::vector<std::thread> threads;
  threads.reserve(count);
  try {
    const std::lock_guard closed(gate);
    while (std::ssize(threads) < count) threads.emplace_back([&] { std::lock_guard pass(gate); });
  } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): the count tells.
  }
  for (std::thread& thread : threads) thread.join();
  return std::ssize(threads) == count;
}

void tighten(Quota& quota, const fs::path& group) {
  if (const double bytes = memory_limit(group); bytes < infinity) {
    quota.bytes = std::min(quota.bytes, bytes);
    quota.memory_groups.push_back(group);
  }
  const Vector v1 = {numbers_in(group / "cpu.cfs_quota_us")[0],
                     numbers_in(group / "cpu.cfs_period_us")[0]};
  for (const Vector& time : {v1, numbers_in(group / "cpu.max")}) {  // Allowed, and per period.
    if (time[1] < infinity) quota.cores = std::min(quota.cores, time[0] / time[1]);
  }
}

// Never destroyed, since other threads may still be fitting at exit.
const Quota& own_quota = *new Quota(read_quota());

}  // namespace

// The formats are those of cgroups(7) and proc(5).
Quota read_quota(const std::string& root) {
  Quota quota;
  std::ifstream mounts(root + "/proc/self/mountinfo");
  for (std::string line; std::getline(mounts, line);) {
    if (line.find(" - cgroup") == std::string::npos) continue;
    std::string id, top, mount_point, controllers, group;
    std::istringstream(line) >> id >> id >> id >> top >> mount_point;
    const bool v2 = line.find(" - cgroup2 ") != std::string::npos;
    const std::string options = line.substr(line.rfind(' ')) + ',';
    std::ifstream groups(root + "/proc/self/cgroup");
    while (getline(getline(getline(groups, id, ':'), controllers, ':'), group)) {
      if (v2 ? id != "0" : options.find(',' + controllers + ',') == std::string::npos) continue;
      // A container's mount may show only the groups from `top` down.
      fs::path folder = root + mount_point;
      tighten(quota, folder);
      for (const fs::path& step : fs::path(group).lexically_relative(top)) {
        if (step == "." || step == "..") break;
        tighten(quota, folder /= step);
      }
    }
  }
  return quota;
}

int default_threads() {
  int threads = omp_get_max_threads();
#ifdef __linux__
  // Another OpenMP runtime in the process may have bound the caller since ours counted the cores.
  cpu_set_t allowed;
  if (omp_get_proc_bind() == omp_proc_bind_false &&
      sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
    threads = std::min(threads, CPU_COUNT(&allowed));
  }
#endif
  if (std::getenv("OMP_NUM_THREADS") != nullptr) return threads;
  return static_cast<int>(std::clamp<double>(std::ceil(own_quota.cores), 1, threads));
}

// Linux may start a new thread on its parent's core. There each of the two spins while it waits for
// the other, until the load balancer parts them: up to 25 ms, as long as a whole small fit.
bool start_team(int threads) {
  if (!can_start_threads(threads)) return false;
#ifdef __linux__
  const int home = sched_getcpu();
  cpu_set_t allowed;
  if (home < 0 || sched_getaffinity(0, sizeof allowed, &allowed) != 0) return true;
  const int cores = CPU_COUNT(&allowed);
  if (threads > cores || omp_get_proc_bind() != omp_proc_bind_false) return true;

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
#endif
  return true;
}

FreeMemory free_memory(const Quota& quota, const std::string& root) {
  const double installed = real(sysconf(_SC_PHYS_PAGES)) * real(sysconf(_SC_PAGESIZE));
  FreeMemory free{.shared =
                      1024 * entry_of(root + "/proc/meminfo", "MemAvailable:", installed / 1024)};
  for (const std::string& group : quota.memory_groups) {
    free.shared = std::clamp(memory_limit(group) - memory_used(group), 0.0, free.shared);
  }
  for (const auto& [resource, key] : {std::pair{RLIMIT_AS, "VmSize:"}, {RLIMIT_DATA, "VmData:"}}) {
    rlimit limit{};
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) continue;
    const double used = 1024 * entry_of(root + "/proc/self/status", key, 0);
    free.own = std::clamp(real(limit.rlim_cur) - used, 0.0, free.own);
  }
  return free;
}

FreeMemory free_memory() { return free_memory(own_quota, ""); }

double available_memory() {
  const FreeMemory free = free_memory();
  return std::min(free.own, free.shared);
}

bool can_map(std::size_t bytes) {
  void* block = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
  return block != MAP_FAILED && munmap(block, bytes) == 0;
}

std::size_t machine_id() {
  std::array<char, 256> name{};
  gethostname(name.data(), name.size() - 1);
  return std::hash<std::string_view>()(name.data());
}

void* map_pages(std::size_t bytes, void* data, std::size_t old_bytes) {
#ifdef __linux__
  void* pages = data != nullptr ? mremap(data, old_bytes, bytes, MREMAP_MAYMOVE) : MAP_FAILED;
  if (pages != MAP_FAILED) return pages;
#endif
  void* fresh = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
  if (fresh == MAP_FAILED) throw std::bad_alloc();
  if (data == nullptr) return fresh;
  std::memcpy(fresh, data, old_bytes);
  munmap(data, old_bytes);
  return fresh;
}

void prepare_block([[maybe_unused]] void* block, [[maybe_unused]] std::size_t bytes) {
#ifdef __linux__
  const std::size_t offset = reinterpret_cast<std::uintptr_t>(block) % getpagesize();
  if (bytes >= huge_page) madvise(static_cast<char*>(block) - offset, bytes, MADV_HUGEPAGE);
#endif
}

int open_unnamed([[maybe_unused]] const char* folder) {
#ifdef __linux__
  if (access("/proc/self/fd", X_OK) == 0)
    return open(folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666);
#endif
  return -1;
}

bool link_unnamed(int descriptor, const char* name) {
  const std::string handle = "/proc/self/fd/" + std::to_string(descriptor);
  return linkat(AT_FDCWD, handle.c_str(), AT_FDCWD, name, AT_SYMLINK_FOLLOW) == 0;
}

}  // namespace grnm
