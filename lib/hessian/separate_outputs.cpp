#include "hessian/subspace.hpp"
#include "linear/dense_cholesky.hpp"
#include "linear/dense_matrix.hpp"
#include "matrix/blas.hpp"

namespace grnm {
namespace {

/// The Hessian of several squared losses on one X. It has a block for each output, and each block
/// is a part of one shared matrix: that of all the columns that any output uses.
class SeparateOutputs final : public Assembly, private Hessian, private FaceSolver {
 public:
  SeparateOutputs(const Design& design, Subspace& shared, Monitor& monitor);

  void update(ConstSpan curvature, bool exact) override;
  Hessian& hessian() override { return *this; }
  FaceSolver& solver() override { return *this; }

 private:
  /// One output's part of a FaceSystem, in the places of the shared matrix.
  struct Part {
    std::vector<Index> face{};
    Vector shift{}, rhs{};
    FaceSolver* solver = nullptr;
  };

  void multiply(ConstSpan v, Indices wanted, Span out) override;
  [[nodiscard]] double product_cost() const override { return outputs_ * matrix().product_cost(); }
  [[nodiscard]] Index equal_blocks() const override {
    return design_.shares_columns() ? outputs_ : 1;
  }
  [[nodiscard]] bool has_columns() const override { return matrix().has_columns(); }
  [[nodiscard]] Count image_size() const override { return outputs_ * matrix().image_size(); }
  void add_column(Index j, double factor, Span image) const override {
    matrix().add_column(places_[j], factor, image_of(j, image));
  }
  [[nodiscard]] double entry(Index j, ConstSpan image) const override {
    return matrix().entry(places_[j], image_of(j, image));
  }
  void column(Index j, Indices rows, double* out) override;

  bool solve(const FaceSystem& system, Span x) override;
  void expect(double reduction) override { one_->solver().expect(reduction); }
  [[nodiscard]] double cost(const FaceSystem& system) const override;
  [[nodiscard]] bool updates_cheaply() const override { return !factors_.empty(); }
  [[nodiscard]] LinearSolver kind() const override { return one_->solver().kind(); }

  void multiply_at_once(ConstSpan v, Span out) const;
  template <class Visit>
  void for_each_part(const FaceSystem& system, const Visit& visit) const;
  [[nodiscard]] Hessian& matrix() const { return one_->hessian(); }
  [[nodiscard]] Index begin(int c) const { return design_.first(c); }
  [[nodiscard]] Index end(int c) const { return begin(c) + design_.block(c).columns; }
  [[nodiscard]] int output_of(Index j) const {
    return design_.variables()[j] / design_.problem().stride();
  }
  template <class T>
  [[nodiscard]] std::span<T> image_of(Index j, std::span<T> image) const {
    const std::size_t length = image.size() / outputs_;
    return image.subspan(output_of(j) * length, length);
  }

