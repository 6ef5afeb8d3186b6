#include "outputs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <grnm/error.hpp>
#include <grnm/io.hpp>
#include <system_error>
#include <vector>

namespace grnm::cli {
namespace {

namespace fs = std::filesystem;

bool is_pipe(const Path& file) {
  std::error_code ignored;
  return file == "-" || fs::is_other(file, ignored);
}

// Also by another name, and before either exists. A device such as /dev/null may be shared.
bool same_file(const Path& one, const Path& other) {
  std::error_code error;
  if (fs::exists(one, error)) {
    return fs::is_regular_file(one, error) && fs::equivalent(one, other, error);
  }
  const auto place = [&](const Path& file) {
    return fs::weakly_canonical(fs::absolute(file, error), error);
  };
  return place(one) == place(other) && !error;
}

void check_pipes(const Settings& settings, int processes) {
  const FileUse* reader = nullptr;
  for (const FileUse& use : settings.files) {
    if (use.writes() || !is_pipe(use.file)) continue;
    if (processes > 1 && use.flag != "DATA") {
      throw OptionError(fmt::format("{} {} is a pipe, but every rank must read it: give a file",
                                    use.flag, use.file.string()));
    }
    if (use.file != "-") continue;
    if (reader != nullptr) {
      throw OptionError(
          fmt::format("{} and {} are both standard input, which can be read only once",
                      reader->flag, use.flag));
    }
    reader = &use;
  }
}

void refuse_if_shared(const FileUse& output, const FileUse& other) {
  const bool resumes = output.access == Access::iterate &&
                       (other.access == Access::iterate || other.access == Access::start);
  const Path file = other.file == "-" && !other.writes() ? "/dev/stdin" : other.file;
  if (resumes || !same_file(output.file, file)) return;
  throw OptionError(fmt::format("{}: {} and {} are the same file: choose another name for {}",
                                output.file.string(), output.flag, other.flag, output.flag));
}

}  // namespace

void check_files(const Settings& settings, int processes) {
  check_pipes(settings, processes);
  for (const FileUse& output : settings.files) {
    if (!output.writes()) continue;
    if (settings.json) refuse_if_shared(output, {"--json", "-", Access::write});
    for (const FileUse& other : settings.files) {
      if (&other != &output) refuse_if_shared(output, other);
    }
    check_writable(output.file);
  }
}

Results& Results::model(const Fit& fit) {
  const Settings& s = session_.settings;
  if (!s.output.empty()) {
    items_.push_back({s.output, [&] { save_model(fit, s.output, s.model_format); }});
  }
  if (s.checkpoint.empty() || (!s.output.empty() && same_file(s.checkpoint, s.output)))
    return *this;
  // Its failure is only a warning, unless the model has no other file.
  const auto checkpoint = [&] {
    try {
      save_model(fit, s.checkpoint);
    } catch (const Error& error) {
      if (s.output.empty()) throw;
      session_.warn(error.what());
    }
  };
  items_.push_back({s.checkpoint, checkpoint});
  return *this;
}

Results& Results::file(const Path& file, Text content) {
  if (file.empty()) return *this;
  items_.push_back({file, [file, text = std::move(content)] { write_file(file, text()); }});
  return *this;
}

void Results::write(const Text& json, const Text& text) {
  items_.push_back(
      {"-", [&] { session_.settings.json ? print(json()) : session_.summarise(text()); }});
  std::stable_partition(items_.begin(), items_.end(),
                        [](const Item& item) { return !is_pipe(item.file); });
  Outcome first;
  for (const Item& item : items_) {
    Outcome outcome = attempt([&] {
      item.write();
      return Exit::done;
    });
    if (outcome.failed() && is_closed_output(item.file)) outcome.error.clear();
    if (first.error.empty() && outcome.failed()) {
      first = outcome;
    } else if (!outcome.error.empty()) {
      session_.warn(outcome.error);
    }
  }
  if (first.failed()) throw Failure{first};
}

Exit verdict(const Summary& summary, const Session& session) {
  if (summary.status == Status::converged) return Exit::done;
  session.warn(fmt::format("{}: {}", name(summary.status), summary.message));
  return Exit::stopped_short;
}

}  // namespace grnm::cli
