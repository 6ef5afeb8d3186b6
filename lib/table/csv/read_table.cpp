#include <algorithm>
#include <array>
#include <deque>
#include <grnm/error.hpp>
#include <grnm/table.hpp>

#include "io/text/input.hpp"
#include "io/text/lines.hpp"
#include "io/text/tokens.hpp"
#include "table/csv/meaning.hpp"
#include "table/names.hpp"

namespace grnm {
namespace table {
namespace {

// A column of numbers that goes into a member of Data.
struct SideColumn {
  std::string TableOptions::*column;
  std::span<const double> Data::*member;
  const char* as;
  bool deletes;  // Whether 0 deletes a row. These come first, since such a row may lack the others.
};

constexpr std::array<SideColumn, 5> side_columns{{
    {&TableOptions::weights, &Data::weights, "for the weights", true},
    {&TableOptions::exposure, &Data::exposure, "for the exposure", true},
    {&TableOptions::offsets, &Data::offsets, "for the offsets", false},
    {&TableOptions::events, &Data::events, "for the events", false},
    {&TableOptions::start, &Data::start, "for the start times", false},
}};

struct TableStorage {
  std::shared_ptr<const void> matrix;
  std::deque<Vector> columns;
};

std::vector<std::string> expected_names(const TableOptions& options) {
  std::vector<std::string> names = options.targets;
  if (options.model != nullptr) {
    for (const TableColumn& column : options.model->columns) names.push_back(column.name);
  }
  return names;
}

void require_sound_options(const TableOptions& options, const ReadOptions& reading) {
  if (options.decimal != 0 && options.decimal != '.' && options.decimal != ',') {
    throw OptionError("the decimal mark must be a point or a comma");
  }
  if (options.separator == '"' || io::is_line_end(options.separator)) {
    throw OptionError("the separator cannot be a quote or a line end");
  }
  if (reading.communicator != nullptr && reading.communicator->size() > 1) {
    throw OptionError("a table is read by one process: convert it to .npz for several");
  }
  if (options.model != nullptr && options.model->columns.empty()) {
    throw Error("the model has no names of columns to find in a table: give LIBSVM text or .npz");
  }
}

class TableReading {
 public:
  TableReading(std::span<const std::filesystem::path> files, const TableOptions& options,
               const ReadOptions& reading)
      : options_(options),
        model_(options.model),
        sheet_(files, options, expected_names(options), reading),
        targets_(options.targets),
        is_feature_(sheet_.header().names.size(), 1),
        declared_(is_feature_.size()),
        orders_(is_feature_.size()) {
    choose_targets();
    choose_side_columns();
    model_ != nullptr ? choose_fitted_features() : choose_features();
    sheet_.read();
    take_side_columns();
    take_targets();
    take_features(reading);
    sheet_.require_one_decimal_mark();
  }

  TableData finish() && {
    data_.warnings.insert(data_.warnings.begin(), sheet_.warnings.begin(), sheet_.warnings.end());
    data_.storage = storage_;
    return std::move(data_);
  }

 private:
  void choose_apart(const std::string& name, const char* as, bool is_text, bool exact = false) {
    sheet_.choose(name, as, is_text, exact);
    is_feature_[sheet_.require(name, as)] = 0;
  }

  void choose_targets() {
    if (model_ != nullptr && targets_.empty()) {
      const auto present = [&](const std::string& name) { return sheet_.has(name); };
      if (std::ranges::all_of(model_->target_names, present)) targets_ = model_->target_names;
    }
    const bool named = model_ != nullptr && !model_->class_names.empty();
    for (const std::string& name : targets_) choose_apart(name, "for the target", named, true);
  }

  void choose_side_columns() {
    for (const SideColumn& side : side_columns) {
      if (!(options_.*side.column).empty()) choose_apart(options_.*side.column, side.as, false);
    }
    if (!options_.strata.empty()) choose_apart(options_.strata, "for the strata", true);
    for (const std::string& name : options_.labels) choose_apart(name, "for labels", true);
  }

  void choose_fitted_features() {
    for (const auto& [name, levels] : model_->columns) {
      sheet_.choose(name, "that the model has", !levels.empty());
      features_.push_back(name);
    }
  }

