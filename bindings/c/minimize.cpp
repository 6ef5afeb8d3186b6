#include <cmath>

#include "handles.hpp"

using grnm::c::array;
using grnm::c::make;
using grnm::c::required;

struct grnm_objective {
  std::variant<grnm::Objective, grnm::SumOfTerms> function;
};

struct grnm_minimum : grnm::c::Pinned {
  explicit grnm_minimum(grnm::Minimum result)
      : minimum(std::move(result)),
        summary(grnm::c::to_c(minimum.summary)),
        info{.summary = &summary, .n = minimum.x.size(), .x = minimum.x.data()} {}

  grnm::Minimum minimum;
  grnm_summary summary;
  grnm_minimum_info info;
};

namespace {

using grnm::c::check;
using Point = std::span<const double>;
using Result = std::span<double>;

template <class Hessian>
grnm_objective whole(grnm_evaluate_fn* evaluate, void* user, Hessian hessian) {
  required(evaluate, "evaluate");
  const auto value_and_gradient = [=](Point x, Result gradient) {
    double value = NAN;
    check(evaluate(x.size(), x.data(), &value, gradient.data(), user), "evaluate");
    return value;
  };
  return {grnm::Objective{value_and_gradient, std::move(hessian)}};
}

auto entries(grnm_hessian_fn* hessian, void* user) {
  required(hessian, "hessian");
  return
      [=](Point x, Result out) { check(hessian(x.size(), x.data(), out.data(), user), "hessian"); };
}

std::vector<std::int32_t> copy(const std::int32_t* values, std::size_t count, const char* name) {
  const auto span = array(values, count, name);
  return {span.begin(), span.end()};
}

grnm::MinimizeOptions minimize_options_of(const grnm_options* options) {
  if (options == nullptr) return {};
  if (options->warm_start) throw grnm::OptionError("minimize starts from x0, not from a model");
  grnm::MinimizeOptions result = grnm::bindings::minimize_options(options->settings);
  result.callback = options->callback;
  result.interrupt = options->interrupt;
  return result;
}

}  // namespace

grnm_code grnm_objective_gradient(grnm_evaluate_fn* evaluate, void* user,
                                  grnm_objective** objective) {
  return make(objective, [&] { return whole(evaluate, user, grnm::DenseHessian{}); });
}

grnm_code grnm_objective_dense(grnm_evaluate_fn* evaluate, grnm_hessian_fn* hessian, void* user,
                               grnm_objective** objective) {
  return make(objective,
              [&] { return whole(evaluate, user, grnm::DenseHessian{entries(hessian, user)}); });
}

grnm_code grnm_objective_sparse(grnm_evaluate_fn* evaluate, grnm_hessian_fn* hessian, size_t count,
                                const int32_t* rows, const int32_t* columns, void* user,
                                grnm_objective** objective) {
  return make(objective, [&] {
    grnm::SparseHessian pattern;
    pattern.rows = copy(rows, count, "rows");
    pattern.columns = copy(columns, count, "columns");
    pattern.values = entries(hessian, user);
    return whole(evaluate, user, std::move(pattern));
  });
}

grnm_code grnm_objective_products(grnm_evaluate_fn* evaluate, grnm_product_fn* product, void* user,
                                  grnm_objective** objective) {
  return make(objective, [&] {
    required(product, "product");
    const auto multiply = [=](Point x, Point v, Result out) {
      check(product(x.size(), x.data(), v.data(), out.data(), user), "product");
    };
    return whole(evaluate, user, grnm::HessianProduct{multiply});
  });
}

grnm_code grnm_objective_sum(grnm_objective** objective) {
  return make(objective, [] { return grnm_objective{grnm::SumOfTerms{}}; });
}

grnm_code grnm_objective_add_terms(grnm_objective* objective, grnm_term_fn* evaluate, size_t terms,
                                   int arity, const int32_t* variables, void* user) {
  return grnm::c::guarded([&] {
    auto* sum = std::get_if<grnm::SumOfTerms>(&required(objective, "objective")->function);
    if (sum == nullptr) throw grnm::Error("terms need an objective made by grnm_objective_sum");
    if (arity < 1) throw grnm::Error("arity must be at least 1");
    required(evaluate, "evaluate");
    const auto one_term = [=](std::int64_t term, Point x, Result gradient, Result hessian) {
      double value = NAN;
      double* matrix = hessian.empty() ? nullptr : hessian.data();
      check(evaluate(term, x.data(), &value, gradient.data(), matrix, user), "term");
      return value;
    };
    const std::size_t count = terms * static_cast<std::size_t>(arity);
    sum->push_back({arity, copy(variables, count, "variables"), one_term});
  });
}

void grnm_objective_free(grnm_objective* objective) { delete objective; }

grnm_code grnm_minimize(const grnm_objective* objective, size_t n, const double* x0,
                        const grnm_options* options, grnm_minimum** minimum) {
  return make(minimum, [&] {
    const auto solve = [&](const auto& function) {
      return grnm::minimize(function, array(x0, n, "x0"), minimize_options_of(options));
    };
    return std::visit(solve, required(objective, "objective")->function);
  });
}

const grnm_minimum_info* grnm_minimum_get_info(const grnm_minimum* minimum) {
  return minimum == nullptr ? nullptr : &minimum->info;
}

void grnm_minimum_free(grnm_minimum* minimum) { delete minimum; }
