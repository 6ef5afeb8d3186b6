#pragma once

#include <concepts>
#include <cstdint>
#include <memory>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace grnm::cli {

/// A JSON object whose keys keep their order. It confines nlohmann/json, which is slow to compile,
/// to one file. A number that is not finite becomes null.
class Json {
 public:
  Json();

  Json& set(const char* key, double value);
  Json& set(const char* key, std::optional<double> value);
  Json& set(const char* key, std::string_view value);
  Json& set(const char* key, const Json& value);
  template <std::integral Whole>
  Json& set(const char* key, Whole value) {
    return set_whole(key, static_cast<std::int64_t>(value));
  }

  /// Sets `key` to the array of what `item(element)` gives for each element: a value as for `set`.
  template <class Element, class Item>
  Json& set_each(const char* key, const std::vector<Element>& elements, const Item& item) {
    std::vector<Json> holders(elements.size());
    for (std::size_t i = 0; i < elements.size(); ++i) holders[i].set(key, item(elements[i]));
    return collect(key, holders);
  }
  Json& set(const char* key, const std::vector<double>& values) {
    return set_each(key, values, [](double value) { return value; });
  }

  Json& set(const char* key, const std::vector<std::string>& texts) {
    return set_each(key, texts, [](const std::string& text) { return text; });
  }

  /// On one line, with its end.
  [[nodiscard]] std::string text() const;

 private:
  Json& set_whole(const char* key, std::int64_t value);
  Json& collect(const char* key, const std::vector<Json>& holders);

  std::shared_ptr<nlohmann::ordered_json> object_;
};

}  // namespace grnm::cli
