#include <fmt/format.h>
#include <fmt/ranges.h>

#include <atomic>
#include <future>
#include <grnm/error.hpp>
#include <utility>

#include "matrix/deleted_rows.hpp"
#include "regression/capabilities.hpp"
#include "regression/curve.hpp"
#include "regression/fold_models.hpp"
#include "regression/grid.hpp"
#include "regression/held_out.hpp"
#include "regression/metrics.hpp"
#include "regression/predict.hpp"

namespace grnm {
namespace {

// The share of `max_time` that is kept for the refit, which is one fit beside whole paths.
constexpr double refit_share = 0.1;

// The models of all folds may take as many bytes as the values of X, or this many.
constexpr double least_model_bytes = 64e6;

struct Curves {
  Curve loss;
  Curve chosen;  ///< Of the metric to choose by, if there is one; else of the loss again.
  Status status;
};

// A held-out mean has a sampling error of about 1 / sqrt(rows) of itself, so a fold's gap need only
// be a tenth of that. It pays where the support can be large: the last digits of such a lasso take
// most of its time. A caller who asks for more than the default gets it in the folds too.
double rough_tol(const Problem& problem, const Grid& grid) {
  constexpr Count large_support = 1000;
  const double tol = problem.options().tol;
  const Count rows = problem.total_rows();
  const bool large = std::min<Count>(rows, problem.variable_count()) > large_support;
  if (!large || grid.over() != Strength::l1 || tol < FitOptions{}.tol) return tol;
  return std::max(tol, std::min(1e-3, 0.1 / std::sqrt(real(rows))));
}

// The gap is relative to the objective, so it says little of a held-out loss below this share of
// it.
constexpr double least_loss_share = 0.3;

// Folds run in turn, so an interrupt may come before some have finished a fit. The curve is then
// that of the folds that went furthest, if there are two.
std::vector<Vector> without_idle(const std::vector<Vector>& folds) {
  std::vector<std::size_t> reached(folds.size());
  std::ranges::transform(folds, reached.begin(), &Vector::size);
  std::ranges::sort(reached, std::greater());
  if (reached.back() > 1 || reached[1] <= 1) return folds;
  std::vector<Vector> furthest = folds;
  std::erase_if(furthest, [&](const Vector& fold) { return fold.size() < reached[1]; });
  return furthest;
}

/// The paths of all folds.
class FoldPaths {
 public:
  FoldPaths(const Data& data, Regression& whole, const Folds& folds, const Grid& grid,
            const PathOptions& path, const std::string& metric)
      : data_(data),
        whole_(whole),
        folds_(folds),
        grid_(grid),
        path_(path),
        metric_name_(metric),
        latest_(folds.count),
        models_(folds.count, FoldModels(std::max(least_model_bytes, 8 * real(value_count(data.x))) /
                                        folds.count)),
        losses_(folds.count),
        metrics_(folds.count),
        tols_(folds.count, rough_tol(whole.problem(), grid)),
        statuses_(folds.count, Status::converged) {
    if (!metric.empty()) metric_ = find_metric(whole.problem().rows().loss(), metric);
  }

  /// Takes every fold on through these values of the grid's strength.
  /// The calling thread only watches, so that it can always answer an interrupt.
  Curves follow(ConstSpan values) {
    values_.insert(values_.end(), values.begin(), values.end());
    const int threads = thread_count();
    stop_ = whole_.interrupted();
    auto work = std::async(std::launch::async, [&] { run_all(threads); });
    const auto report = [&] {
      if (path_.progress) path_.progress(done_, losses_.size() * values_.size());
    };
    try {
      while (work.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready) {
        stop_ = whole_.interrupted();
        report();
      }
    } catch (...) {
      stop_ = true;
      throw;
    }
    work.get();
    report();
    const bool unfinished = ends_all_work(status());
    const auto curve = [&](const std::vector<Vector>& scores, bool higher) {
      return Curve(values_, unfinished ? without_idle(scores) : scores, higher, unfinished);
    };
    const Curve loss = curve(losses_, false);
    return {loss, metric_ ? curve(metrics_, higher_is_better(*metric_)) : loss, status()};
  }

