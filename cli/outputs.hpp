#pragma once

#include <functional>
#include <grnm/model.hpp>
#include <string>
#include <vector>

#include "session.hpp"

namespace grnm::cli {

/// Refuses, before any work is done, an output that cannot be written or that would replace an
/// input or another output, and a pipe that cannot be read as it is asked to be.
void check_files(const Settings& settings, int processes);

/// The results of a command. One that cannot be written does not keep the others from their files.
class Results {
 public:
  using Text = std::function<std::string()>;

  explicit Results(const Session& session) : session_(session) {}

  /// For where -o and --checkpoint say. `fit` must outlive this.
  Results& model(const Fit& fit);
  /// Nothing if `file` is empty.
  Results& file(const Path& file, Text content);

  /// Writes the files, then whatever may block on a pipe, then prints one of the two summaries.
  /// Throws the first failure, and warns of the others.
  void write(const Text& json, const Text& text);

 private:
  struct Item {
    Path file;
    std::function<void()> write;
  };

  const Session& session_;
  std::vector<Item> items_;
};

/// Warns of a fit that stopped short, and gives the exit status that goes with it.
Exit verdict(const Summary& summary, const Session& session);

}  // namespace grnm::cli