  const Design& design_;
  Subspace& shared_;
  int outputs_;
  Assembly* one_ = nullptr;    ///< That of `shared_`.
  std::vector<Index> places_;  ///< Of each variable's column in the shared matrix.
  /// With a dense factor, one for each later output whose face is not that of the output before.
  std::vector<std::unique_ptr<FaceSolver>> factors_;
};

SeparateOutputs::SeparateOutputs(const Design& design, Subspace& shared, Monitor& monitor)
    : Hessian(design.size()),
      FaceSolver(monitor),
      design_(design),
      shared_(shared),
      outputs_(design.problem().rows().outputs()) {
  std::vector<std::pair<Index, Index>> columns;
  for (const Index column : shared.design().variables())
    columns.emplace_back(column, columns.size());
  std::ranges::sort(columns);
  for (const Index variable : design.variables()) {
    const std::pair<Index, Index> least(design.problem().column(variable), 0);
    places_.push_back(std::ranges::lower_bound(columns, least)->second);
  }
}

void SeparateOutputs::update(ConstSpan curvature, bool exact) {
  one_ = &shared_.assemble(design_.scores_of(0, curvature), exact);
  Vector entries;
  for (const Index place : places_) entries.push_back(matrix().diagonal()[place]);
  if (revision() == 0 || !std::ranges::equal(entries, diagonal())) {
    std::ranges::copy(entries, revise().begin());
  }
  if (!factors_.empty() || shared_.form() != Form::gram || kind() != LinearSolver::dense) return;
  for (int c = 1; c < outputs_; ++c) {
    factors_.push_back(std::make_unique<DenseCholesky>(matrix(), monitor()));
  }
}

void SeparateOutputs::multiply_at_once(ConstSpan v, Span out) const {
  const Index n = matrix().size();
  Vector own(v.size());
  Vector product(v.size());
  for (Count at = 0; at < size(); at += n) {
    for (Count j = at; j < at + n; ++j) own[at + places_[j]] = v[j];
  }
  parallel_ranges(n, cost::dense_gram(outputs_, n), [&](Range rows) {
    blas::gemm('T', static_cast<Index>(rows.size()), outputs_, n, 1,
               {matrix().dense()->begin_of(rows.begin), n}, {own.data(), n},
               {&product[rows.begin], n});
  });
  for (Count at = 0; at < size(); at += n) {
    for (Count j = at; j < at + n; ++j) out[j] = product[at + places_[j]];
  }
}

void SeparateOutputs::multiply(ConstSpan v, Indices /*wanted*/, Span out) {
  if (equal_blocks() > 1 && matrix().dense() != nullptr) return multiply_at_once(v, out);
  Vector own(matrix().size());
  Vector product(own.size());
  for (int c = 0; c < outputs_; ++c) {
    std::ranges::fill(own, 0.0);
    bool zero = true;
    for (Index j = begin(c); j < end(c); ++j) zero &= (own[places_[j]] = v[j]) == 0;
    std::vector<Index> wanted(places_.begin() + begin(c), places_.begin() + end(c));
    std::ranges::sort(wanted);
    if (!zero) matrix().multiply(own, wanted, product);
    for (Index j = begin(c); j < end(c); ++j) out[j] = zero ? 0 : product[places_[j]];
  }
}

void SeparateOutputs::column(Index j, Indices rows, double* out) {
  const int c = output_of(j);
  const auto is_own = [&](Index row) { return row >= begin(c) && row < end(c); };
  std::vector<Index> own;
  for (const Index row : rows) {
    if (is_own(row)) own.push_back(places_[row]);
  }
  Vector values(own.size());
  matrix().column(places_[j], own, values.data());
  auto next = values.begin();
  for (const Index row : rows) *out++ = is_own(row) ? *next++ : 0;
}

// Calls visit(output, its system, its solver, whether the output before had the same matrix).
template <class Visit>
void SeparateOutputs::for_each_part(const FaceSystem& system, const Visit& visit) const {
  Part last;
  auto next = system.face.begin();
  for (int c = 0; c < outputs_; ++c) {
    Part part{{}, Vector(matrix().size()), Vector(matrix().size())};
    for (Index j = begin(c); j < end(c); ++j) {
      part.shift[places_[j]] = system.shift[j];
      if (!system.rhs.empty()) part.rhs[places_[j]] = system.rhs[j];  // A cost needs none.
    }
    for (; next != system.face.end() && *next < end(c); ++next) part.face.push_back(places_[*next]);
    if (part.face.empty()) continue;
    std::ranges::sort(part.face);
    const bool same = part.face == last.face && part.shift == last.shift;
    part.solver = c > 0 && !factors_.empty() ? factors_[c - 1].get() : &one_->solver();
    if (same) part.solver = last.solver;
    const FaceSystem own{part.face, part.shift, part.rhs, system.tolerance,
                         system.budget / outputs_};
    visit(c, own, *part.solver, same);
    last = std::move(part);
  }
}

bool SeparateOutputs::solve(const FaceSystem& system, Span x) {
  std::ranges::fill(x, 0.0);
  bool solved = true;
  Vector own(matrix().size());
  for_each_part(system, [&](int c, const FaceSystem& part, FaceSolver& solver, bool /*same*/) {
    const double before = solver.spent();
    solved = solved && solver.solve(part, own);
    spend(solver.spent() - before);
    for (Index j = begin(c); j < end(c); ++j) x[j] = own[places_[j]];
  });
  return solved;
}

double SeparateOutputs::cost(const FaceSystem& system) const {
  double sum = 0;
  for_each_part(system, [&](int /*c*/, const FaceSystem& part, FaceSolver& solver, bool same) {
    const bool factored = same && solver.kind() != LinearSolver::cg;
    sum += factored ? matrix().product_cost() : solver.cost(part);
  });
  return sum;
}

}  // namespace

std::unique_ptr<Assembly> make_separate_outputs(const Design& design, Subspace& shared,
                                                Monitor& monitor) {
  return std::make_unique<SeparateOutputs>(design, shared, monitor);
}

}  // namespace grnm