  /// Each row's scores by the fold that held it out, at this point of the grid. They are NaN if no
  /// fold did, or if that fold was stopped before it had them.
  Vector predictions(std::size_t point) {
    const Count rows = data_.x.rows;
    const Count outputs = whole_.problem().rows().outputs();
    Vector result(rows * outputs, std::numeric_limits<double>::quiet_NaN());
    for (int fold = 0; fold < folds_.count; ++fold) {
      const Vector scores = scores_at(fold, point);
      for (Count i = 0; i < rows && !scores.empty(); ++i) {
        if (folds_.of_row[i] != fold) continue;
        for (Count c = 0; c < outputs; ++c) result[i * outputs + c] = scores[c * rows + i];
      }
    }
    return result;
  }

 private:
  Vector scores_at(int fold, std::size_t point) {
    const bool stopped = ends_all_work(statuses_[fold]);  // Its last fit is then unfinished.
    if (point + (stopped ? 1 : 0) >= losses_[fold].size()) return {};
    const auto& [kept_point, kept] = models_[fold].at_or_before(point);
    if (kept_point == point) return scores_of(kept, data_);
    const HeldOut held_out(data_, whole_.problem().blank_model(), folds_, fold);
    FitOptions options = options_of(fold);
    options.interrupt = [&] { return whole_.interrupted(); };
    options.max_time = whole_.seconds_left();
    options.warm_start = &kept;
    const Fit fit = Regression(held_out.training(), options).solve(grid_.at(values_[point]));
    return ends_all_work(fit.summary.status) ? Vector() : scores_of(fit.model, data_);
  }

  [[nodiscard]] FitOptions options_of(int fold) const {
    FitOptions options = whole_.problem().options();
    options.loss = whole_.problem().blank_model().loss;  // A fold's labels might suggest another.
    options.tol = tols_[fold];
    options.threads = 0;
    options.callback = {};
    return options;
  }

  [[nodiscard]] Status status() const {
    return std::ranges::max(statuses_, {}, [](Status status) {
      return static_cast<int>(status != Status::converged) +
             static_cast<int>(ends_all_work(status));
    });
  }

  [[nodiscard]] double seconds_left() const {
    const double limit = whole_.problem().options().max_time;
    return limit == infinity ? limit : std::max(whole_.seconds_left() - refit_share * limit, 0.0);
  }

  // Only the points that all folds reach count. So under a time limit each fold has an equal turn,
  // and the first to use it up sets the horizon for the rest. Further rounds use the time left
  // over.
  void run_all(int threads) {
    const ThreadScope scope(threads);
    // Folds have a thread each; those left over share the threads, one at a time.
    const int count = folds_.count;
    const int together = 2 * (count % threads) > threads ? count : count - count % threads;
    const int turns = (together + threads - 1) / threads + count - together;
    do {
      horizon_ = values_.size();
      const double turn = seconds_left() / (turns + 0.5);
      run_parts(together, [&](int fold) { run_fold(fold, turn); });
      for (int fold = together; fold < count; ++fold) run_fold(fold, turn);
    } while (horizon_ < values_.size() && !ends_all_work(status()));
  }

  void run_fold(int fold, double turn) {
    const Clock clock;
    while (losses_[fold].size() < horizon_ && !ends_all_work(statuses_[fold])) {
      follow_fold(fold, [&] { return clock.seconds() > turn; });
    }
  }

