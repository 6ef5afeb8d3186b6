#include <doctest/doctest.h>

#include <fstream>
#include <map>

#include "core/platform.hpp"
#include "io/scratch.hpp"

namespace grnm::testing {
namespace {

using Files = std::map<std::string, std::string>;

std::string write_tree(const Scratch& scratch, const Files& files) {
  const std::filesystem::path root = scratch / "root";
  for (const auto& [name, text] : files) {
    std::filesystem::create_directories((root / name).parent_path());
    std::ofstream(root / name) << text << '\n';
  }
  return root;
}

Quota quota_on(const Files& files) {
  const Scratch scratch;
  return read_quota(write_tree(scratch, files));
}

const std::string unified_mount =
    "22 1 8:1 / / rw shared:1 - ext4 /dev/sda1 rw\n"
    "30 22 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate";

TEST_CASE("cgroup v2: a container sees its own group as the root") {
  const auto quota = quota_on({{"proc/self/mountinfo", unified_mount},
                               {"proc/self/cgroup", "0::/"},
                               {"sys/fs/cgroup/cpu.max", "150000 100000"},
                               {"sys/fs/cgroup/memory.max", "8589934592"},
                               {"sys/fs/cgroup/memory.high", "max"}});
  CHECK(quota.cores == 1.5);
  CHECK(quota.bytes == 8589934592.0);
}

TEST_CASE("cgroup v2: the tightest ancestor counts, and a sibling does not") {
  const auto quota = quota_on({{"proc/self/mountinfo", unified_mount},
                               {"proc/self/cgroup", "0::/pods/pod:1/task"},
                               {"sys/fs/cgroup/pods/cpu.max", "800000 100000"},
                               {"sys/fs/cgroup/pods/memory.high", "3000"},
                               {"sys/fs/cgroup/pods/pod:1/cpu.max", "100000 50000"},
                               {"sys/fs/cgroup/pods/pod:1/memory.max", "5000"},
                               {"sys/fs/cgroup/pods/pod:1/task/cpu.max", "max 100000"},
                               {"sys/fs/cgroup/pods/pod:1/task/memory.max", "max"},
                               {"sys/fs/cgroup/pods/pod:2/memory.max", "1"}});
  CHECK(quota.cores == 2);
  CHECK(quota.bytes == 3000);
}

TEST_CASE("what others use in the group or the machine is not free, but cached files are") {
  Files files = {
      {"proc/self/mountinfo", unified_mount},
      {"proc/self/cgroup", "0::/job/rank"},
      {"proc/meminfo", "MemTotal: 900 kB\nMemAvailable: 800 kB"},
      {"sys/fs/cgroup/job/memory.max", "10000"},
      {"sys/fs/cgroup/job/memory.current", "9000"},
      {"sys/fs/cgroup/job/memory.stat", "anon 6000\ninactive_file 2000\nactive_file 500"},
      {"sys/fs/cgroup/job/rank/memory.max", "8000"},
      {"sys/fs/cgroup/job/rank/memory.current", "1000"}};
  const auto shared = [&] {
    const Scratch scratch;
    const std::string root = write_tree(scratch, files);
    return free_memory(read_quota(root), root).shared;
  };
  CHECK(shared() == 3500);
  files["proc/meminfo"] = "MemTotal: 900 kB\nMemAvailable: 2 kB";
  CHECK(shared() == 2048);
}

TEST_CASE("cgroup v1: each controller has its own mount and its own group") {
  const auto quota =
      quota_on({{"proc/self/mountinfo",
                 "33 32 0:30 / /cg/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
                 "34 32 0:31 / /cg/cpuset rw - cgroup cgroup rw,cpuset\n"
                 "35 32 0:32 / /cg/memory rw - cgroup cgroup rw,memory\n"
                 "36 32 0:33 / /cg/unified rw - cgroup2 cgroup2 rw"},
                {"proc/self/cgroup", "5:cpuset:/x\n4:memory:/job/step\n3:cpu,cpuacct:/user\n0::/x"},
                {"cg/cpu,cpuacct/cpu.cfs_quota_us", "-1"},
                {"cg/cpu,cpuacct/cpu.cfs_period_us", "100000"},
                {"cg/cpu,cpuacct/user/cpu.cfs_quota_us", "400000"},
                {"cg/cpu,cpuacct/user/cpu.cfs_period_us", "100000"},
                {"cg/memory/x/memory.limit_in_bytes", "1"},
                {"cg/memory/job/memory.limit_in_bytes", "7000"},
                {"cg/memory/job/step/memory.limit_in_bytes", "9223372036854771712"}});
  CHECK(quota.cores == 4);
  CHECK(quota.bytes == 7000);
}

TEST_CASE("cgroup v1: a container's mount starts part of the way down") {
  const auto bytes_in = [](const std::string& group) {
    return quota_on({{"proc/self/mountinfo", "35 32 0:32 /docker/a /m ro - cgroup none rw,memory"},
                     {"proc/self/cgroup", "4:memory:" + group},
                     {"m/memory.limit_in_bytes", "9000"},
                     {"m/inner/memory.limit_in_bytes", "2000"},
                     {"b/memory.limit_in_bytes", "1"}})
        .bytes;
  };
  CHECK(bytes_in("/docker/a") == 9000);
  CHECK(bytes_in("/docker/a/inner") == 2000);
  CHECK(bytes_in("/docker/b") == 9000);
}

TEST_CASE("absent or garbled control groups set no limit") {
  for (const auto& quota : {quota_on({}), quota_on({{"proc/self/mountinfo", unified_mount},
                                                    {"proc/self/cgroup", "0::/gone\nnonsense"},
                                                    {"sys/fs/cgroup/cpu.max", "5000"},
                                                    {"sys/fs/cgroup/memory.max", ""}})}) {
    CHECK(quota.cores == infinity);
    CHECK(quota.bytes == infinity);
  }
}

}  // namespace
}  // namespace grnm::testing
