#include <array>

#include "io/outcome.hpp"
#include "io/scratch.hpp"

using namespace grnm;
using namespace grnm::testing;

TEST_CASE("labels in a side file may be any numbers or text, and stay distinct") {
  using Names = std::vector<std::string>;
  const Scratch scratch;
  const auto read = [&](const char* text) { return read_labels(scratch.file(text), 3); };
  for (const char* text :
       {"7\n-1.5\n7.0\n", "site\r\n+7 # a\r\n\r\n\u22121.5\r\n\"07\"", "3 1\n7\n-1.5\n7\n"}) {
    CHECK(read(text).numbers == std::vector{7.0, -1.5, 7.0});
    CHECK((read(text).names.empty() && read(text).warnings.empty()));
  }
  const Labels ids = read("100000000000000002\n100000000000000001\n9\n");
  CHECK(ids.numbers == std::vector{2.0, 1.0, 0.0});
  CHECK(ids.names == Names{"9", "100000000000000001", "100000000000000002"});
  CHECK(read("lab #2\n10\n\"lab #1\"\n").names == Names{"10", "lab #1", "lab #2"});
  CHECK(read("b\na\nb\n").numbers == std::vector{1.0, 0.0, 1.0});
  const Labels headed = read("city\nNew York\nOslo\nNew York\n");
  CHECK(headed.names == Names{"New York", "Oslo"});
  CHECK(headed.warnings.size() == 1);
  for (const std::string twin :
       {"CAF\u00C9", "cafe\u0301", "caf\u00E9.", "\uFF43\uFF41\uFF46\u00E9"}) {
    check_mentions(read(("caf\u00E9\nb\n" + twin).c_str()).warnings.at(0), "look alike");
  }
  CHECK(read("\u5317\n\u5357\nb\n").warnings.empty());
  check_mentions(read("city\nOslo\n\nRome\n").warnings.at(0), "line 3");
  CHECK(read("a\nb\na\nb\n").numbers.size() == 4);
  CHECK(read("site\n1\n2\n").numbers.size() == 2);
  for (const std::string missing : {"NA", "nan", "\"\"", "NULL", "#N/A", "inf"}) {
    check_mentions(error_of([&] { read(("a\n" + missing + "\nb\n").c_str()); }),
                   "line 2: the label");
  }
  check_mentions(error_of([&] { read("1 2\n2 2\n3 4\n"); }), "several fields");
}

TEST_CASE("rows to predict may have no labels") {
  const Scratch scratch;
  const auto read = [&](const std::string& text, std::vector<double> classes = {}) {
    return outcome_of({scratch.file(text)},
                      {.labels = RowLabels::unknown, .classes = std::move(classes)}, 5);
  };
  const std::string bare = " 2:1 7:3\n 4:0.5\n";
  for (const std::string& text :
       {bare, std::string("qid:1 2:1 7:3\nqid:1 4:0.5\n"), std::string("7:3 2:1\n4:0.5\n")}) {
    CHECK(read(text, {0, 1}).rows == bare);
    CHECK(read(text, {0, 1}).warnings.empty());
  }
  CHECK(read("2:1 7:3\n4:0.5\n").rows == bare);
  CHECK(read("2:1 7:3\n4:0.5\n").warnings.size() == 1);
  CHECK(read("5:1 9:1 2:1\n1:-1\n").rows == " 2:1 5:1 9:1\n 1:-1\n");
  for (const char* weighted : {"1 2:1\n0 3:1\n", "1:2 1:1\n0:1 3:1\n", "1:2 2:1\n0:1 3:1\n"}) {
    CHECK(read(weighted, {0, 1}).rows == weighted);
  }
  CHECK(read("9:2 2:1 3:1\n").rows == "9:2 2:1 3:1\n");
  check_mentions(read(" 1:1\n\n 2:1\n").warnings.at(0), "blank lines");
  check_mentions(read(" 1:1\n1 2:1\n").error, "line 2: \"1\" is not index:value");
  check_mentions(outcome_of({scratch.file("7:1 2:1\n5:1 9:1 2:1\n")}).warnings.at(0),
                 "may have no labels");
}

TEST_CASE("a label that loses digits is warned of") {
  const Scratch scratch;
  check_mentions(outcome_of({scratch.file("1 1:1\n-9007199254740993 1:1\n")}).warnings.at(0),
                 "2^53");
  CHECK(outcome_of({scratch.file("9007199254740994 1:1\n1e30 1:1\n")}).warnings.empty());
}

TEST_CASE("each row keeps its query") {
  const Dataset data = io::read_in_chunks(
      std::array{Scratch().file("1 1:1\n1 qid:07 1:1\n1 qid:a-b\n1 qid:a-c\n1 qid:a-b\n1\n")}, {},
      4);
  REQUIRE(data.queries.size() == 6);
  CHECK((data.queries[0] < 0 && data.queries[1] == 7 && data.queries[5] < 0));
  CHECK((data.queries[2] == data.queries[4] && data.queries[2] != data.queries[3]));
}