  void choose_features() {
    for (const std::string& name : options_.drop) is_feature_[sheet_.require(name, "to drop")] = 0;
    for (const std::string& name : options_.categorical) {
      declared_[sheet_.require(name, "to take as categorical")] = 1;
    }
    for (const auto& [name, order] : options_.levels) {
      const Count place = sheet_.require(name, "to give levels to");
      declared_[place] = 1;
      orders_[place] = &order;
    }
    const std::vector<std::string>& names = sheet_.header().names;
    for (std::size_t j = 0; j < names.size(); ++j) {
      if (names[j].empty()) {
        if (std::ranges::all_of(std::span(names).subspan(j), &std::string::empty)) break;
        sheet_.warn(-1, fmt::format("column {} has no name, as one of row names has none, and is "
                                    "left out",
                                    j + 1));
      } else if (is_feature_[j] != 0) {
        sheet_.choose(names[j], "that the first file has", declared_[j] != 0);
        features_.push_back(names[j]);
      }
    }
  }

  ConstSpan keep(Vector values) { return storage_->columns.emplace_back(std::move(values)); }

  void take_side_columns() {
    for (const SideColumn& side : side_columns) {
      if ((options_.*side.column).empty()) continue;
      Cells& cells = sheet_.cells(options_.*side.column);
      const ConstSpan numbers = meaning_.numbers(cells);
      data_.*side.member = keep({numbers.begin(), numbers.end()});
      if (!side.deletes) continue;
      const auto negative = std::ranges::find_if(numbers, [](double value) { return value < 0; });
      if (negative != numbers.end()) {
        throw Error(sheet_.at(negative - numbers.begin(),
                              fmt::format("column {} has {}, but must not be negative {}",
                                          in_quotes(cells.name()), *negative, side.as)));
      }
      meaning_.delete_rows(numbers);
    }
    if (!options_.strata.empty()) {
      data_.strata = take_labels(sheet_.cells(options_.strata), &Model::stratum_names,
                                 data_.names.stratum_names);
    }
    for (const std::string& name : options_.labels) {
      data_.labels.push_back(meaning_.labels(sheet_.cells(name)));
    }
  }

  ConstSpan take_labels(const Cells& cells, std::vector<std::string> Model::*fitted,
                        std::vector<std::string>& names) {
    Labels labels = model_ ? meaning_.labels(cells, model_->*fitted) : meaning_.labels(cells);
    if (model_ != nullptr) renumber(labels, model_->*fitted);
    names = std::move(labels.names);
    return keep(std::move(labels.numbers));
  }

  // New rows often have the target's column with nothing in it, which must not stop a prediction.
  void take_targets() {
    try {
      if (!targets_.empty()) read_targets();
    } catch (const Error& error) {
      if (!options_.targets.empty()) throw;
      sheet_.warnings.push_back(
          fmt::format("{}. The rows count as having no labels", error.what()));
    }
  }

  void read_targets() {
    for (const std::string& name : targets_) {
      data_.names.target_names.push_back(sheet_.cells(name).name());
    }
    if (targets_.size() == 1 && take_classes(sheet_.cells(targets_.front()))) return;
    Vector y(sheet_.rows() * targets_.size());
    for (std::size_t c = 0; c < targets_.size(); ++c) {
      const ConstSpan numbers = meaning_.numbers(sheet_.cells(targets_[c]));
      for (std::size_t i = 0; i < numbers.size(); ++i) y[i * targets_.size() + c] = numbers[i];
    }
    data_.y = keep(std::move(y));
    data_.outputs = static_cast<int>(targets_.size());
  }

  // A target that is nearly all numbers has a slip in it, unless the loss is one for many classes.
  bool take_classes(const Cells& cells) {
    if (!cells.is_text()) return false;
    std::vector<std::string> names;
    if (model_ != nullptr) {
      if (model_->class_names.empty()) return false;
      data_.y = take_labels(cells, &Model::class_names, names);
    } else {
      const bool numbers = meaning_.holds_numbers(cells, false);
      if (numbers && truth_of(cells.texts()[cells.codes.front()].cell)) return false;
      if (!numbers && options_.loss != Loss::multinomial && cells.texts().size() > 2 &&
          meaning_.holds_numbers(cells, true)) {
        return false;
      }
      const ConstSpan y = take_labels(cells, &Model::class_names, names);
      try {
        if (names.empty() || !takes_as_classes(options_.loss, names, numbers)) return false;
      } catch (const Error& error) {
        throw Error(
            sheet_.at(-1, fmt::format("column {}: {}", in_quotes(cells.name()), error.what())));
      }
      data_.y = y;
    }
    data_.names.class_names = std::move(names);
    return true;
  }

