#include <fcntl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <thread>

#include "io/descriptor.hpp"
#include "io/outcome.hpp"
#include "io/scratch.hpp"
#include "support/memory_cap.hpp"

using namespace grnm;
using namespace grnm::testing;

namespace {

std::string many_rows(int count) {
  std::string text;
  for (int i = 0; i < count; ++i) text += fmt::format("{} {}:0.5 {}:-{}\n", i, i + 1, i + 9, i + 1);
  return text;
}

}  // namespace

TEST_CASE("compressed files are known by their content" *
          doctest::skip(!installed("bzip2") || !installed("xz") || !installed("zstd"))) {
  const Scratch scratch;
  const std::string text = many_rows(8000);
  scratch.file(text);
  for (const std::string tool : {"gzip", "bzip2", "xz", "zstd"}) {
    CAPTURE(tool);
    REQUIRE(scratch.run(tool + " -1 -c data > packed"));
    std::string packed = content(scratch / "packed");
    const auto read = [&](const std::string& bytes) {
      return outcome_of({scratch.file(bytes, "x")});
    };
    CHECK(read(packed).rows == text);
    CHECK(read(packed + packed + std::string(8, '\0')).rows == text + text);
    for (const std::size_t length : {std::size_t{8}, packed.size() / 2, packed.size() - 1}) {
      check_mentions(read(packed.substr(0, length)).error, "archive is cut off");
    }
    check_mentions(read(packed + "and then some plain text").error, "archive is damaged");
    packed[packed.size() - 3] ^= 1;
    check_mentions(read(packed).error, "archive is damaged");
  }
  REQUIRE(scratch.run("tar czf packed data"));
  check_mentions(outcome_of({scratch / "packed"}).error, "a tar archive");
}

TEST_CASE("archives of many blocks read alike on any number of threads" *
          doctest::skip(!installed("bzip2") || !installed("xz"))) {
  const Scratch scratch;
  const std::string text = many_rows(30000);
  scratch.file(text);
  for (const std::string tool : {"bzip2 -1", "xz -1 -T2 --block-size=50000"}) {
    REQUIRE(scratch.run(tool + " -c data > packed && " + tool + " < /dev/null > none"));
    const std::string packed = content(scratch / "packed");
    std::string damaged = packed;
    damaged[packed.size() / 2] ^= 4;
    for (const int threads : {1, 2, 5}) {
      const auto read = [&](const std::string& bytes) {
        return outcome_of({scratch.file(bytes, "x")}, {.threads = threads});
      };
      CHECK(read(packed + content(scratch / "none") + packed).rows == text + text);
      check_mentions(read(packed.substr(0, packed.size() * 2 / 3)).error, "archive is cut off");
      check_mentions(read(damaged).error, "x: ");
    }
  }
}

TEST_CASE("a bzip2 block may hold the bits of a mark" * doctest::skip(!installed("bzip2"))) {
  const Scratch scratch;
  // A block lists the bytes that it uses, with a bit for each. Those from 0x80 on spell a mark
  // here.
  for (const std::uint64_t mark : {0x314159265359, 0x177245385090}) {
    std::string text = "1 1:1 #";
    for (int bit = 0; bit < 48; ++bit) {
      if ((mark >> (47 - bit) & 1) != 0) text += static_cast<char>(0x80 + bit);
    }
    scratch.file(text + "\n");
    REQUIRE(scratch.run("bzip2 -c data data > packed"));
    for (const int threads : {1, 3}) {
      const Outcome outcome = outcome_of({scratch / "packed"}, {.threads = threads});
      CHECK(outcome.error + outcome.rows == "1 1:1\n1 1:1\n");
    }
  }
}

TEST_CASE("a pipe and standard input read as the file") {
  const Scratch scratch;
  const std::string text = many_rows(8000);
  REQUIRE(mkfifo((scratch / "pipe").c_str(), 0600) == 0);
  std::thread writer([&] { std::ofstream(scratch / "pipe") << text; });
  CHECK(outcome_of({scratch / "pipe"}).rows == text);
  writer.join();

  const io::Descriptor saved(dup(STDIN_FILENO));
  dup2(io::Descriptor(open(scratch.file("1 1:1\n1 x\n").c_str(), O_RDONLY)).get(), STDIN_FILENO);
  check_mentions(outcome_of({"-"}).error, "standard input: line 2");
  dup2(saved.get(), STDIN_FILENO);
}