  // Up to the horizon, or to a point that needs a tighter tolerance.
  void follow_fold(int fold, const std::function<bool()>& turn_is_over) {
    Vector& losses = losses_[fold];
    HeldOut held_out(data_, whole_.problem().blank_model(), folds_, fold);
    FitOptions options = options_of(fold);
    const double tol = whole_.problem().options().tol;
    options.interrupt = [&] { return stop_.load(); };
    options.max_time = seconds_left();
    const std::optional<Model> start = std::move(latest_[fold]);
    if (start) options.warm_start = &*start;
    Regression regression(held_out.training(), options);
    regression.follow(grid_.at(ConstSpan(values_).subspan(losses.size())), [&](Fit fit) {
      models_[fold].add(losses.size(), fit.model);
      losses.push_back(held_out.loss(regression));
      if (metric_) record_metric(fold, held_out.metric(*metric_, fit.model));
      if (fit.summary.status != Status::converged) statuses_[fold] = fit.summary.status;
      const double objective = fit.summary.objective - regression.problem().rows().saturated_loss();
      if (losses.back() < least_loss_share * objective) tols_[fold] = tol;
      latest_[fold] = std::move(fit.model);
      ++done_;
      if (losses.size() < horizon_ && turn_is_over()) horizon_ = losses.size();
      return losses.size() < horizon_ && tols_[fold] == options.tol;
    });
  }

  void record_metric(int fold, double value) {
    if (std::isnan(value) && metrics_[fold].empty()) {
      throw Error(
          fmt::format("{} is undefined on the held-out rows of fold {}, whose labels are too "
                      "alike: use fewer folds",
                      metric_name_, fold));
    }
    metrics_[fold].push_back(value);
  }

