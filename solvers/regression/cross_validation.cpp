#include <fmt/core.h>

#include <atomic>
#include <future>
#include <grnm/error.hpp>
#include <numeric>
#include <random>

#include "objective/labels.hpp"
#include "regression/regression.hpp"

namespace grnm {
namespace {

// Shuffles the rows and deals them out in turn, class by class if there are classes.
std::vector<int> deal_folds(const Rows& rows, bool stratified, const CvOptions& options) {
  std::vector<Index> order;
  for (Index i = 0; i < rows.count(); ++i) {
    if (rows.weights()[i] > 0) order.push_back(i);
  }
  if (options.folds < 2)
    throw OptionError(fmt::format("folds is {}: use 2 or more", options.folds));
  if (options.folds > std::ssize(order)) {
    throw Error(fmt::format("{} rows cannot fill {} folds", order.size(), options.folds));
  }
  std::mt19937_64 random(options.seed);  // std::shuffle differs between standard libraries.
  for (std::size_t k = order.size(); k > 1; --k) std::swap(order[k - 1], order[random() % k]);
  if (stratified) std::ranges::stable_sort(order, {}, [&](Index i) { return rows.y()[i]; });
  std::vector<int> folds(rows.count());
  for (std::size_t k = 0; k < order.size(); ++k)
    folds[order[k]] = static_cast<int>(k % options.folds);
  return folds;
}

int count_folds(std::span<const int> folds, const Rows& rows) {
  if (std::ssize(folds) != rows.count()) {
    throw Error(fmt::format("there are {} fold numbers for {} rows", folds.size(), rows.count()));
  }
  const auto [least, most] = std::ranges::minmax(folds);
  if (least < 0 || most < 1 || most >= rows.count()) {
    throw Error(
        fmt::format("the fold numbers go from {} to {}: number two or more from 0", least, most));
  }
  Vector weights(most + 1);
  for (Count i = 0; i < rows.count(); ++i) weights[folds[i]] += rows.weights()[i];
  if (const auto empty = std::ranges::find(weights, 0.0); empty != weights.end()) {
    throw Error(fmt::format("fold {} has no row with a weight", empty - weights.begin()));
  }
  return most + 1;
}

/// The paths of all folds. A fold is the whole matrix with weight 0 on the rows that it holds out.
class Folds {
 public:
  Folds(const Data& data, const FitOptions& options, std::vector<int> fold_of_row, int count,
        ConstSpan l1, double l2_per_l1)
      : data_(data),
        options_(options),
        fold_of_row_(std::move(fold_of_row)),
        l1_(l1),
        l2_per_l1_(l2_per_l1),
        losses_(count),
        statuses_(count, Status::converged) {}

  /// The calling thread only watches, so that it can always answer an interrupt.
  void run(const PathOptions& path) {
    const int threads = thread_count();
    auto work = std::async(std::launch::async, [&] { run_all(threads); });
    const auto report = [&] {
      if (path.progress) path.progress(done_, losses_.size() * l1_.size());
    };
    try {
      while (work.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready) {
        if (options_.interrupt && options_.interrupt()) stop_ = true;
        report();
      }
    } catch (...) {
      stop_ = true;
      throw;
    }
    work.get();
    report();
  }

  std::vector<Vector>& losses() { return losses_; }
  [[nodiscard]] Status status() const {
    for (const Status status : statuses_) {
      if (status != Status::converged) return status;
    }
    return Status::converged;
  }

 private:
  // Whole rounds give each fold a thread; the folds left over share the threads, one at a time.
  void run_all(int threads) {
    const ThreadScope scope(threads);
    const int count = static_cast<int>(losses_.size());
    const int together = 2 * (count % threads) > threads ? count : count - count % threads;
    run_parts(together, [&](int fold) { run_fold(fold); });
    for (int fold = together; fold < count; ++fold) run_fold(fold);
  }

