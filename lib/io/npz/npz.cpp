#include "io/npz/npz.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstring>
#include <utility>

#include "core/buffer.hpp"
#include "core/threads.hpp"
#include "io/fault.hpp"
#include "io/limits.hpp"
#include "io/npz/npy.hpp"
#include "io/npz/zip.hpp"
#include "io/text/tokens.hpp"

namespace grnm::io {
namespace {

using KeptAlive = std::vector<std::shared_ptr<const void>>;

#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
constexpr bool checksums_count = false;  // They would turn away nearly every mutation.
#else
constexpr bool checksums_count = true;
#endif

[[noreturn]] void refuse_array(std::string_view name, std::string_view cause) {
  throw Fault(fmt::format("\"{}\" in the .npz archive {}", name, cause));
}

template <class T>
T item_at(std::string_view items, std::size_t k) {
  T item;
  std::memcpy(&item, items.data() + k * sizeof item, sizeof item);
  return item;
}

// Adding 1 to an exponent of all ones carries into the sign bit. This form vectorises.
bool all_doubles_finite(std::string_view items) {
  constexpr std::uint64_t exponent = std::uint64_t{0x7FF} << 52;
  std::uint64_t carries = 0;
  for (std::size_t k = 0; k < items.size() / sizeof(double); ++k) {
    carries |= (item_at<std::uint64_t>(items, k) & exponent) + (std::uint64_t{1} << 52);
  }
  return carries >> 63 == 0;
}

// Returns use(T()), where T is the C++ type of the array's items.
template <class Use>
auto with_item_type(std::string_view type, const Use& use) {
  if (type == "f8") return use(double());
  if (type == "f4") return use(float());
  if (type == "i8") return use(std::int64_t());
  if (type == "i4") return use(std::int32_t());
  if (type == "i2") return use(std::int16_t());
  if (type == "i1") return use(std::int8_t());
  if (type == "u8") return use(std::uint64_t());
  if (type == "u4") return use(std::uint32_t());
  if (type == "u2") return use(std::uint16_t());
  if (type == "u1" || type == "b1") return use(std::uint8_t());
  throw Fault(fmt::format("has the type {}: save real numbers", quote(type)));
}

// The arrays of an archive, each checked as it is asked for.
class Arrays {
 public:
  Arrays(std::string_view archive, KeptAlive& storage, const Heartbeat& heartbeat)
      : members_(zip_members(archive)), storage_(storage), heartbeat_(heartbeat) {}

  [[nodiscard]] bool has(const std::string& name) const { return members_.contains(name + ".npy"); }

  /// How many whole numbers have been rounded to doubles.
  [[nodiscard]] std::int64_t rounded() const { return rounded_; }

  std::string text(const std::string& name) {
    std::string letters(open(name).items);
    std::erase(letters, '\0');
    return letters;
  }

  /// Doubles are finite.
  template <class T>
  std::span<const T> numbers(const std::string& name) {
    const Npy array = open(name);
    try {
      return with_item_type(array.type,
                            [&]<class From>(From) { return converted<T, From>(array); });
    } catch (const Fault& fault) {
      refuse_array(name, fault.what());
    }
  }

  /// Empty if there is no such array.
  template <class T>
  std::span<const T> one_each(const std::string& name, std::int64_t count, const char* what) {
    if (!has(name)) return {};
    const std::span<const T> items = numbers<T>(name);
    if (std::ssize(items) == count) return items;
    refuse_array(name, fmt::format("has {} numbers for {} {}", items.size(), count, what));
  }

 private:
  Npy open(const std::string& name) {
    if (!has(name))
      refuse_array(name, "is missing: write the file with grnm convert or scipy.sparse.save_npz");
    const ZipMember& member = members_.at(name + ".npy");
    std::string_view bytes = member.bytes;
    if (member.deflated) bytes = keep(inflated(member));
    std::optional<Npy> array;
    std::string problem;
    try {
      array = parse_npy(bytes);
    } catch (const Fault& fault) {
      problem = fault.what();
    }
    const std::size_t head = array ? array->header.size() : 0;
    std::atomic<bool> finite = true;
    const auto inspect = [&](std::string_view piece) {
      if (array && array->type == "f8" && !all_doubles_finite(piece)) finite = false;
    };
    const std::uint32_t checksum =
        checksum_of(bytes.substr(head), checksum_of(bytes.substr(0, head)), inspect,
                    [&] { heartbeat_(bytes_read_); });
    bytes_read_ += std::ssize(member.bytes);
    if (checksums_count && checksum != member.checksum)
      refuse_array(name, "is damaged: its checksum is wrong");
    if (!array) refuse_array(name, problem);
    for (std::size_t k = 0; !finite; ++k) {
      if (!std::isfinite(item_at<double>(array->items, k))) refuse_array(name, not_finite(k));
    }
    return *array;
  }

  static std::string not_finite(std::size_t place) {
    return fmt::format("has a number that is not finite, at place {} (counted from 0)", place);
  }

  template <class T, class From>
  std::span<const T> converted(const Npy& array) {
    const auto size = static_cast<std::size_t>(array.size());
    if (std::is_same_v<T, From> &&
        reinterpret_cast<std::uintptr_t>(array.items.data()) % sizeof(T) == 0) {
      return {reinterpret_cast<const T*>(array.items.data()), size};
    }
    Buffer<T> items(size);
    for (std::size_t k = 0; k < size; ++k) items[k] = checked<T>(item_at<From>(array.items, k), k);
    return keep(std::move(items));
  }

