#include "hessian/plan.hpp"
#include "hessian/preconditioners.hpp"
#include "hessian/row_sample.hpp"
#include "linear/cholesky_block.hpp"
#include "matrix/gram.hpp"

namespace grnm {
namespace {

// What all rows are taken to give: the curvature moves on before the factor is bought again.
constexpr double whole_speed = 2.5;

class SampledFactor final : public Preconditioner {
 public:
  SampledFactor(const RowHessian& source, double rows)
      : source_(source),
        share_(rows < source.shape.rows / 2 ? rows / source.shape.rows : 1),
        blocks_(source.outputs()) {}

  [[nodiscard]] Offer offer(const FaceSystem& /*system*/) const override {
    const Shape sample = source_.shape.with_rows(share_ * source_.shape.rows);
    const double price = sample.gram_cost() + sample.square_cost() + 3 * source_.shape.rows +
                         cost::dense_factor(sample.size);
    const double speed = share_ < 1 ? std::log(sample.rows / sample.size) / 2 : whole_speed;
    const double memory = built_ ? 0 : cost::memory(bytes(), source_.shape.entries);
    return {source_.outputs() * price + memory, source_.outputs() * cost::dense_solve(sample.size),
            std::min(speed, whole_speed)};
  }

  Build build(const FaceSystem& system) override {
    if (!built_ && !fits_in_memory(bytes(), source_.problem().reducer())) return Build::declined;
    built_ = true;
    if (share_ < 1 && !sample_) sample_.emplace(source_.design, 0);
    std::vector<char> factored(blocks_.size());
    for_each_output([&](int c) { factored[c] = static_cast<char>(build_block(c, system)); });
    ++source_.monitor.summary().factorizations;
    return std::ranges::count(factored, 0) == 0 ? Build::ready : Build::declined;
  }

  void apply(ConstSpan r, Span z) override {
    std::ranges::copy(r, z.begin());
    const double work = source_.outputs() * square(source_.shape.size) / 4;
    parallel_ranges(source_.outputs(), blocks_.size() > 1 ? work : 0, [&](Range outputs) {
      for (auto c = static_cast<int>(outputs.begin); c < outputs.end; ++c) {
        blocks_[c].solve(source_.design.coefficients_of(c, z).data());
      }
    });
  }

 private:
  [[nodiscard]] double bytes() const {
    return 8 * square(source_.shape.size) * (source_.outputs() + 1);
  }

  // Threads take whole outputs, unless there are too few or the processes must keep in step.
  template <class Visit>
  void for_each_output(const Visit& visit) const {
    const bool apart =
        source_.outputs() >= thread_count() && !source_.problem().reducer().distributed();
    parallel_ranges(source_.outputs(), apart ? source_.hessian.product_cost() : 0, [&](Range some) {
      for (auto c = static_cast<int>(some.begin); c < some.end; ++c) visit(c);
    });
  }

  bool build_block(int output, const FaceSystem& system) {
    const Matrix& x = source_.design.block();
    Buffer<double> weights(x.rows);
    source_.problem().rows().own_curvature(source_.curvature, output, weights);
    if (sample_) sample_->draw(weights, share_ * x.rows, weights);
    const Span gram = blocks_[output].reset(x.columns);
    gram_columns(x, weights, 0, gram);
    source_.problem().reducer().sum(gram);
    const ConstSpan shift = source_.design.coefficients_of(output, system.shift);
    const ConstSpan diagonal = source_.design.coefficients_of(output, source_.hessian.diagonal());
    // A sample may miss a direction altogether, which must not then be magnified without limit.
    const double floor = sample_ ? 1e-7 : 1e-11;
    return blocks_[output].factor([&](Index j) {
      const double sum = shift[j] + floor * diagonal[j];
      return sum > 0 ? sum : 1;
    });
  }

  RowHessian source_;
  double share_;  ///< Of the rows.
  std::optional<RowSample> sample_;
  std::vector<CholeskyBlock> blocks_;
  bool built_ = false;
};

}  // namespace

std::unique_ptr<Preconditioner> make_sampled_factor(const RowHessian& source, double rows) {
  return std::make_unique<SampledFactor>(source, rows);
}

}  // namespace grnm
