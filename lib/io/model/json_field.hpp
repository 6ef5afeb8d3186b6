#pragma once

#include <cmath>
#include <grnm/model.hpp>
#include <limits>
#include <nlohmann/json.hpp>

#include "io/fault.hpp"
#include "io/text/tokens.hpp"

namespace grnm::io {

using Json = nlohmann::json;

/// One field of a model file, which names itself when it is not what is asked for.
class Field {
 public:
  Field(const Json& value, const char* name) : value_(value), name_(name) {}

  [[nodiscard]] bool has(const char* key) const {
    return value_.contains(key) && !value_[key].is_null();
  }

  Field operator[](const char* key) const {
    if (!has(key)) throw Fault(fmt::format("the model has no \"{}\"", key));
    return {value_[key], key};
  }

  void read(double& out) const {
    const auto named = value_.is_string() ? parse_number(text()) : std::nullopt;
    expect(value_.is_number() || (named && !std::isfinite(*named)), "a number");
    out = named ? *named : value_.get<double>();
  }

  void read(std::int64_t& out) const {
    const bool whole = value_.is_number_unsigned() &&
                       value_.get<std::uint64_t>() <= std::numeric_limits<std::int64_t>::max();
    // Some tools write every number with a point. Those up to 2^53 are still exact.
    const double real = value_.is_number_float() ? value_.get<double>() : -1;
    expect(whole || (real >= 0 && real < 0x1p53 && real == std::trunc(real)),
           "a whole number from 0 to 2^63 - 1");
    out = value_.get<std::int64_t>();
  }

  void read(std::int32_t& out) const {
    std::int64_t wide = 0;
    read(wide);
    expect(wide <= std::numeric_limits<std::int32_t>::max(), "a whole number below 2^31");
    out = static_cast<std::int32_t>(wide);
  }

  void read(bool& out) const {
    expect(value_.is_boolean(), "true or false");
    out = value_.get<bool>();
  }

  template <class T>
  void read(std::optional<T>& out) const {
    read(out.emplace());
  }
  void read(std::string& out) const { out = text(); }
  void read(Loss& out) const { out = named(parse_loss); }
  void read(Ties& out) const { out = named(parse_ties); }
  void read(Method& out) const { out = named(parse_method); }
  void read(Status& out) const { out = named(parse_status); }
  void read(LinearSolver& out) const { out = named(parse_linear_solver); }

  void read(TableColumn& out) const {
    expect(has("name"), "an object with a \"name\"");
    (*this)["name"].read(out.name);
    read_if_present("levels", out.levels);
  }

  void read(SparseRows& out) const {
    (*this)["columns"].read(out.columns);
    (*this)["offsets"].read(out.offsets);
    (*this)["indices"].read(out.indices);
    (*this)["values"].read(out.values);
  }

  void read(BaselineHazard& out) const {
    expect(has("times"), "an object with \"times\"");
    read_if_present("stratum", out.stratum);
    read_if_present("score", out.score);
    (*this)["times"].read(out.times);
    (*this)["hazards"].read(out.hazards);
  }

  template <class T>
  void read(std::vector<T>& out) const {
    expect(value_.is_array(), "a list");
    out.resize(value_.size());
    for (std::size_t i = 0; i < out.size(); ++i) Field(value_[i], name_).read(out[i]);
  }

  template <class T>
  void read_if_present(const char* key, T& out) const {
    if (has(key)) (*this)[key].read(out);
  }

 private:
  void expect(bool holds, std::string_view what) const {
    if (holds) return;
    std::string found = fmt::format("an {}", value_.type_name());
    if (value_.is_string()) {
      found = "the string " + quote(value_.get_ref<const std::string&>());
    } else if (value_.is_primitive()) {
      found = value_.dump();
    }
    throw Fault(fmt::format("\"{}\" has {} where it needs {}", name_, found, what));
  }

  [[nodiscard]] const std::string& text() const {
    expect(value_.is_string(), "a string");
    return value_.get_ref<const std::string&>();
  }

  template <class Enum>
  Enum named(Enum (*parse)(std::string_view)) const {
    try {
      return parse(text());
    } catch (const OptionError&) {
      throw Fault(fmt::format("\"{}\" is {}, which this version of grnm does not know", name_,
                              quote(text())));
    }
  }

  const Json& value_;
  const char* name_;
};

}  // namespace grnm::io
