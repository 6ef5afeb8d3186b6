#include "hessian/plan.hpp"
#include "hessian/preconditioners.hpp"
#include "linear/woodbury.hpp"

namespace grnm {
namespace {

// The identity subtracts terms that are diagonal / shift times the result, so it gets a shift that
// leaves it digits. An intercept, which has none, then costs an iteration at most.
constexpr double least_shift_share = 1e-7;

// The kernel is kept while the shifts are, on average, this near to one multiple of its own.
constexpr double shift_drift = 0.1;

// A row that adds less than this to the identity is left out of a factor.
constexpr double negligible_row = 1e-4;

/// The Woodbury identity, with one kernel for every step and output.
class RowSpaceFactor final : public Preconditioner {
 public:
  explicit RowSpaceFactor(const RowHessian& source)
      : source_(source),
        factors_(source.outputs()),
        bytes_(Woodbury::bytes(source.shape.rows, source.outputs())) {
    const Shape rows = source.shape.transposed();
    kernel_cost_ = rows.gram_cost();
    if (!rows.dense()) {  // The few full columns of text have most of the pairs.
      double pairs = 0;
      for (const Index j : source.design.coefficients_of(0, source.design.variables())) {
        pairs += square(entries_in(source.problem(), j)) / 2;
      }
      kernel_cost_ = std::max(kernel_cost_, pairs);
    }
    kernel_cost_ += rows.square_cost();
  }

  [[nodiscard]] Offer offer(const FaceSystem& system) const override {
    const Shape rows = source_.shape.transposed();
    const double kernel = multiple(system) ? 0 : kernel_cost_;
    const double memory = woodbury_ ? 0 : cost::memory(bytes_, rows.entries);
    return {kernel + memory + source_.outputs() * cost::dense_factor(rows.size),
            2 * source_.hessian.product_cost() + source_.outputs() * cost::dense_solve(rows.size),
            5};
  }

  Build build(const FaceSystem& system) override {
    const Rows& rows = source_.problem().rows();
    if (!woodbury_ && !fits_in_memory(bytes_, source_.problem().reducer())) return Build::declined;
    const std::optional<double> known = multiple(system);
    if (!known) {
      Vector shift(source_.design.block().columns);
      for (Index j = 0; j < std::ssize(shift); ++j) shift[j] = shift_of(system, j);
      woodbury_.emplace(source_.design.block(), std::move(shift));
    }
    ++source_.monitor.summary().factorizations;
    Vector curvature(rows.count());
    for (int c = 0; c < rows.outputs(); ++c) {
      rows.own_curvature(source_.curvature, c, curvature);
      if (!woodbury_->factor(curvature, known.value_or(1), negligible_row, factors_[c])) {
        return Build::declined;
      }
    }
    return Build::ready;
  }

  // All outputs share each pass over X.
  void apply(ConstSpan r, Span z) override {
    const Design& design = source_.design;
    const auto divide = [&] {
      for (int c = 0; c < source_.outputs(); ++c) {
        woodbury_->divide(factors_[c], design.coefficients_of(c, z));
      }
    };
    std::ranges::copy(r, z.begin());
    divide();
    scores_.resize(source_.problem().rows().scores());
    design.multiply(z, scores_);
    for (int c = 0; c < source_.outputs(); ++c) {
      Woodbury::solve_scores(factors_[c], design.scores_of(c, Span(scores_)));
    }
    design.multiply_transposed(scores_, z);
    simd::add_scaled(1, r, z);
    divide();
  }

 private:
  [[nodiscard]] double shift_of(const FaceSystem& system, Index j) const {
    const double shift =
        std::max(system.shift[j], least_shift_share * source_.hessian.diagonal()[j]);
    return shift > 0 ? shift : 1;
  }

  // The multiple of the kernel's shifts that the system's are, if they are one. A few columns tell.
  [[nodiscard]] std::optional<double> multiple(const FaceSystem& system) const {
    if (!woodbury_) return std::nullopt;
    const auto columns = static_cast<Index>(woodbury_->diagonal().size());
    Vector ratios;
    for (Index j = 0; j < columns; j += columns / 200 + 1) {
      ratios.push_back(shift_of(system, j) / woodbury_->diagonal()[j]);
    }
    const auto middle = ratios.begin() + std::ssize(ratios) / 2;
    std::ranges::nth_element(ratios, middle);
    double drift = 0;
    for (const double ratio : ratios) drift += std::min(std::abs(ratio / *middle - 1), 1.0);
    if (drift > shift_drift * real(ratios.size())) return std::nullopt;
    return *middle;
  }

  RowHessian source_;
  std::optional<Woodbury> woodbury_;
  std::vector<Woodbury::Factor> factors_;  ///< One for each output.
  double bytes_;
  double kernel_cost_;
  Buffer<double> scores_;
};

}  // namespace

std::unique_ptr<Preconditioner> make_row_space_factor(const RowHessian& source) {
  return std::make_unique<RowSpaceFactor>(source);
}

}  // namespace grnm
