#include "io/output.hpp"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include <array>
#include <csignal>
#include <functional>
#include <grnm/io.hpp>
#include <thread>

#include "io/scratch.hpp"

using namespace grnm;
using namespace grnm::testing;

namespace {

// The wait status of a child process that exits with 0 if `body` is true.
int in_child(const std::function<bool()>& body) {
  const pid_t child = fork();
  if (child == 0) _exit(body() ? 0 : 1);
  int status = -1;
  waitpid(child, &status, 0);
  return status;
}

fs::path path_of(const io::Descriptor& descriptor) {
  return "/dev/fd/" + std::to_string(descriptor.get());
}

}  // namespace

TEST_CASE("a replaced file keeps its permissions, and links to it stay links") {
  const Scratch scratch;
  const fs::path file = scratch.file("old");
  fs::permissions(file, fs::perms(0640));
  fs::create_symlink("data", scratch / "link");
  write_file(scratch / "link", "new");
  CHECK(content(file) == "new");
  CHECK(fs::is_symlink(scratch / "link"));
  CHECK(fs::status(file).permissions() == fs::perms(0640));

  fs::create_symlink("later", scratch / "dangling");
  write_file(scratch / "dangling", "made");
  CHECK(content(scratch / "later") == "made");
  CHECK(scratch.count() == 4);
}

TEST_CASE("a write that runs out of room, or is killed, leaves the old file whole") {
  const Scratch scratch;
  const fs::path file = scratch.file("old");
  const std::string large(1 << 20, 'x');
  CHECK(
      in_child([&] {
        const rlimit limit{4096, 4096};
        setrlimit(RLIMIT_FSIZE, &limit);
        return error_of([&] { write_file(file, large); }).ends_with("cannot write: File too large");
      }) == 0);
  CHECK(scratch.count() == 1);
  const int status = in_child([&] {
    io::Output output(file);
    output.write(large);
    return raise(SIGKILL) == 0;
  });
  CHECK(WTERMSIG(status) == SIGKILL);
  CHECK(content(file) == "old");
}

TEST_CASE("pipes and open descriptors are written to, not replaced") {
  const Scratch scratch;
  REQUIRE(mkfifo((scratch / "pipe").c_str(), 0600) == 0);
  check_writable(scratch / "pipe");
  std::thread writer([&] { write_file(scratch / "pipe", "through"); });
  CHECK(content(scratch / "pipe") == "through");
  writer.join();
  CHECK(fs::is_fifo(scratch / "pipe"));

  const io::Descriptor log(open(scratch.file("before, ").c_str(), O_WRONLY | O_APPEND));
  fs::create_symlink(path_of(log), scratch / "stdout");
  write_file(scratch / "stdout", "after");
  CHECK(content(scratch / "data") == "before, after");
}

TEST_CASE("a closed pipe is an error, not a signal") {
  std::array<int, 2> ends{};
  REQUIRE(pipe(ends.data()) == 0);
  close(ends[0]);
  const io::Descriptor end(ends[1]);
  check_mentions(error_of([&] { write_file(path_of(end), "lost"); }), "Broken pipe");
}

TEST_CASE("check_writable foresees failures and touches nothing") {
  const Scratch scratch;
  const fs::path file = scratch.file("old");
  check_writable(file);
  check_writable(scratch / "new");
  CHECK(content(file) == "old");
  CHECK(scratch.count() == 1);

  const auto error = [](const fs::path& path) { return error_of([&] { check_writable(path); }); };
  fs::create_symlink("loop", scratch / "loop");
  check_mentions(error(scratch / "none/model"), "none/model: cannot write: No such file");
  check_mentions(error(scratch / "data/model"), "Not a directory");
  check_mentions(error(scratch / "."), "it is a folder");
  check_mentions(error(scratch / "loop"), "symbolic links");
  check_mentions(error(scratch / repeated("n", 300)), "too long");
  check_mentions(error(""), "not a file name");
  if (geteuid() != 0) {
    fs::permissions(file, fs::perms::owner_read);
    check_mentions(error(file), "Permission denied");
  }
}