TEST_CASE("several files are the rows of one set") {
  const Scratch scratch;
  const fs::path first = scratch.file("1 1:1", "first");
  CHECK(outcome_of({first, scratch.file("Title\n-2:3 0:2")}).rows == "1:1 1:1\n-2:3 0:2\n");
  check_mentions(outcome_of({first, scratch.file("1\n1 x", "second")}).error, "second: line 2");
  const fs::path empty = scratch.file("", "empty");
  const std::vector<fs::path> parts{empty, first, scratch.file("# none\n\n"), first, empty};
  CHECK(outcome_of(parts) == Outcome{"1 1:1\n1 1:1\n", 1});
  CHECK(outcome_on_ranks(7, parts) == outcome_of(parts));
  check_mentions(outcome_of({empty, empty}).error, "empty: is empty");
  CHECK_THROWS_AS(read_libsvm(std::span<const fs::path>()), OptionError);
}

TEST_CASE("the first bad line is the one reported, on any number of threads") {
  const Scratch scratch;
  const fs::path file = scratch.file(many_rows(20000) + repeated("1 1:x\n", 50000));
  for (const int threads : {1, 2, 5}) {
    check_mentions(outcome_of({file}, {.threads = threads}).error, "line 20001:");
  }
}

TEST_CASE("progress and interrupts come from the calling thread") {
  const Scratch scratch;
  const fs::path file = scratch.file(many_rows(30000));
  const auto size = static_cast<std::int64_t>(fs::file_size(file));
  std::vector<std::int64_t> seen;
  const auto progress = [&, caller = std::this_thread::get_id()](auto bytes, auto total) {
    CHECK(std::this_thread::get_id() == caller);
    CHECK(total == size);
    seen.push_back(bytes);
  };
  read_libsvm(file, {.threads = 3, .progress = progress});
  CHECK(std::ranges::is_sorted(seen));
  CHECK(seen.back() == size);

  int polls = 0;
  const auto soon = [&] { return ++polls % 5 == 0; };
  check_mentions(outcome_of({file}, {.interrupt = soon}).error, "interrupted");
  REQUIRE(mkfifo((scratch / "silent").c_str(), 0600) == 0);
  check_mentions(outcome_of({scratch / "silent"}, {.interrupt = soon}).error, "interrupted");
}

TEST_CASE("a row of a million entries, in falling order") {
  std::string row = "1";
  for (int index = 1'000'000; index > 0; --index) row += fmt::format(" {}:2", index);
  const Dataset data = read_libsvm(Scratch().file(row));
  CHECK(data.x.columns == 1'000'000);
  CHECK(data.x.values.size() == 1'000'000);
  CHECK(std::ranges::is_sorted(data.x.indices));
}

TEST_CASE("limits") {
  const Scratch scratch;
  const auto with_token = [&](std::size_t length) {
    return outcome_of({scratch.file("1\n1 1:1." + std::string(length - 4, '0') + "\n")});
  };
  CHECK(with_token(1 << 20).rows == "1\n1 1:1\n");
  check_mentions(with_token((1 << 20) + 1).error, "line 2: \"1:1.000");
  check_mentions(with_token((1 << 20) + 1).error, "limit of 1 MiB");
  check_mentions(outcome_of({"/dev/zero"}).error, "binary");
}

TEST_CASE("an archive may expand only so far" * doctest::skip(!installed("xz"))) {
  const Scratch scratch;
  scratch.file(repeated("1 1:1 #" + std::string(1016, ' ') + "\n", 1024));
  REQUIRE(scratch.run("xz -1 data"));
  const fs::path bomb = scratch.file(repeated(content(scratch / "data.xz"), 5000));
  check_mentions(outcome_of({bomb}).error, "limit of 500 times");
}

TEST_CASE("running out of memory is an error" * doctest::skip(!MemoryCap::works())) {
  const Scratch scratch;
  const fs::path file = scratch.file(repeated("1 1:1 2:1 3:1 4:1\n", 50000));
  const pid_t child = fork();
  if (child == 0) {
    const MemoryCap cap(100);
    const std::string error = outcome_of(std::vector(100, file), {.threads = 1}).error;
    _exit(error.find("data: out of memory after") == std::string::npos ? 1 : 0);
  }
  int status = -1;
  waitpid(child, &status, 0);
  CHECK(status == 0);
}
