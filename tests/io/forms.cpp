#include <algorithm>
#include <cmath>
#include <map>

#include "io/outcome.hpp"
#include "io/scratch.hpp"

using namespace grnm;
using namespace grnm::testing;
using namespace std::string_literals;

namespace {

// Requires the same outcome wherever a chunk begins.
Outcome read_text(const std::string& text) {
  CAPTURE(text);
  const Scratch scratch;
  const fs::path file = scratch.file(text);
  Outcome whole = outcome_of({file});
  for (const std::size_t chunk_bytes : {1, 2, 3, 5, 8, 13}) {
    CHECK(outcome_of({file}, {.threads = 2}, chunk_bytes) == whole);
  }
  return whole;
}

std::string utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8 : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8);
  }
  return bytes;
}

}  // namespace

TEST_CASE("files as people save them read as the clean file") {
  const std::string clean = "1 1:0.5 3:1000\n-1 2:-5\n2\n";
  for (const std::string& text : {
           clean,
           "1 1:0.5 3:1000\r\n-1 2:-5\r\n2\r\n"s,
           "1 1:0.5 3:1000\r-1 2:-5\r2\r"s,
           "\n \n  1\t1:0.5   3:1000 \n\n-1\t\t2:-5\t\n2"s,
           "# a: 1\n1 1:0.5 3:1000 # 4:4\n#\n-1 2:-5#5:5\n2 #"s,
           "\uFEFF1\u00A01:0.5\u202F3:1000\n\uFEFF\u22121 2:\u22125\u00A0\n2\n\x1A"s,
           "1\2401:0.5 3:1000\n-1 2:-5\n2\n"s,
           "+1 1:.5 3:1E+03\n-1.0 02:-5. 3:1e-400\n2e0 1:0 2:-0.0\n"s,
           "1 3:+1e3 2:0 1:50e-02\n-1 2:-5\n2\n"s,
           "1 qid:7\u00A01:0.5 3:1000\n-1 qid:" + repeated("9", 5000) + " 2:-5\n2 qid:a-b\n",
           utf16(u"\uFEFF1 1:0.5 3:1000 # \U0001F600\r\n\u22121 2:-5\r\n2\r\n", false),
           utf16(u"\uFEFF1 1:0.5 3:1000\n-1 2:-5\n2", true),
           utf16(u"1 1:0.5 3:1000\n-1 2:-5\n2", false),
           utf16(u"1 1:0.5 3:1000\n-1 2:-5\n2", true),
       }) {
    const Outcome outcome = read_text(text);
    CHECK(outcome.error + outcome.rows == clean);
    CHECK(outcome.columns == 3);
    CHECK(outcome.features.empty());
    CHECK(outcome.warnings.empty());
  }
}

TEST_CASE("titles and counts above the data are skipped with a warning") {
  const std::string rows = repeated("1 2:1\n", 12);
  for (const std::string title : {"Heart data", "12 2", "12 2 1", "12", "2024 survey, part 2",
                                  "Exported at 12:30 by: me", "label index:value"}) {
    const Outcome outcome = read_text("# c\n" + title + "\n\n" + rows);
    CHECK(outcome.error + outcome.rows == rows);
    REQUIRE(outcome.warnings.size() == 1);
    check_mentions(outcome.warnings[0], "data: line 2: skipped");
  }
  CHECK(read_text("Title\n12\n" + rows).warnings.size() == 2);
  CHECK(read_text("11\n" + rows).rows == "11\n" + rows);
}

TEST_CASE("label:weight is a sample weight") {
  CHECK(read_text("1 1:1\n-1:0.5 1:2\n1:0 2:1\n1\n").rows == "1:1 1:1\n-1:0.5 1:2\n1:0 2:1\n1:1\n");
  CHECK(read_text(" +1:2 1:1\n -1:0.5 1:2\n").rows == "1:2 1:1\n-1:0.5 1:2\n");
  const Outcome ambiguous = read_text("1:0.25 2:1\n0:3 4:1\n");
  CHECK(ambiguous.rows == "1:0.25 2:1\n0:3 4:1\n");
  CHECK(ambiguous.warnings.size() == 1);
}

