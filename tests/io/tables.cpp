#include <fmt/format.h>
#include <fmt/ranges.h>

#include <grnm/table.hpp>
#include <map>
#include <random>

#include "io/scratch.hpp"

namespace grnm::testing {
namespace {

using RowValues = std::map<std::string, double>;

// Each row's label and nonzeros, by name.
std::vector<RowValues> by_name(const TableData& data) {
  Model model;
  set_names(model, data.names);
  const std::vector<std::string> names = feature_names(model);
  REQUIRE(std::ssize(names) == data.x.columns);
  // Predictions read every layout, and with a weight of 1 for one feature they are its column.
  std::vector<RowValues> rows(data.x.rows);
  for (std::int64_t j = 0; j < data.x.columns; ++j) {
    const auto column = predict({.indices = {j + 1}, .values = {1}}, {.x = data.x});
    for (std::size_t i = 0; i < rows.size(); ++i) {
      if (column[i] != 0) rows[i][names[j]] = column[i];
    }
  }
  for (std::size_t i = 0; i < data.y.size(); ++i) rows[i]["y"] = data.y[i];
  return rows;
}

TableData table_in(std::string_view text, const TableOptions& options = {.targets = {"y"}}) {
  return read_table(Scratch().file(text), options);
}

std::string refusal_of(std::string_view text, const TableOptions& options = {.targets = {"y"}}) {
  return error_of([&] { table_in(text, options); });
}

TEST_CASE("a table reads the same as Excel, R and pandas save it") {
  using namespace std::string_view_literals;
  const std::vector<RowValues> right{{{"y", 1.5}, {"size", -2}, {"town[Z\u00FCrich]", 1}},
                                     {{"y", 3}, {"size", 1250.25}, {"town[a, \"b\"]", 1}}};
  const std::string first = "1.5,-2,Z\u00FCrich";
  const std::string second = R"(3,1250.25,"a, ""b""")";
  for (const std::string& text : std::vector<std::string>{
           fmt::format("y,size,town\n{}\n{}", first, second),
           fmt::format("\uFEFF\"y\", size ,town\r\n\r\n{}\r,,\n  \n{}\r\n,,\r\n", first, second),
           fmt::format("\"Homes\" 2024,,\nby,me\n\ny,size,town,\n{},\n{},\n", first, second),
           fmt::format("Homes,,\n,,\nY,size,town\n{},\n{},,\n", first, second),
           fmt::format(",y,size,town\n0,{}\n1,{}\n", first, second),
           fmt::format("y,size,town\n\"1\",{}\n\"2\",{}\n", first, second),
           fmt::format("y,size,town\n{}\n\uFEFFy,size,town\n{}\n", first, second),
           "sep=;\ny;size;town\n1,5;-2;Z\xFCrich\n3;1250,25;\"a, \"\"b\"\"\"\n",
           "town\ty\tsize\nZ\u00FCrich\u00A0\t+1.5\t\u22122\na, \"b\"\t3e0\t1.25025E+03\n",
           "y|size|town\n1.5|-2|Z\u00FCrich\n3|1250.25|a, \"b\"\n",
           "\"y\" \"size\" \"town\"\n1.5  -2 \"Z\u00FCrich\"\n3 1250.25 \"a, \"\"b\"\"\"\n",
           "y,size,town\n\"1,5\",-2,Z\u00FCrich\n3,\"1250,25\",\"a, \"\"b\"\"\"\n"}) {
    CAPTURE(text);
    CHECK(by_name(table_in(text)) == right);
  }
  CHECK(by_name(table_in("\xFF\xFEy\0\t\0a\0\n\0"
                         "1\0\t\0"
                         "2\0"sv)) == std::vector<RowValues>{{{"y", 1}, {"a", 2}}});
}

TEST_CASE("what cannot be read without a guess is refused by its line") {
  for (const auto& [text, cause] : std::vector<std::pair<std::string, std::string>>{
           {"y,a\n1,2\n\n3,\n", "line 4: column 'a' has a missing value"},
           {"y,a\n1,x\n2,NA\n", "line 3: column 'a' has the missing value 'NA'"},
           {"y,a\n1,\"two\nlines\"\n#N/A,x\n", "line 4: column 'y' has a missing value"},
           {"y,a\n1,2\n2,1e999\n", "line 3: column 'a' has a number that is infinite"},
           {"y,a\n1,2\n2,3\n3,4o\n", "line 4: column 'a' has '4o'"},
           {"y,a\n1,2\n2,3\nx,4\n", "line 4: column 'y' has 'x'"},
           {"y,a\n1,$5\n2,$7\n", "line 2: column 'a' has '$5'"},
           {"y,a\n1,5%\n2,7%\n", "has '5%'"},
           {"y,a\n1,5.5 kg\n2,7.1 kg\n", "has '5.5 kg'"},
           {"y,a\n1,\"1,234.5\"\n2,\"2,000.5\"\n", "has '1,234.5'"},
           {"y,a\n1,2024-01-31\n2,2024-02-01\n", "a date"},
           {"y,a\n1.5,\"12,500\"\n", "'12,500' does not go with '1.5'"},
           {"y;a\n1;1.234\n", "line 2: '1.234' may have a decimal mark"},
           {"y;a\n1;1,234\n", "may have a decimal mark"},
           {"y,a\n1,2\n3,4,5\n6,7\n", "line 3: the row that starts with '3' has 3 cells"},
           {"y,a,b\n1,2,3\n4,5\n6,7,8\n", "line 3: the row that starts with '4' has 2 cells"},
           {"y,a\n1,x\n2,\"y\n", "line 3: '\\\"y' opens a quote"},
           {"y,a\n1,x\n2,\"y\"z\n", "after its closing quote"},
           {"a,y\nx,1\ny,2\nTotal,3\n", "line 4: the last row seems to hold totals"},
           {"y,a,a\n1,2,3\n", "several columns have the name 'a'"},
           {"yy,a\n1,2\n", "the nearest is 'yy'"},
           {"1,2\n3,4\n", "add a header"},
           {"y,a\n", "no rows"},
           {"y,a\nu,1\nv,2\nw,3\n", "multinomial"}}) {
    check_mentions(refusal_of(text), cause);
  }
  CHECK(table_in("y;a\n1;1,234\n", {.targets = {"y"}, .decimal = ','}).x.values[0] == 1.234);
}

TEST_CASE("levels are sorted or ordered, and are found again however a number is written") {
  const char* const text = "y,zip,ok,band\n1,10.0,TRUE,NA\n2,9.0,false,high\n3,10.0,True,low\n";
  TableOptions options{.targets = {"y"}, .categorical = {"zip"}};
  options.levels = {{"band", {"low", "unused", "high", "NA"}}};
  Model model;
  set_names(model, table_in(text, options).names);
  CHECK(feature_names(model) == std::vector<std::string>{"zip[9]", "zip[10]", "ok[False]",
                                                         "ok[True]", "band[low]", "band[high]",
                                                         "band[NA]"});
  const TableData fresh =
      table_in("band,more,OK,zip,y\nNA,,1,1e1,\nnew,,0,9,\n", {.model = &model});
  CHECK(by_name(fresh) == std::vector<RowValues>{{{"zip[10]", 1}, {"ok[True]", 1}, {"band[NA]", 1}},
                                                 {{"zip[9]", 1}, {"ok[False]", 1}}});
  check_mentions(fresh.warnings.back(), "unseen levels, which count as zero: 'new'");
  check_mentions(refusal_of("zip,ok\n9,1\n", {.model = &model}), "no column 'band'");
  options.levels = {{"band", {"low", "hihg", "NA"}}};
  check_mentions(refusal_of(text, options), "line 3: column 'band' has 'high', which is not among");
  check_mentions(table_in("y,a\n1,North\n2,north\n").warnings.at(0), "look alike");
}

TEST_CASE("side columns are no features, and a deleted row may lack values") {
  const TableData data = table_in(
      "y,w,site,dead,firm,a\nno,2,s,TRUE,7,1\n,0,,,,\nyes,1,r,FALSE,5,3\n",
      {.targets = {"y"}, .weights = "w", .events = "dead", .strata = "site", .labels = {"firm"}});
  CHECK(data.x.columns == 1);
  CHECK(data.names.class_names == std::vector<std::string>{"no", "yes"});
  CHECK(data.names.stratum_names == std::vector<std::string>{"r", "s"});
  CHECK(std::vector{data.y[2], data.weights[0], data.events[0], data.events[2], data.strata[0],
                    data.labels[0].numbers[2]} == std::vector<double>{1, 2, 1, 0, 1, 5});
  check_mentions(refusal_of("y,w\n1,1\n2,-1\n", {.targets = {"y"}, .weights = "w"}), "line 3");
}

TEST_CASE("random tables come back from any dialect, in any layout, from one file or two") {
  const std::vector<std::string> words{"a",    "b c",    "d,e", "f;g", "\"h\"",
                                       "i\nj", "\u00E9", "=k",  "l\tm"};
  for (unsigned seed = 0; seed < 200; ++seed) {
    CAPTURE(seed);
    std::mt19937 random(seed);
    const char separator = ",;\t|"[random() % 4];
    const char mark = random() % 2 == 0 ? '.' : ',';
    const std::string end = std::array{"\n", "\r\n", "\r"}.at(random() % 3);
    const auto cell = [&](const std::string& text) {
      if (text.find_first_of(std::string("\"\n") + separator) == std::string::npos &&
          random() % 3 > 0) {
        return text;
      }
      std::string escaped;
      for (const char c : text) escaped.append(c == '"' ? 2 : 1, c);
      return '"' + escaped + '"';
    };
    std::vector<RowValues> right(2 + random() % 30);
    const std::size_t columns = 2 + random() % 4;
    const std::size_t in_first = random() % 2 == 0 ? right.size() : right.size() / 2;
    std::array<std::string, 2> texts;
    const auto add_line = [&](std::size_t file, std::vector<std::string> cells) {
      if (file == 1) std::ranges::reverse(cells);
      texts.at(file) += fmt::format("{}{}", fmt::join(cells, std::string(1, separator)), end);
    };
    std::vector<std::string> names{"y"};
    while (names.size() < columns) names.push_back(fmt::format("c{}", names.size()));
    for (const std::size_t file : {0, 1}) add_line(file, names);
    for (std::size_t i = 0; i < right.size(); ++i) {
      std::vector<std::string> cells;
      for (std::size_t j = 0; j < columns; ++j) {
        const double value = 0.25 * static_cast<double>(random() % 9) - 1;
        std::string text = j % 2 == 1 ? words[random() % words.size()] : fmt::format("{}", value);
        if (j % 2 == 1) right[i][fmt::format("{}[{}]", names[j], text)] = 1;
        if (j % 2 == 0 && (value != 0 || j == 0)) right[i][names[j]] = value;
        std::ranges::replace(text, '.', mark);
        cells.push_back(cell(text));
      }
      add_line(i < in_first ? 0 : 1, cells);
    }
    const Scratch scratch;
    std::vector files{scratch.file(texts[0], "first")};
    if (in_first < right.size()) files.push_back(scratch.file(texts[1], "second"));
    const ReadOptions reading{.layout = static_cast<Layout>(random() % 4)};
    CHECK(by_name(read_table(files, {.targets = {"y"}}, reading)) == right);
  }
}

TEST_CASE("a table is told from LIBSVM text") {
  const Scratch scratch;
  for (const char* text : {"a,b\n1,2\n", "a\n1\n", "t,a\n2024-01-01 12:30,1\n"}) {
    CHECK(is_table(scratch.file(text)));
  }
  for (const char* text : {"title\n1 1:2\n", "1:2 3:4\n", "1\n0\n", "1 qid:a\n"}) {
    CHECK(!is_table(scratch.file(text)));
  }
}

TEST_CASE("hashed columns that hold nothing are left out, in either layout") {
  const std::vector<double> values{1, 2, 3};
  const std::vector<std::int64_t> wide{7, 1LL << 40, 7};
  const std::vector<std::int32_t> rows{0, 1, 0};
  const std::vector<std::int64_t> by_rows{0, 2, 3};
  const std::vector<std::int64_t> by_columns{0, 0, 2, 2, 3};
  const MatrixView csr{Layout::csr, 2, 1LL << 41, values, {}, by_rows, {}, wide};
  CHECK(is_mostly_unused(csr));
  CHECK(predict({.indices = {8, (1LL << 40) + 1}, .values = {1, 10}},
                without_unused_columns({csr})) == std::vector<double>{21, 3});
  const Dataset csc = without_unused_columns({{Layout::csc, 2, 4, values, rows, by_columns}});
  CHECK(csc.x.columns == 2);
  CHECK(predict({.indices = {2, 4}, .values = {1, 10}}, csc) == std::vector<double>{31, 2});
}

}  // namespace
}  // namespace grnm::testing
