#pragma once

#include <string>

#include "core/types.hpp"

// What only Linux offers, with a fallback for other systems.
namespace grnm {

inline constexpr std::size_t huge_page = std::size_t{2} << 20;

struct Quota {
  double cores = infinity;
  double bytes = infinity;
  std::vector<std::string> memory_groups{};  ///< The folders of the groups that limit memory.
};

struct FreeMemory {
  double own = infinity;     ///< Under `ulimit -v` and `ulimit -d`.
  double shared = infinity;  ///< In the machine and the control groups, where others draw on it.
};

/// The tightest limits of this process's control groups (v1 or v2) and of their ancestors.
Quota read_quota(const std::string& root = "");

/// OpenMP's default count of threads, within the affinity mask and the CPU quota.
int default_threads();

/// Starts the calling thread's OpenMP team on separate cores, and leaves nothing pinned. False if
/// the process may not have that many threads.
bool start_team(int threads);

/// The bytes that can still be allocated, as the files under `root` tell.
FreeMemory free_memory(const Quota& quota, const std::string& root);
FreeMemory free_memory();
double available_memory();

/// Whether the system would grant a mapping of this size now.
bool can_map(std::size_t bytes);

/// The same for the processes of one machine.
std::size_t machine_id();

/// Maps fresh pages, or grows the mapping at `data`, which may move. Throws std::bad_alloc.
void* map_pages(std::size_t bytes, void* data = nullptr, std::size_t old_bytes = 0);

/// Asks for huge pages under a large block: page faults otherwise cost more than filling it.
void prepare_block(void* block, std::size_t bytes);

/// Opens a file that has no name until it is linked, or returns -1.
int open_unnamed(const char* folder);
bool link_unnamed(int descriptor, const char* name);

}  // namespace grnm