  ColumnView feature(std::size_t k, std::vector<Index>& codes) {
    Cells& cells = sheet_.cells(features_[k]);
    if (model_ != nullptr) {
      const auto& [name, levels] = model_->columns[k];
      if (levels.empty()) return {name, NumberCells{meaning_.numbers(cells)}};
      return {name, meaning_.levels(cells, false, levels, codes)};
    }
    const Count place = sheet_.header().find(features_[k]);
    const bool declared = declared_[place] != 0;
    if (!declared && !meaning_.holds_levels(cells)) {
      return {cells.name(), NumberCells{meaning_.numbers(cells)}};
    }
    const std::vector<std::string>* order = orders_[place];
    if (order == nullptr) return {cells.name(), meaning_.levels(cells, declared, {}, codes)};
    LevelCells levels = meaning_.levels(cells, declared, *order, codes);
    meaning_.impose_order(cells, *order, levels, codes);
    return {cells.name(), std::move(levels)};
  }

  void take_features(const ReadOptions& reading) {
    TableView view{.rows = sheet_.rows(), .weights = meaning_.kept()};
    std::vector<std::vector<Index>> codes(features_.size());
    for (std::size_t k = 0; k < features_.size(); ++k) view.columns.push_back(feature(k, codes[k]));
    TableData encoded = model_ ? encode(view, model_->columns, reading) : encode(view, {}, reading);
    data_.x = encoded.x;
    data_.names.columns = std::move(encoded.names.columns);
    data_.warnings = std::move(encoded.warnings);
    storage_->matrix = std::move(encoded.storage);
  }

  const TableOptions& options_;
  const Model* model_;
  Sheet sheet_;
  Interpreter meaning_{sheet_};
  std::vector<std::string> targets_;
  std::vector<std::string> features_;
  // These three have an entry for each column of the first file.
  std::vector<char> is_feature_;
  std::vector<char> declared_;
  std::vector<const std::vector<std::string>*> orders_;
  TableData data_;
  std::shared_ptr<TableStorage> storage_ = std::make_shared<TableStorage>();
};

// Whether the line is a label or an entry, followed by entries alone, and has at least one.
bool has_libsvm_entries(std::string_view line) {
  const auto is_entry = [](std::string_view token) {
    const std::size_t colon = token.find(':');
    return colon != std::string_view::npos && io::parse_number(token.substr(0, colon)) &&
           io::parse_number(token.substr(colon + 1));
  };
  const std::string_view first = io::take_token(line);
  bool found = is_entry(first);
  if (!found && !io::parse_number(first)) return false;
  for (auto token = io::take_token(line); !token.empty(); token = io::take_token(line)) {
    if (!is_entry(token) && !token.starts_with("qid:")) return line.empty() && found;
    found = true;
  }
  return found;
}

}  // namespace
}  // namespace table

TableData GRNM_ABI::read_table(std::span<const std::filesystem::path> files,
                               const TableOptions& options, const ReadOptions& reading) {
  if (files.empty()) throw OptionError("no data file was given");
  table::require_sound_options(options, reading);
  return io::naming_file(io::input_name(files.front()),
                         [&] { return table::TableReading(files, options, reading).finish(); });
}

TableData GRNM_ABI::read_table(const std::filesystem::path& file, const TableOptions& options,
                               const ReadOptions& reading) {
  return read_table(std::span(&file, 1), options, reading);
}

bool GRNM_ABI::is_table(const std::filesystem::path& file) {
  if (io::is_stream(file)) return false;
  return io::naming_file(io::input_name(file), [&] {
    io::Input input(file);
    std::string_view head = input.text().peek(io::default_chunk_bytes);
    if (head.starts_with("PK\x03\x04")) return false;
    bool has_words = false;
    while (!head.empty()) {
      const std::string line = io::content_of(io::take_line(head));
      if (table::has_libsvm_entries(line)) return false;
      has_words = has_words || (!line.empty() && !io::parse_number(table::trimmed(line)));
    }
    return has_words;
  });
}

}  // namespace grnm
