#include <cmath>

#include "handles.hpp"

using grnm::bindings::Setting;
using grnm::c::guarded;
using grnm::c::required;

namespace {

void store(grnm_options* options, const char* name, Setting::Value value) {
  auto& settings = required(options, "options")->settings;
  Setting setting{required(name, "name"), std::move(value)};
  grnm::bindings::check(setting);
  std::erase_if(settings, [&](const Setting& old) { return old.name == setting.name; });
  settings.push_back(std::move(setting));
}

grnm_iteration iteration_to_c(const grnm::Iteration& iterate) {
  return {.iteration = iterate.iteration,
          .objective = iterate.objective,
          .gradient_norm = iterate.gradient_norm,
          .gap = iterate.gap.value_or(NAN),
          .c1 = iterate.c1,
          .mu = iterate.mu,
          .rho = iterate.rho,
          .step_norm = iterate.step_norm,
          .step_nonzeros = iterate.step_nonzeros,
          .nonzeros = iterate.nonzeros,
          .factorizations = iterate.factorizations,
          .seconds = iterate.seconds,
          .x = iterate.x.empty() ? nullptr : iterate.x.data(),
          .passes = iterate.passes};
}

}  // namespace

grnm_code grnm_options_new(grnm_options** options) {
  return grnm::c::make(options, [] { return grnm_options{}; });
}

grnm_code grnm_options_set(grnm_options* options, const char* name, double value) {
  return guarded([&] { store(options, name, value); });
}

grnm_code grnm_options_set_text(grnm_options* options, const char* name, const char* value) {
  return guarded([&] { store(options, name, std::string(required(value, "value"))); });
}

grnm_code grnm_options_set_array(grnm_options* options, const char* name, const double* values,
                                 size_t count) {
  return guarded([&] {
    const auto numbers = grnm::c::array(values, count, "values");
    store(options, name, std::vector<double>(numbers.begin(), numbers.end()));
  });
}

grnm_code grnm_options_set_matrix(grnm_options* options, const char* name, int64_t rows,
                                  int64_t columns, const int64_t* starts, const int32_t* indices,
                                  const double* values) {
  return guarded([&] {
    if (rows < 0 || required(starts, "starts")[rows] < 0) {
      throw grnm::OptionError("a matrix cannot have a negative number of rows or entries");
    }
    const auto places = grnm::c::array(indices, starts[rows], "indices");
    const auto numbers = grnm::c::array(values, starts[rows], "values");
    store(options, name,
          grnm::SparseRows{columns,
                           {starts, starts + rows + 1},
                           {places.begin(), places.end()},
                           {numbers.begin(), numbers.end()}});
  });
}

grnm_code grnm_options_set_chain(grnm_options* options, const char* name, int64_t n, int order) {
  return guarded([&] { store(options, name, grnm::differences(n, order)); });
}

grnm_code grnm_options_set_graph(grnm_options* options, const char* name, int64_t n,
                                 const int32_t* ends, size_t edges) {
  return guarded([&] {
    const auto all = grnm::c::array(ends, 2 * edges, "ends");
    std::vector<std::pair<int32_t, int32_t>> pairs(edges);
    for (size_t k = 0; k < edges; ++k) pairs[k] = {all[2 * k], all[2 * k + 1]};
    store(options, name, grnm::differences(n, pairs));
  });
}

grnm_code grnm_options_set_warm_start(grnm_options* options, const grnm_model* model) {
  return guarded([&] {
    required(options, "options")->warm_start.reset();
    if (model != nullptr) options->warm_start = model->fit.model;
  });
}

grnm_code grnm_options_set_callback(grnm_options* options, grnm_callback_fn* callback, void* user) {
  return guarded([&] {
    required(options, "options")->callback = nullptr;
    if (callback == nullptr) return;
    options->callback = [=](const grnm::Iteration& iterate) {
      const grnm_iteration fields = iteration_to_c(iterate);
      return callback(&fields, user) == 0;
    };
  });
}

grnm_code grnm_options_set_interrupt(grnm_options* options, grnm_interrupt_fn* interrupt,
                                     void* user) {
  return guarded([&] {
    required(options, "options")->interrupt = nullptr;
    if (interrupt != nullptr) options->interrupt = [=] { return interrupt(user) != 0; };
  });
}

grnm_code grnm_options_set_own_loss(grnm_options* options, grnm_loss_fn* loss,
                                    grnm_conjugate_fn* conjugate, void* user) {
  return guarded([&] {
    std::erase_if(required(options, "options")->settings,
                  [](const Setting& old) { return old.name == "own_loss"; });
    if (loss == nullptr) return;
    grnm::OwnLoss own{[=](auto z, auto y, auto value, auto slope, auto curvature) {
      grnm::c::check(
          loss(z.size(), z.data(), y.data(), value.data(), slope.data(), curvature.data(), user),
          "loss");
    }};
    if (conjugate != nullptr) {
      own.conjugate = [=](auto theta, auto y, auto value) {
        grnm::c::check(conjugate(theta.size(), theta.data(), y.data(), value.data(), user),
                       "conjugate");
      };
    }
    store(options, "own_loss", std::move(own));
  });
}

void grnm_options_free(grnm_options* options) { delete options; }
