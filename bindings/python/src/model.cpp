#include <nanobind/stl/filesystem.h>

#include <algorithm>

#include "module.hpp"

namespace grnm::python {
namespace {

using namespace nb::literals;

// Calls visit(name, member) for the members that the package shows or pickles.
#define FIELD(member) visit(#member, of.member)
template <class T, class Visit>
void for_each_field(T& of, const Visit& visit) {
  using Plain = std::remove_const_t<T>;
  if constexpr (std::is_same_v<Plain, Seconds>) {
    FIELD(total), FIELD(evaluation), FIELD(hessian), FIELD(step), FIELD(certificate);
  } else if constexpr (std::is_same_v<Plain, Summary>) {
    FIELD(status), FIELD(message), FIELD(objective), FIELD(gap), FIELD(gradient_norm);
    FIELD(iterations), FIELD(factorizations), FIELD(linear_solver), FIELD(method), FIELD(passes);
    FIELD(rows), FIELD(features), FIELD(last_feature), FIELD(seconds), FIELD(infeasibility);
    FIELD(diverging), FIELD(multipliers);
  } else if constexpr (std::is_same_v<Plain, BaselineHazard>) {
    FIELD(stratum), FIELD(score), FIELD(times), FIELD(hazards);
  } else if constexpr (std::is_same_v<Plain, SparseRows>) {
    FIELD(columns), FIELD(offsets), FIELD(indices), FIELD(values);
  } else if constexpr (std::is_same_v<Plain, FitRecord>) {
    FIELD(intercept), FIELD(standardize), FIELD(penalty_factors), FIELD(differences),
        FIELD(features);
  } else if constexpr (std::is_same_v<Plain, Inference>) {
    FIELD(intercept), FIELD(aliased), FIELD(excluded), FIELD(diverging), FIELD(weights);
    FIELD(standard_errors), FIELD(z), FIELD(p), FIELD(lower), FIELD(upper), FIELD(dispersions);
    FIELD(negative), FIELD(degrees_of_freedom), FIELD(log_likelihood), FIELD(aic);
  } else if constexpr (std::is_same_v<Plain, CrossValidation>) {
    FIELD(l1), FIELD(mean), FIELD(se), FIELD(fold_losses), FIELD(best_l1), FIELD(l1_1se);
    FIELD(status), FIELD(warning), FIELD(over), FIELD(grid), FIELD(best), FIELD(one_se);
    FIELD(note), FIELD(predictions);
  } else {
    FIELD(loss), FIELD(l1), FIELD(l2), FIELD(group_l1), FIELD(difference_l1), FIELD(difference_l2);
    FIELD(delta), FIELD(quantile), FIELD(power), FIELD(theta), FIELD(ties), FIELD(labels);
    FIELD(intercepts), FIELD(indices), FIELD(values), FIELD(baselines), FIELD(log_hazards);
    FIELD(had_offsets), FIELD(had_censoring), FIELD(had_feature_zero), FIELD(had_start);
    FIELD(had_exposure), FIELD(class_names), FIELD(stratum_names), FIELD(target_names);
    FIELD(dropped_rows);
  }
}
#undef FIELD

template <class T>
constexpr bool is_plain = std::is_arithmetic_v<T> || std::is_same_v<T, std::optional<double>>;

template <class T>
nb::object to_python(const T& value) {
  if constexpr (is_plain<T>) {
    return nb::cast(value);
  } else if constexpr (std::is_enum_v<T>) {
    return to_text(name(value));
  } else if constexpr (std::is_same_v<T, std::string>) {
    return to_text(value);
  } else if constexpr (!std::ranges::range<T>) {
    nb::dict fields;
    for_each_field(value, [&](const char* key, const auto& one) { fields[key] = to_python(one); });
    return fields;
  } else if constexpr (is_plain<typename T::value_type>) {
    return nb::cast(to_array(value));
  } else {
    nb::list items;
    for (const auto& item : value) items.append(to_python(item));
    return items;
  }
}

// A member that an older pickle lacks keeps its default.
template <class T>
void from_python(nb::handle given, T& value) {
  if constexpr (is_plain<T> || std::is_same_v<T, std::string>) {
    value = nb::cast<T>(given);
  } else if constexpr (std::is_enum_v<T>) {
    const std::tuple parsers(&parse_loss, &parse_ties, &parse_status, &parse_linear_solver,
                             &parse_method);
    value = std::get<T (*)(std::string_view)>(parsers)(nb::cast<std::string>(given));
  } else if constexpr (!std::ranges::range<T>) {
    for_each_field(value, [&](const char* key, auto& one) {
      if (nb::borrow<nb::dict>(given).contains(key)) from_python(given[key], one);
    });
  } else {
    if constexpr (is_plain<typename T::value_type>) {
      Input<typename T::value_type> array;
      if (nb::try_cast(given, array))
        return value.assign(array.data(), array.data() + array.size());
    }
    value.clear();
    for (const nb::handle item : given) from_python(item, value.emplace_back());
  }
}

void construct_fit(Fit* place, const nb::dict& model, const nb::dict& summary,
                   const std::optional<nb::dict>& recorded) {
  Fit fit;
  from_python(model, fit.model);
  from_python(summary, fit.summary);
  if (FitRecord record; recorded) {
    from_python(*recorded, record);
    fit.model.record = std::make_shared<const FitRecord>(std::move(record));
  }
  new (place) Fit(std::move(fit));
}

/// Writes the weights into `out`, which holds zeros, output after output.
void scatter(const Fit& fit, const nb::ndarray<double, nb::c_contig, nb::device::cpu>& out,
             const std::optional<Input<std::int64_t>>& features) {
  const Model& model = fit.model;
  const std::size_t outputs = model.outputs();
  const std::size_t columns = out.size() / outputs;
  for (std::size_t i = 0; i < model.indices.size(); ++i) {
    std::int64_t column = model.indices[i] - 1;
    if (features) {
      const auto numbers = view(*features);
      column = std::ranges::lower_bound(numbers, model.indices[i]) - numbers.begin();
    }
    if (column < 0 || std::cmp_greater_equal(column, columns)) {
      throw Error("the model has a weight for feature " + std::to_string(model.indices[i]) +
                  ", which no column holds: use its indices and values");
    }
    for (std::size_t c = 0; c < outputs; ++c) {
      out.data()[c * columns + static_cast<std::size_t>(column)] = model.values[i * outputs + c];
    }
  }
}

template <Prediction what>
Output<double> predict_rows(const Fit& fit, const HeldData& held) {
  return to_array(Signals().run([&] { return predict(fit.model, held.data, what); }));
}

Output<double> survival_of_rows(const Fit& fit, const HeldData& held, const Input<double>& times) {
  return to_array(Signals().run([&] { return survival(fit.model, held.data, view(times)); }));
}

nb::dict metrics(const Fit& fit, const HeldData& held) {
  nb::dict values;
  for (const auto& metric : Signals().run([&] { return evaluate(fit.model, held.data); })) {
    values[metric.name.c_str()] = metric.value;
  }
  return values;
}

std::vector<std::string> warnings_of(const Fit& fit, const HeldData& held, std::string_view use) {
  const Use kind =
      use == "metrics" ? Use::evaluation : (use == "response" ? Use::response : Use::scores);
  return Signals().run([&] { return check_data(fit, held.data, kind); });
}

nb::object inference(const Fit& fit, const HeldData& held, const nb::dict& settings) {
  Signals signals;
  InferenceOptions options = bindings::inference_options(to_settings(settings));
  options.interrupt = signals.interrupt();
  Inference result = signals.run([&] { return infer(fit.model, held.data, options); });
  nb::object fields = to_python(result);
  fields["covariance"] = to_array(std::move(result.covariance));  // It is too large to copy.
  return fields;
}

// The package holds a table's columns and the names of labels, so that the fits of a path share one
// copy. It also knows the `width` of a vast X, of which the library saw only the columns in use.
void save(Fit fit, const std::filesystem::path& file, bool liblinear, std::int64_t width,
          nb::handle table, std::vector<std::string> classes, std::vector<std::string> strata) {
  set_names(fit.model,
            {to_columns(table), std::move(classes), std::move(strata), fit.model.target_names});
  if (width > fit.summary.features)
    fit.summary.last_feature = std::max(fit.summary.last_feature, width);
  const WithoutGil released;
  save_model(fit, file, liblinear ? ModelFormat::liblinear : ModelFormat::grnm);
}

}  // namespace

void bind_model(nb::module_& module) {
  nb::class_<Fit>(module, "Fit")
      .def("__init__", construct_fit, "model"_a, "summary"_a, "record"_a = nb::none())
      .def("model", [](const Fit& fit) { return to_python(fit.model); })
      .def("summary", [](const Fit& fit) { return to_python(fit.summary); })
      .def("record",
           [](const Fit& fit) {
             return fit.model.record ? to_python(*fit.model.record) : nb::none();
           })
      .def_prop_ro("status", [](const Fit& fit) { return name(fit.summary.status); })
      .def_prop_ro("intercepts", [](const Fit& fit) { return fit.model.intercepts; })
      .def("scatter", scatter, "out"_a.noconvert(), "features"_a.none())
      .def("response", predict_rows<Prediction::response>)
      .def("probabilities", predict_rows<Prediction::probabilities>)
      .def("scores", predict_rows<Prediction::scores>)
      .def("survival", survival_of_rows)
      .def("metrics", metrics)
      .def("check", warnings_of)
      .def("infer", inference)
      .def("columns", [](const Fit& fit) { return from_columns(fit.model.columns); })
      .def("save", save);
  nb::class_<CrossValidation>(module, "CrossValidation")
      .def("fields", [](const CrossValidation& cv) { return to_python(cv); })
      .def_ro("fit", &CrossValidation::fit);
  nb::class_<Minimum>(module, "Minimum")
      .def("x", [](const Minimum& minimum) { return to_array(minimum.x); })
      .def("summary", [](const Minimum& minimum) { return to_python(minimum.summary); });
  module.def("load_model", load_model, nb::call_guard<WithoutGil>());
}

}  // namespace grnm::python
