#pragma once

#include <functional>
#include <grnm/communicator.hpp>
#include <string_view>

#include "process/console.hpp"
#include "process/outcome.hpp"
#include "process/watchdog.hpp"
#include "settings.hpp"

namespace grnm::cli {

/// What every command works with.
struct Session {
  Settings settings;
  Communicator* communicator;  ///< Null in `grnm`.
  bool leads;                  ///< Whether this is the one process that prints and writes.
  Progress progress{leads && !settings.quiet};
  Watchdog watchdog{leads, /*alone=*/processes() == 1};

  [[nodiscard]] int processes() const { return communicator != nullptr ? communicator->size() : 1; }

  /// Runs `work`, which must not communicate. If it fails on any rank, it does on all.
  void together(const std::function<void()>& work) const;

  void warn(std::string_view message) const;
  /// Prints a result that is meant for people, unless --quiet or a file goes to standard output.
  void summarise(std::string_view text) const;
  /// Runs `ending`, which prints and writes the results, in the leading process.
  Exit finish(const Watchdog::Ending& ending);
};

/// The whole of `grnm`, or of one rank of `grnm-mpi`.
Outcome run(int argc, char** argv, Communicator* communicator);

Exit run_fit(Session& session);
Exit run_predict(Session& session);
Exit run_path(Session& session);
Exit run_cv(Session& session);
Exit run_bench(Session& session);
Exit run_info(Session& session);
Exit run_show(Session& session);
Exit run_table(Session& session);
Exit run_convert(Session& session);

}  // namespace grnm::cli
