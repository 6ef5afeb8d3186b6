// The curves of a race as CSV, out and in.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <grnm/bench.hpp>
#include <map>

#include "io/fault.hpp"
#include "io/text/input.hpp"
#include "io/text/lines.hpp"
#include "io/text/tokens.hpp"

namespace grnm {
namespace {

std::string csv_cell(std::string_view text) {
  if (text.find_first_of(",\"\r\n") == std::string_view::npos) return std::string(text);
  std::string cell = "\"";
  for (const char letter : text) {
    cell.append(letter == '"' ? 2 : 1, io::is_line_end(letter) ? ' ' : letter);
  }
  return cell + '"';
}

template <class T>
std::string csv_cell(const std::optional<T>& value) {
  return value ? fmt::format("{}", *value) : "";
}

std::vector<std::string> csv_cells(std::string_view line) {
  std::vector<std::string> cells(1);
  bool quoted = false;
  char previous = 0;
  for (const char letter : line) {
    if (letter == '"') {
      if (!quoted && previous == '"') cells.back() += letter;
      quoted = !quoted;
    } else if (letter == ',' && !quoted) {
      cells.emplace_back();
    } else if (quoted || !io::is_blank(letter) || !cells.back().empty()) {
      cells.back() += letter;
    }
    previous = letter;
  }
  if (quoted) throw io::Fault("a quote is not closed", 1);
  for (std::string& cell : cells) cell.erase(cell.find_last_not_of(" \t") + 1);
  return cells;
}

/// Takes the lines of a file in turn. A Fault is on line 1.
class CurveReader {
 public:
  void read(std::string_view line) {
    if (line.starts_with("\xEF\xBB\xBF")) line.remove_prefix(3);
    if (std::ranges::all_of(line, io::is_blank)) return;
    cells_ = csv_cells(line);
    heads_.empty() ? read_heads() : read_point();
  }

  std::vector<OutsideCurve> curves;

 private:
  void read_heads() {
    heads_ = cells_;
    for (const char* needed : {"solver", "seconds", "objective"}) {
      if (std::ranges::count(heads_, needed) == 1) continue;
      throw io::Fault(fmt::format("the heading needs one column \"{}\", as in "
                                  "solver,seconds,objective",
                                  needed),
                      1);
    }
  }

  void read_point() {
    if (cells_.size() != heads_.size()) {
      throw io::Fault(
          fmt::format("it has {} fields, and the heading {}", cells_.size(), heads_.size()), 1);
    }
    if (cell("solver").empty()) throw io::Fault("the solver has no name", 1);
    const auto seconds = amount("seconds");
    const auto objective = io::parse_number(cell("objective"));
    if (!seconds) throw io::Fault("the seconds are missing", 1);
    if (!objective) refuse("objective", "a number");
    const auto [place, fresh] =
        places_.try_emplace({cell("problem"), cell("solver")}, curves.size());
    if (fresh) curves.push_back({cell("problem"), cell("solver")});
    std::vector<RacePoint>& trace = curves[place->second].trace;
    trace.push_back({whole("iteration").value_or(std::ssize(trace)), *seconds, amount("passes"),
                     *objective, 0, amount("gap"), whole("nonzeros")});
  }

  [[nodiscard]] std::string cell(std::string_view head) const {
    const auto found = std::ranges::find(heads_, head);
    return found != heads_.end() ? cells_[found - heads_.begin()] : "";
  }

  [[noreturn]] void refuse(std::string_view head, std::string_view wanted) const {
    throw io::Fault(fmt::format("{} is {}, not {}", head, io::quote(cell(head)), wanted), 1);
  }

  [[nodiscard]] std::optional<double> amount(std::string_view head) const {
    const std::string text = cell(head);
    const auto value = io::parse_number(text);
    if (text.empty() || io::marks_missing(text) || (value && std::isnan(*value))) return {};
    if (!value || !(*value >= 0 && *value < 1e18)) refuse(head, "a finite number from 0 up");
    return value;
  }

  [[nodiscard]] std::optional<Count> whole(std::string_view head) const {
    const auto value = amount(head);
    return value ? std::optional(static_cast<Count>(*value)) : std::nullopt;
  }

  std::vector<std::string> heads_, cells_;
  std::map<std::pair<std::string, std::string>, std::size_t> places_;
};

}  // namespace

std::string GRNM_ABI::trace_csv(std::span<const Race> races) {
  std::string csv = "problem,solver,iteration,seconds,passes,objective,excess,gap,nonzeros\n";
  for (const Race& race : races) {
    for (const SolverRun& run : race.runs) {
      const std::string names = csv_cell(race.problem) + ',' + csv_cell(run.solver);
      for (const RacePoint& at : run.trace) {
        csv += fmt::format("{},{},{},{},{},{},{},{}\n", names, at.iteration, at.seconds,
                           csv_cell(at.passes), at.objective, at.excess, csv_cell(at.gap),
                           csv_cell(at.nonzeros));
      }
    }
  }
  return csv;
}

std::vector<OutsideCurve> GRNM_ABI::read_curves(const std::filesystem::path& file) {
  return io::naming_file(io::input_name(file), [&] {
    io::Input input(file);
    io::ChunkReader chunks(input.text(), io::default_chunk_bytes);
    CurveReader reader;
    Count lines = 0;
    try {
      for (io::Chunk chunk; chunks.next(chunk);) {
        for (; !chunk.text.empty(); ++lines) reader.read(io::take_line(chunk.text));
      }
    } catch (const io::Fault& fault) {
      throw fault.after(lines);
    }
    if (reader.curves.empty()) throw io::Fault("has no rows of solver,seconds,objective");
    return std::move(reader.curves);
  });
}

std::vector<std::string> GRNM_ABI::add_curves(std::span<Race> races,
                                              std::span<const OutsideCurve> curves) {
  std::vector<std::string> problems;
  for (const Race& race : races) problems.push_back(race.problem);
  std::vector<std::string> warnings;
  for (const auto& [problem, solver, trace] : curves) {
    const auto race = problem.empty() && races.size() == 1
                          ? races.begin()
                          : std::ranges::find(races, problem, &Race::problem);
    if (race != races.end()) {
      add_run(*race, solver, trace);
    } else {
      warnings.push_back(
          fmt::format("a curve of {} is left out: its problem, \"{}\", is not one of \"{}\"",
                      solver, problem, fmt::join(problems, "\", \"")));
    }
  }
  return warnings;
}

}  // namespace grnm