  const Data& data_;
  Regression& whole_;
  const Folds& folds_;
  const Grid& grid_;
  const PathOptions& path_;
  const std::string& metric_name_;
  std::optional<Measure> metric_;
  Vector values_;
  std::vector<std::optional<Model>> latest_;
  std::vector<FoldModels> models_;
  std::vector<Vector> losses_, metrics_;
  Vector tols_;
  std::vector<Status> statuses_;
  std::atomic<std::size_t> done_ = 0;
  std::atomic<std::size_t> horizon_ = 0;  ///< The points that every fold is to reach in this round.
  std::atomic<bool> stop_ = false;
};

// Columns in very different units make a plateau: the large ones are fitted, and the penalty still
// keeps a small one out. An l1 does so unless its correlation with the residual is above 0.1, and
// an l2 if it takes nine tenths of the weight.
bool ends_on_plateau(const Curve& loss, const Grid& grid, const Regression& whole) {
  if (loss.mean.back() > 1.01 * loss.mean[loss.best]) return false;
  const Problem& problem = whole.problem();
  const Regularization last = whole.regularization_at(grid.at(loss.grid.back()));
  const double residual = std::sqrt(2 * loss.mean.back());
  const double curvature = problem.null_curvature();
  for (Index j = 0; j < problem.x().columns; ++j) {
    const double norm = problem.norm(j);
    const double l1 = last.term(j).l1 + last.group_l1() * problem.scale(j) *
                                            real(last.group_strength(problem.groups().of(j)) > 0);
    const bool kept_out = grid.over() == Strength::l2
                              ? last.term(j).l2 > 10 * curvature * square(norm)
                              : l1 > 0.1 * norm * residual;
    if (norm > 0 && kept_out) return true;
  }
  return false;
}

// Drops the values at which a path on all rows has passed the cap. Returns whether there were any.
bool cut_at_cap(Vector& values, Regression& whole, const Grid& grid, const PathOptions& path) {
  if (!path.max_nonzeros) return false;
  std::size_t within = 0;
  follow_within_cap(whole, grid.at(values), path, [&](const Fit& /*fit*/) { ++within; });
  const bool cut = within < values.size();
  values.resize(within);
  return cut;
}

// Adds a quarter of the grid at a time, at its own spacing, while that may do better. Returns
// whether the cap on the nonzeros ended it.
bool extend_grid(Curves& curves, FoldPaths& paths, Regression& whole, const Grid& grid,
                 const PathOptions& path) {
  const bool squares = grid.over() == Strength::l2 || grid.over() == Strength::difference_l2;
  const double least = (squares ? 1e-20 : 1e-10) * grid.values().front();
  bool capped = false;
  while (!capped && curves.status == Status::converged && curves.loss.grid.back() > least &&
         (curves.chosen.improves_at_end(-1) || curves.loss.improves_at_end(-1) ||
          ends_on_plateau(curves.loss, grid, whole))) {
    Vector values(25);
    double last = curves.loss.grid.back();
    for (double& value : values) value = last *= grid.values()[1] / grid.values()[0];
    capped = cut_at_cap(values, whole, grid, path);
    if (values.empty()) break;
    Curves longer = paths.follow(values);
    // Values that nobody asked for must not spoil the status of those that converged.
    if (longer.status != Status::converged && !ends_all_work(longer.status)) break;
    curves = std::move(longer);
  }
  return capped;
}

std::string edge_warning(const Curve& curve, const Grid& grid, const Model& model,
                         const std::string& metric, bool capped) {
  const bool low = !capped && curve.improves_at_end(-1);
  const bool high = curve.improves_at_end(1) && !model.indices.empty() && grid.listed();
  if (!low && !high) return "";
  return fmt::format("the held-out {} is still {} at {} = {:g}, the {} tried: try {} values",
                     metric.empty() ? "loss" : metric, curve.sign > 0 ? "falling" : "rising",
                     name(grid.over()), curve.grid[curve.best], low ? "smallest" : "largest",
                     low ? "smaller" : "larger");
}

std::string note_on(const Folds& folds, const CrossValidation& cv) {
  std::vector<std::string> notes;
  if (folds.split_risk_sets) {
    notes.emplace_back(
        "the folds are too small to be scored among their own rows, so each is scored by the "
        "partial likelihood of all rows less that of its training rows");
  }
  if (std::ssize(cv.fold_losses) < folds.count) {
    notes.push_back(fmt::format("the curve is that of the {} folds that went furthest, out of {}",
                                cv.fold_losses.size(), folds.count));
  }
  return fmt::to_string(fmt::join(notes, "; "));
}

CrossValidation describe(const Curve& curve, const Grid& grid) {
  CrossValidation cv{.mean = curve.mean,
                     .se = curve.se,
                     .fold_losses = curve.by_fold,
                     .over = grid.over(),
                     .grid = curve.grid,
                     .best = curve.grid[curve.best],
                     .one_se = curve.grid[curve.one_se]};
  for (const Strengths& point : grid.at(curve.grid)) cv.l1.push_back(point.l1);
  cv.best_l1 = cv.l1[curve.best];
  cv.l1_1se = cv.l1[curve.one_se];
  return cv;
}

}  // namespace

CrossValidation GRNM_ABI::cross_validate(const Data& data, const FitOptions& options,
                                         const PathOptions& path_options,
                                         const CvOptions& cv_options) {
  Needs(data, options, strengths_of(options)).add(Need::cross_validation).require_supported();
  const CleanData clean(data);
  Regression whole(clean, options);
  const Folds folds = make_folds(clean, whole.problem().rows(), cv_options);
  const Grid grid(whole, path_options);
  FoldPaths paths(clean, whole, folds, grid, path_options, cv_options.metric);
  Vector values = grid.values();
  bool capped = cut_at_cap(values, whole, grid, path_options);
  if (values.empty()) refuse_cap(path_options);
  Curves curves = paths.follow(values);
  if (cv_options.extend_grid && grid.is_default() && !capped) {
    capped = extend_grid(curves, paths, whole, grid, path_options);
  }

  CrossValidation cv = describe(curves.chosen, grid);
  cv.note = note_on(folds, cv);
  if (ends_all_work(curves.status)) whole.cut_short(curves.status);
  const std::size_t chosen =
      cv_options.one_standard_error ? curves.chosen.one_se : curves.chosen.best;
  cv.fit = whole.solve(grid.at(cv.grid[chosen]));
  cv.predictions = paths.predictions(chosen);
  cv.status = cv.fit.summary.status != Status::converged ? cv.fit.summary.status : curves.status;
  if (cv.status == Status::converged) {
    cv.warning = edge_warning(curves.chosen, grid, cv.fit.model, cv_options.metric, capped);
  }
  return cv;
}

}  // namespace grnm