  template <class T, class From>
  T checked(From item, std::size_t place) {
    if constexpr (std::is_floating_point_v<T>) {
      if (!std::isfinite(static_cast<T>(item))) throw Fault(not_finite(place));
      if constexpr (std::is_integral_v<From> && sizeof(From) == 8) {
        if (std::abs(static_cast<T>(item)) >= 0x1p53 && loses_digits(std::to_string(item)))
          ++rounded_;
      }
    } else if constexpr (std::is_floating_point_v<From>) {
      throw Fault("must hold integers");
    } else if (!std::in_range<T>(item)) {
      throw Fault(fmt::format("has the number {}, which is past the limit", item));
    }
    return static_cast<T>(item);
  }

  template <class T>
  const T& keep(T content) {
    const auto kept = std::make_shared<const T>(std::move(content));
    storage_.push_back(kept);
    return *kept;
  }

  std::map<std::string, ZipMember> members_;
  KeptAlive& storage_;
  const Heartbeat& heartbeat_;
  std::int64_t bytes_read_ = 0;
  std::int64_t rounded_ = 0;
};

std::string_view whole_archive(Input& input, KeptAlive& storage) {
  if (const auto mapped = input.map()) {
    storage.push_back(mapped);
    return *mapped;
  }
  constexpr std::size_t step = std::size_t{1} << 20;
  const auto bytes = std::make_shared<Buffer<char>>();
  for (std::size_t kept = 0; kept == bytes->size(); kept += step) {
    bytes->resize(kept + step);
    bytes->resize(kept + input.text().read(std::span(*bytes).subspan(kept)));
  }
  storage.push_back(bytes);
  return {bytes->data(), bytes->size()};
}

MatrixView matrix_in(Arrays& arrays) {
  const std::string format = arrays.text("format");
  if (format != "csr" && format != "csc") {
    refuse_array("format", fmt::format("is {}: save X.tocsr() or X.tocsc()", quote(format)));
  }
  const auto shape = arrays.numbers<Count>("shape");
  if (shape.size() != 2 || shape[0] < 0 || shape[0] > limits::rows || shape[1] < 0 ||
      shape[1] > limits::columns) {
    refuse_array("shape", fmt::format("must be two numbers from 0 to {}", limits::rows));
  }
  const bool by_rows = format == "csr";
  const auto values = arrays.numbers<double>("data");
  const auto indices = arrays.numbers<Index>("indices");
  const auto offsets = arrays.numbers<Count>("indptr");
  if (std::ssize(offsets) != shape[by_rows ? 0 : 1] + 1 || offsets.front() != 0 ||
      !std::ranges::is_sorted(offsets) ||
      offsets.back() > std::min(std::ssize(values), std::ssize(indices))) {
    refuse_array("indptr", "does not match the shape and the entries");
  }
  const auto entries = static_cast<std::size_t>(offsets.back());
  return {by_rows ? Layout::csr : Layout::csc,
          shape[0],
          shape[1],
          values.first(entries),
          indices.first(entries),
          offsets};
}

// Returns whether they increase within each line.
bool check_indices(const MatrixView& x) {
  const auto offsets = std::get<std::span<const Count>>(x.offsets);
  const auto length = static_cast<std::uint32_t>(x.layout == Layout::csr ? x.columns : x.rows);
  const auto outside = [&](Index index) { return static_cast<std::uint32_t>(index) >= length; };
  std::atomic<bool> sorted = true;
  parallel_ranges(std::ssize(offsets) - 1, real(x.indices.size()) / 4, [&](Range lines) {
    for (Count line = lines.begin; line < lines.end; ++line) {
      const Indices own = x.indices.subspan(offsets[line], offsets[line + 1] - offsets[line]);
      if (own.empty()) continue;
      int descents = 0;
      for (std::size_t k = 1; k < own.size(); ++k)
        descents |= static_cast<int>(own[k] <= own[k - 1]);
      if (descents != 0) sorted = false;
      if (descents != 0 ? std::ranges::any_of(own, outside)
                        : outside(own.front()) || outside(own.back())) {
        refuse_array("indices",
                     fmt::format("has {}, outside the shape", *std::ranges::find_if(own, outside)));
      }
    }
  });
  return sorted;
}

}  // namespace

bool is_npz(Source& text) {
  const std::string_view head = text.peek(30 + 255);
  if (head.size() < 30 || !head.starts_with("PK\3\4")) return false;
  return head.substr(30, static_cast<unsigned char>(head[26])).ends_with(".npy");
}

Npz::Npz(Input& input, RowLabels labels, const Heartbeat& heartbeat) {
  Arrays arrays(whole_archive(input, storage_), storage_, heartbeat);
  const MatrixView& x = data_.x = matrix_in(arrays);
  if (labels == RowLabels::present && !arrays.has("y")) {
    refuse_array("y", "is missing: it holds the labels");
  }
  const std::int64_t rounded_values = arrays.rounded();
  if (labels != RowLabels::absent) data_.y = arrays.one_each<double>("y", x.rows, "rows");
  long_labels_ = arrays.rounded() - rounded_values;
  data_.weights = arrays.one_each<double>("weights", x.rows, "rows");
  data_.queries = arrays.one_each<Count>("qid", x.rows, "rows");
  data_.features = arrays.one_each<Count>("features", x.columns, "columns");
  if (std::ranges::any_of(data_.weights, [](double weight) { return weight < 0; })) {
    refuse_array("weights", "has a negative number");
  }
  if (!data_.features.empty() &&
      (data_.features.front() < 0 ||
       std::ranges::adjacent_find(data_.features, std::greater_equal()) != data_.features.end())) {
    refuse_array("features", "must increase from 0 or more");
  }
  sorted_ = check_indices(x);
}

}  // namespace grnm::io