TEST_CASE("index 0 and scattered indices keep their numbers") {
  CHECK(read_text("1 2:1\n1 0:2\n").features == std::vector<std::int64_t>{0, 1, 2});
  const std::string hashed =
      "1 5:1 2147483648:2\n2 0:1 4294967296:3 9223372036854775807:4\n3 5:1\n";
  const Outcome outcome = read_text(hashed);
  CHECK(outcome.rows == hashed);
  CHECK(outcome.columns == 5);
  CHECK(read_text("1 1000000000:1\n").columns == 1);
  CHECK(read_text("1 1000000:1\n").columns == 1000000);
  CHECK(read_text("1 1:1 7:0\n").columns == 7);
  CHECK(read_text("1 1000000000:0\n").rows == "1\n");
}

TEST_CASE("a bad row is refused with its line, text and cause") {
  const std::map<std::string, std::string> causes = {
      {"1 2:6 3:4 2:4", "index 2 is repeated"},
      {"1 2:0 2:4", "index 2 is repeated"},
      {"1 1:nan", R"("1:nan" is not a finite number)"},
      {"1 1:-inf 2:1", R"("1:-inf" is not a finite number)"},
      {"1 1:1e400", R"("1:1e400" overflows)"},
      {"1 1:0,5", R"("1:0,5" is not a number: write a decimal point)"},
      {"1 1:+-1", R"("1:+-1" is not a number)"},
      {"1 1:1.2.3", R"("1:1.2.3" is not a number)"},
      {"1 1:2e", R"("1:2e" is not a number)"},
      {"1 1:2:3", R"("1:2:3" is not a number)"},
      {"1 1:1\0002:1"s, R"("1:1\x002:1" is not a number)"},
      {"1 1:", R"(the value in "1:" is missing)"},
      {"1 1: 5", R"(the value in "1:" is missing)"},
      {"1 :3", R"(the index in ":3" is missing)"},
      {"1 -4:1", R"(the index in "-4:1" is negative)"},
      {"1 1.5:1", R"("1.5:1" is not a whole number)"},
      {"1 9223372036854775808:1", "overflows the limit of 2^63 - 1"},
      {"1 age:4", R"("age:4" is not a whole number)"},
      {"1 spam", R"("spam" is not index:value)"},
      {"1 4:4 3", R"("3" is not index:value)"},
      {"1 4:4 qid:3", R"("qid:3" must be)"},
      {"spam 1:1", R"(the label "spam" is not a number)"},
      {"spam 1:1 # x", R"(the label "spam" is not a number)"},
      {"nan 1:1", R"(the label "nan" is not a finite number)"},
      {"nan", R"(the label "nan" is not a finite number)"},
      {"1,2 1:1", R"(the label "1,2" is a list)"},
      {"1, 2 1:1", R"(the label "1," is a list)"},
      {"1,2,3,4,5,6,7,8 1:1", "is a list"},
      {" 2:1 4:1", R"(the label is missing: the row starts with "2:1")"},
      {"2:1 4:1", R"(the label is missing: the row starts with "2:1")"},
      {"qid:2 4:1", "the label is missing"},
      {"1:-2 1:1", R"(the weight in "1:-2" is negative)"},
  };
  for (const auto& [row, cause] : causes) {
    const std::string first = read_text(row + "\n1 1:1\n").error;
    check_mentions(first, "data: line 1: ");
    check_mentions(first, cause);
    const std::string later = read_text("# c\r\n1 1:1\r\n\r1 1:1\n" + row + "\n1 1:1").error;
    check_mentions(later, "data: line 5: ");
    check_mentions(later, cause);
  }
}

