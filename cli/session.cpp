#include "session.hpp"

#include <array>
#include <string>
#include <utility>

#include "outputs.hpp"
#include "process/memory.hpp"

namespace grnm::cli {

void Session::together(const std::function<void()>& work) const {
  if (processes() == 1) return work();
  const Outcome mine = attempt([&] {
    work();
    return Exit::done;
  });
  const std::string text = mine.failed() ? static_cast<char>(mine.exit) + mine.error + '\0' : "";
  const std::vector<std::byte> all = communicator->gather(std::as_bytes(std::span(text)));
  if (all.empty()) return;
  throw Failure{{static_cast<Exit>(all.front()), reinterpret_cast<const char*>(&all[1])}};
}

void Session::warn(std::string_view message) const {
  if (leads) complain("warning: " + std::string(message));
}

void Session::summarise(std::string_view text) const {
  const Settings& s = settings;
  const bool taken = s.output == "-" || s.trace == "-" || s.plot == "-" || s.coefficients == "-" ||
                     s.covariance == "-" || s.race.profile == "-";
  if (!s.quiet && !taken) print(text);
}

Exit Session::finish(const Watchdog::Ending& ending) {
  return leads ? watchdog.finish(ending) : Exit::done;
}

Outcome run(int argc, char** argv, Communicator* communicator) {
  tune_heap();
  const bool leads = communicator == nullptr || communicator->rank() == 0;
  return attempt([&] {
    catch_signals();
    auto request =
        parse_arguments(argc, argv, communicator != nullptr ? Program::grnm_mpi : Program::grnm);
    if (const auto* help = std::get_if<std::string>(&request)) {
      if (leads) print(*help);
      return Exit::done;
    }
    Session session{std::get<Settings>(std::move(request)), communicator, leads};
    session.together([&] {
      if (leads) check_files(session.settings, session.processes());
    });
    // In the order of Command.
    constexpr std::array runners{run_fit,  run_predict, run_path,  run_cv,     run_bench,
                                 run_info, run_show,    run_table, run_convert};
    return runners.at(static_cast<std::size_t>(session.settings.command))(session);
  });
}

}  // namespace grnm::cli