  void run_fold(int fold) {
    Vector kept(fold_of_row_.size());
    Vector held_out(kept.size());
    for (std::size_t i = 0; i < kept.size(); ++i) {
      (fold_of_row_[i] == fold ? held_out : kept)[i] = data_.weights.empty() ? 1 : data_.weights[i];
    }
    Data training = data_;
    training.weights = kept;
    FitOptions options = options_;
    options.threads = 0;
    options.callback = {};
    options.interrupt = [&] { return stop_.load(); };
    options.max_time = std::max(options_.max_time - clock_.seconds(), 0.0);
    Regression regression(training, options);
    const Rows test = regression.problem().rows().reweighted(held_out);
    RowState state(test.scores());
    regression.follow(l1_, l2_per_l1_, [&](const Fit& fit) {
      std::ranges::copy(regression.scores(), state.z.begin());
      losses_[fold].push_back(test.evaluate(state));
      if (fit.summary.status != Status::converged) statuses_[fold] = fit.summary.status;
      ++done_;
    });
  }

  const Data& data_;
  const FitOptions& options_;
  std::vector<int> fold_of_row_;
  ConstSpan l1_;
  double l2_per_l1_;
  Clock clock_;
  std::vector<Vector> losses_;
  std::vector<Status> statuses_;
  std::atomic<std::size_t> done_ = 0;
  std::atomic<bool> stop_ = false;
};

// Fills in the curve and the two choices, over the l1 values that every fold reached.
void summarise(CrossValidation& cv) {
  std::size_t reached = cv.l1.size();
  for (const Vector& losses : cv.fold_losses) reached = std::min(reached, losses.size());
  cv.l1.resize(reached);
  for (Vector& losses : cv.fold_losses) losses.resize(reached);
  const double folds = real(cv.fold_losses.size());
  for (std::size_t k = 0; k < reached; ++k) {
    double mean = 0;
    double squares = 0;
    for (const Vector& losses : cv.fold_losses) mean += losses[k] / folds;
    for (const Vector& losses : cv.fold_losses) squares += square(losses[k] - mean);
    cv.mean.push_back(mean);
    cv.se.push_back(std::sqrt(squares / (folds - 1) / folds));
  }
  const auto best = std::ranges::min_element(cv.mean) - cv.mean.begin();
  cv.best_l1 = cv.l1_1se = cv.l1[best];
  for (std::size_t k = 0; k < reached; ++k) {
    if (cv.mean[k] <= cv.mean[best] + cv.se[best]) cv.l1_1se = std::max(cv.l1_1se, cv.l1[k]);
  }
}

}  // namespace

CrossValidation cross_validate(const Data& data, const FitOptions& options,
                               const PathOptions& path_options, const CvOptions& cv_options) {
  if (options.communicator != nullptr && options.communicator->size() > 1) {
    throw OptionError("cross-validation runs in one process: leave the communicator unset");
  }
  Regression whole(data, options);
  const Rows& rows = whole.problem().rows();
  const Targets targets = whole.problem().traits().targets;
  auto fold_of_row = cv_options.fold_of_row;
  if (fold_of_row.empty()) {
    const bool classes = targets == Targets::two_classes || targets == Targets::classes;
    fold_of_row = deal_folds(rows, classes, cv_options);
  }
  const int count = count_folds(fold_of_row, rows);

  CrossValidation cv{.l1 = whole.grid(path_options)};
  const Vector grid = cv.l1;
  Folds folds(data, options, std::move(fold_of_row), count, grid, path_options.l2_per_l1);
  folds.run(path_options);
  cv.fold_losses = std::move(folds.losses());
  summarise(cv);
  const double l1 = cv_options.one_standard_error ? cv.l1_1se : cv.best_l1;
  cv.fit = whole.solve(l1, options.l2 + path_options.l2_per_l1 * l1);
  cv.status = folds.status() != Status::converged ? folds.status() : cv.fit.summary.status;
  return cv;
}

}  // namespace grnm