TEST_CASE("other kinds of file are refused by name") {
  const std::map<std::string, std::string> kinds = {
      {"", "is empty"},
      {"\n# nothing\n", "no rows"},
      {"y,a,b\n1,0.5,2\n", "CSV"},
      {"y,a,b\n", "CSV"},
      {"1;0,5;2\n", "CSV"},
      {"1, 0.5, 2\n", "CSV"},
      {"t,y\n2024-01-01 12:30:00,1\n", "CSV"},
      {repeated("\"setosa\",5.1,3.5\n", 9), "CSV"},
      {"y\ta\n1\t0.5\n", "a table of plain numbers"},
      {"1 0 1\n0 1 1\n1 1 1\n", "a table of plain numbers"},
      {"1 0 1\n0 1 1\n1\n", "line 2: "},
      {"% c\n@RELATION iris\n@data\n", "ARFF"},
      {R"({"format": "grnm-model"})", "a grnm model file"},
      {"solver_type L1R_LR\n", "a LIBLINEAR model file"},
      {"\177ELF\2\1\1\0\0\0\0"s, "binary"},
      {"PK\3\4", "zip"},
      {"<!DOCTYPE html>", "HTML"},
  };
  for (const auto& [text, kind] : kinds) check_mentions(read_text(text).error, kind);
  const Scratch scratch;
  check_mentions(outcome_of({scratch / "."}).error, "is a folder");
  check_mentions(outcome_of({scratch / "none"}).error, "none: cannot open: No such file");
}

TEST_CASE("side files take the same forms") {
  const Scratch scratch;
  for (const std::string& text :
       {"1\n-0.5\n"s, "\"w\"\n\"1\"\n\"-0.5\"\n"s, "w,\n1,\n-0.5;\n"s,
        "\uFEFFweight\r\n +1 # a\r\n\r\n\u2212.5\u00A0"s, utf16(u"\uFEFF1e0\r-5E-1\r", false)}) {
    CHECK(read_numbers(scratch.file(text)) == std::vector{1.0, -0.5});
  }
  CHECK(read_numbers(scratch.file("inf\n-Inf\n"), true) == std::vector{HUGE_VAL, -HUGE_VAL});
  const auto error = [&](const char* text, bool allow_infinite) {
    return error_of([&] { read_numbers(scratch.file(text), allow_infinite); });
  };
  check_mentions(error("inf\n", false), R"(data: line 1: "inf" is not a finite number)");
  check_mentions(error("1\n\nnan\n", true), R"(line 3: "nan" is not a finite number)");
  check_mentions(error("0,5\n", true), "decimal point");
  check_mentions(error("1\n2 3\n", true), "line 2: \"2 3\" has several fields");
  check_mentions(error("NA\n1\n", true), R"(line 1: "NA" is not a number)");
  check_mentions(error("#\nword\n", true), R"(line 2: "word" is not a number)");
  check_mentions(error("\n", true), "has no numbers");
}

const fs::path samples_folder = fs::path(GRNM_SOURCE_DIR) / "../shared/formats";

TEST_CASE("other projects' samples" * doctest::skip(!fs::exists(samples_folder))) {
  // Rows, nonzero entries and the largest index; or the error.
  const std::map<std::string, std::string> expected = {
      {"datavec_basic", "3 9 10"},
      {"datavec_no_labels", "line 2: the label is missing"},
      {"dna_crlf", "20 928 180"},
      {"liblinear_plus_labels", "20 245 13"},
      {"lightgbm_rank", "30 2364 300"},
      {"mushrooms_labels_1_2", "30 630 111"},
      {"rumale_zero_based", "6 11 3"},
      {"shogun_repeated_index", "line 6: index 2 is repeated"},
      {"sklearn_classification", "4 7 21"},
      {"sklearn_invalid", "line 1: the label \"python\" is not a number"},
      {"sklearn_invalid_order", "1 3 15"},
      {"sklearn_multilabel", "line 2: the label \"1,0\" is a list"},
      {"spark_explicit_zeros", "12 91 11"},
      {"spark_libsvm_data", "2 272 684"},
      {"spark_linear_regression", "5 50 10"},
      {"svmlight_loader_qid", "3 6 20"},
      {"svmlightloader_jl_empty", "no rows"},
      {"svmlightloader_jl_invalid", "line 1: the value in \"2:\" is missing"},
      {"tribuo_zero_based", "9 44 6"},
      {"xgboost_label_weight", "5 5 4"},
  };
  for (const auto& [name, result] : expected) {
    const Outcome outcome = outcome_of({samples_folder / (name + ".txt")});
    if (!outcome.error.empty()) {
      check_mentions(outcome.error, result);
      continue;
    }
    CHECK(fmt::format("{} {} {}", std::ranges::count(outcome.rows, '\n'),
                      std::ranges::count(outcome.rows, ' '),
                      outcome.features.empty() ? outcome.columns : outcome.features.back()) ==
          result);
  }
}
