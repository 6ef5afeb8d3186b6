#include <fmt/format.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <array>
#include <grnm/error.hpp>
#include <span>

#include "flags.hpp"
#include "settings.hpp"
#include "values.hpp"

namespace grnm::cli {
namespace {

struct CommandHelp {
  Command command;
  const char* name;
  const char* purpose;
  const char* examples;  // {0} stands for the way to start the program.
};

constexpr std::array<CommandHelp, 9> commands{{
    {Command::fit, "fit", "Fit a linear model, certified by its duality gap",
     "  {0} fit train.svm --l1 0.001 -o model.json\n"
     "  {0} fit part1.svm.gz part2.svm.gz --l1-rel 0.01 --l2 1e-6 --json\n"
     "  {0} fit counts.svm --loss poisson --offsets log-exposure.txt --lower 0\n"
     "  {0} fit claims.csv --target claims --exposure col:years --loss poisson --drop id"},
    {Command::predict, "predict", "Predict with a model, or measure how well it does",
     "  {0} predict model.json test.svm > predictions.txt\n"
     "  {0} predict model.json test.svm --json\n"
     "  {0} predict model.json new.csv --exposure col:years"},
    {Command::path, "path", "Fit a model for each of a falling series of l1 or l2",
     "  {0} path train.svm --count 50 --min-rel 0.001 --plot path.svg"},
    {Command::cv, "cv", "Choose l1 or l2 by cross-validation, and refit on all rows",
     "  {0} cv train.svm --folds 10 -o model.json --plot validation.svg\n"
     "  {0} cv train.svm --over l2 --metric auc"},
    {Command::bench, "bench", "Race the solvers on your own data",
     "  {0} bench train.svm --plot race.svg     # with no penalty given: --l1-rel 0.01\n"
     "  {0} bench train.svm --l2 1e-4 --solver newton,fista --max-time 60\n"
     "  {0} bench a.svm b.svm --each --l1-rel 0.01,0.001 --repeats 3 --profile profile.svg"},
    {Command::info, "info", "Check a data set and describe it", "  {0} info train.svm"},
    {Command::show, "show", "Print a model's weights, by name if it has names",
     "  {0} show model.json --top 20\n"
     "  {0} show model.json --coefficients weights.csv"},
    {Command::table, "table", "Standard errors, tests and intervals for a fit with no l1 term",
     "  {0} table model.json train.svm\n"
     "  {0} table model.json train.svm --clusters firms.txt --coefficients table.csv"},
    {Command::convert, "convert", "Parse a data set once, into an .npz that loads at once",
     "  {0} convert train.svm.bz2 train.npz\n"
     "  {0} fit train.npz --l1-rel 0.01"},
}};

constexpr const char* overview =
    "Examples:\n"
    "  {0} fit train.svm --l1-rel 0.01 -o model.json\n"
    "  {0} fit --help\n\n"
    "Exit status: 0 done; 1 bad input, or a failed read or write; 2 bad usage;\n"
    "3 stopped short, with the last iterate written and marked.";

// Pairs of flags that contradict each other.
constexpr std::array<std::array<const char*, 2>, 4> rivals{{{"--l1", "--l1-rel"},
                                                            {"--probabilities", "--scores"},
                                                            {"--survival", "--scores"},
                                                            {"--survival", "--probabilities"}}};

// CLI11 reads "[a,b]" as a list and "++" as the end of a command, so it is shown such a word behind
// a control character. A word that starts with that character gets a second one.
constexpr char shield = '\x1F';

std::string unshielded(std::string word) {
  if (word.starts_with(shield)) word.erase(0, 1);
  return word;
}

// In reverse, as CLI11 takes them. It would give the next word to a flag written as "--flag=".
std::vector<std::string> words_of(int argc, char** argv) {
  std::vector<std::string> words;
  bool flags_ended = false;
  for (const std::string word : std::span(argv, argc).subspan(std::min(argc, 1))) {
    flags_ended |= word == "--";
    if (!flags_ended && word.starts_with("--") && word.find('=') == word.size() - 1) {
      throw OptionError(fmt::format("{} has an empty value: is a shell variable not set?", word));
    }
    const bool special = word.starts_with('[') || word.starts_with(shield) || word == "++";
    words.push_back(special ? shield + word : word);
  }
  std::ranges::reverse(words);
  return words;
}

void store(const Flag& flag, const std::string& value) {
  try {
    flag.setter.set(unshielded(value));
  } catch (const OptionError& error) {
    throw CLI::ValidationError(flag.name(), error.what());
  }
}

void add_flag(CLI::App& app, const Flag& flag, const std::string& group) {
  const auto store_each = [flag](const CLI::results_t& values) {
    for (const std::string& value : values) store(flag, value);
    return true;
  };
  auto* option = app.add_option(flag.names, CLI::callback_t(store_each), flag.help);
  option->group(group)->type_name(flag.value);
  flag.setter.repeats ? option->take_all() : option->take_last();
  if (flag.value.empty()) option->expected(0)->disable_flag_override();
}

// DATA takes all the words that are left, so it hands the last to an operand that follows it.
void add_operands(CLI::App& app, const std::vector<Flag>& operands) {
  for (const Flag& operand : operands) {
    if (operand.names != "DATA") {
      add_flag(app, operand, "Files");
      app.get_option(operand.names)->required(&operand == operands.data());
      continue;
    }
    const auto store_all = [operand, last = operands.back()](const CLI::results_t& values) {
      if (last.names != operand.names && values.size() < 2) throw CLI::RequiredError(last.names);
      for (const auto& value : values) store(&value == &values.back() ? last : operand, value);
      return true;
    };
    auto* option = app.add_option(operand.names, CLI::callback_t(store_all), operand.help);
    option->expected(1, -1)->allow_extra_args()->required();
  }
}

void add_command(CLI::App& program, const CommandHelp& help, const char* start,
                 Settings& settings) {
  auto& app = *program.add_subcommand(help.name, help.purpose)->group("Commands");
  app.footer("Examples:\n" + fmt::format(fmt::runtime(help.examples), start));
  std::vector<Flag> all = operands_of(help.command, settings);
  add_operands(app, all);
  for (const auto& group : flags_of(help.command, settings)) {
    for (const auto& flag : group.flags) add_flag(app, all.emplace_back(flag), group.title);
  }
  for (const auto& [first, second] : rivals) {
    auto* one = app.get_option_no_throw(first);
    auto* other = app.get_option_no_throw(second);
    if (one != nullptr && other != nullptr) one->excludes(other);
  }
  app.callback([&settings, &help, all] {
    settings.command = help.command;
    for (const Flag& flag : all) {
      if (flag.setter.access == Access::none) continue;
      for (const Path& file : flag.setter.files()) {
        if (!file.empty()) settings.files.push_back({flag.name(), file, flag.setter.access});
      }
    }
  });
}

// These shape the default grid, which a list replaces.
void refuse_two_grids(const CLI::App& command, const PathOptions& path) {
  const Strength over = runs_over(path);
  std::string list = fmt::format("--{}", name(over));
  std::ranges::replace(list, '_', '-');
  for (const char* flag : {"--count", "--min-rel"}) {
    const auto* option = command.get_option_no_throw(flag);
    if (option != nullptr && option->count() > 0 && command.count(list) > 0) {
      throw CLI::ExcludesError(list, flag);
    }
  }
}

// CLI11 would list each flag's rivals and "REQUIRED" after its name.
struct PlainHelp : CLI::Formatter {
  PlainHelp() {
    column_width(26);
    label("SUBCOMMAND", "COMMAND");
    label("Positionals", "Files");
  }
  std::string make_option_opts(const CLI::Option* option) const override {
    return option->get_type_size() == 0 ? "" : " " + option->get_type_name();
  }
};

std::string complaint(const CLI::App& app, const CLI::ParseError& error) {
  const auto chosen = app.get_subcommands();
  if (!chosen.empty()) {
    return fmt::format("{} (see {} {} --help)", error.what(), app.get_name(),
                       chosen[0]->get_name());
  }
  const auto words = app.remaining();
  return fmt::format("{} (see {} --help)",
                     words.empty() ? "no command given" : "unknown command \"" + words[0] + "\"",
                     app.get_name());
}

}  // namespace

std::variant<Settings, std::string> parse_arguments(int argc, char** argv, Program program) {
  const bool distributed = program == Program::grnm_mpi;
  const char* start = distributed ? "mpirun -n 4 grnm-mpi" : "grnm";
  CLI::App app("Sparse linear models by the generalized regularized Newton method",
               distributed ? "grnm-mpi" : "grnm");
  app.formatter(std::make_shared<PlainHelp>());
  app.set_version_flag("--version",
                       fmt::format("{} {}\nBLAS: {}", app.get_name(), version(), blas_name()));
  app.require_subcommand(1);
  app.footer(fmt::format(overview, start));

  Settings settings;
  for (const auto& help : commands) {
    if (distributed && help.command != Command::fit && help.command != Command::path) continue;
    add_command(app, help, start, settings);
  }
  try {
    app.parse(words_of(argc, argv));
    refuse_two_grids(*app.get_subcommands().front(), settings.path);
  } catch (const CLI::CallForHelp&) {
    return app.help();
  } catch (const CLI::CallForVersion&) {
    return app.version() + "\n";
  } catch (const CLI::ParseError& error) {
    std::string message = complaint(app, error);
    std::erase(message, shield);
    throw OptionError(message);
  }
  return settings;
}

}  // namespace grnm::cli
