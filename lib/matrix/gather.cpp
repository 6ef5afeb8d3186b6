#include "matrix/gather.hpp"

#include <algorithm>
#include <numeric>

#include "core/buffer.hpp"

namespace grnm {
namespace {

struct Arrays {
  Buffer<double> values;
  Buffer<Index> indices;
  Buffer<Count> offsets;

  // Turns line lengths, held from offsets[1] on, into offsets, and makes room for the entries.
  void allocate(bool with_values) {
    offsets[0] = 0;
    std::partial_sum(offsets.begin(), offsets.end(), offsets.begin());
    indices.resize(offsets.back());
    if (with_values) values.resize(offsets.back());
  }
};

Matrix own(Index rows, Index columns, bool by_rows, Arrays arrays) {
  auto held = std::make_shared<Arrays>(std::move(arrays));
  const auto start = [](const auto& array) { return array.empty() ? nullptr : array.data(); };
  return {rows, columns, by_rows, start(held->values), start(held->indices), start(held->offsets),
          held};
}

struct Choice {
  const Matrix& x;
  Indices columns;
  ConstSpan centres;

  [[nodiscard]] Index size() const { return static_cast<Index>(columns.size()); }
  [[nodiscard]] bool stored(Count slot) const { return columns[slot] < x.columns; }

  /// What the slot holds in a row where x has no entry.
  [[nodiscard]] double background(Count slot) const {
    if (!stored(slot)) return 1;
    return centres.empty() ? 0 : -centres[columns[slot]];
  }

  [[nodiscard]] bool needs_values() const {
    for (Index slot = 0; slot < size(); ++slot) {
      if (stored(slot) && background(slot) != 0) return true;
    }
    return x.values != nullptr;
  }

  /// The slot of each column of x, or -1.
  [[nodiscard]] std::vector<Index> slots() const {
    std::vector<Index> result(x.columns + 1, -1);
    for (Index slot = 0; slot < size(); ++slot) result[columns[slot]] = slot;
    return result;
  }

  [[nodiscard]] bool is_whole_matrix() const {
    for (Index slot = 0; slot < size(); ++slot) {
      if (columns[slot] != slot || background(slot) != 0) return false;
    }
    return size() == x.columns;
  }

  /// Writes the slot's column in full, from a matrix stored by columns.
  void expand(Count slot, double* out) const {
    std::fill_n(out, x.rows, background(slot));
    if (stored(slot)) x.add_line(columns[slot], 1, out);
  }
};

void expand_rows(const Choice& choice, Range rows, Indices slots, double* out) {
  constexpr Count tile = 64;  // Rows that stay in cache while their columns are written.
  const Matrix& x = choice.x;
  for (Count first = rows.begin; first < rows.end; first += tile) {
    const Count last = std::min(first + tile, rows.end);
    for (Count slot = 0; slot < choice.size(); ++slot) {
      double* column = out + slot * x.rows;
      const double background = choice.background(slot);
      if (x.dense() && choice.stored(slot)) {
        const double* source = x.values + choice.columns[slot];
        for (Count i = first; i < last; ++i) column[i] = source[i * x.columns] + background;
      } else {
        std::fill(column + first, column + last, background);
      }
    }
    for (Count i = first; i < last && !x.dense(); ++i) {
      x.for_each(i, [&](Index j, double value) {
        if (slots[j] >= 0) out[Count{slots[j]} * x.rows + i] += value;
      });
    }
  }
}

Matrix to_dense(const Choice& choice) {
  const Matrix& x = choice.x;
  Arrays out;
  out.values.resize(Count{x.rows} * choice.size());
  const double work = real(out.values.size());
  if (x.by_rows) {
    const auto slots = x.dense() ? std::vector<Index>() : choice.slots();
    parallel_ranges(x.rows, work,
                    [&](Range rows) { expand_rows(choice, rows, slots, out.values.data()); });
  } else {
    parallel_ranges(choice.size(), work / 2, [&](Range slots) {
      for (Count slot = slots.begin; slot < slots.end; ++slot) {
        choice.expand(slot, out.values.data() + slot * x.rows);
      }
    });
  }
  return own(x.rows, choice.size(), false, std::move(out));
}

Matrix copy_columns(const Choice& choice) {
  const Matrix& x = choice.x;
  const auto full = [&](Count slot) { return x.dense() || choice.background(slot) != 0; };
  Arrays out;
  out.offsets.resize(choice.size() + 1);
  for (Index slot = 0; slot < choice.size(); ++slot) {
    const Index j = choice.columns[slot];
    out.offsets[slot + 1] = full(slot) ? x.rows : x.start(j + 1) - x.start(j);
  }
  const bool with_values = choice.needs_values();
  out.allocate(with_values);
  parallel_ranges(choice.size(), real(out.indices.size()) / 2, [&](Range slots) {
    for (Count slot = slots.begin; slot < slots.end; ++slot) {
      const Count to = out.offsets[slot];
      const Count length = out.offsets[slot + 1] - to;
      if (full(slot)) {
        std::iota(out.indices.begin() + to, out.indices.begin() + to + length, 0);
        if (with_values) choice.expand(slot, out.values.data() + to);
        continue;
      }
      const Count from = x.start(choice.columns[slot]);
      std::copy_n(x.indices + from, length, out.indices.begin() + to);
      if (x.values != nullptr) {
        std::copy_n(x.values + from, length, out.values.begin() + to);
      } else if (with_values) {
        std::fill_n(out.values.begin() + to, length, 1.0);
      }
    }
  });
  return own(x.rows, choice.size(), false, std::move(out));
}

// Each row of the result starts with the slots that have a background, then has its own entries.
Matrix filter_rows(const Choice& choice) {
  const Matrix& x = choice.x;
  auto slots = choice.slots();
  std::vector<Index> full;
  bool centred = false;
  for (Index slot = 0; slot < choice.size(); ++slot) {
    if (choice.background(slot) == 0) continue;
    slots[choice.columns[slot]] = -2 - static_cast<Index>(full.size());
    full.push_back(slot);
    centred = centred || choice.stored(slot);
  }
  Arrays out;
  out.offsets.resize(x.rows + 1);
  const int parts = parts_for(x.work());
  const auto each_row = [&](const auto& visit) {
    run_parts(parts, [&](int part) {
      const Range rows = x.share_of_lines(part, parts);
      for (Count i = rows.begin; i < rows.end; ++i) visit(i);
    });
  };
  each_row([&](Count i) {
    Count length = std::ssize(full);
    x.for_each(i, [&](Index j, double /*value*/) { length += static_cast<Count>(slots[j] >= 0); });
    out.offsets[i + 1] = length;
  });
  const bool with_values = choice.needs_values();
  out.allocate(with_values);
  each_row([&](Count i) {
    Count to = out.offsets[i];
    for (const Index slot : full) {
      if (with_values) out.values[to] = choice.background(slot);
      out.indices[to++] = slot;
    }
    // Writes every entry and keeps the chosen ones: a branch here is mispredicted half the time.
    const Count end = out.offsets[i + 1];
    for (Count k = x.offsets[i]; to < end; ++k) {
      if (with_values) out.values[to] = x.values != nullptr ? x.values[k] : 1;
      out.indices[to] = slots[x.indices[k]];
      to += static_cast<Count>(out.indices[to] >= 0);
    }
    if (!centred) return;
    x.for_each(i, [&](Index j, double value) {
      if (slots[j] < -1) out.values[out.offsets[i] - 2 - slots[j]] += value;
    });
  });
  return own(x.rows, choice.size(), true, std::move(out));
}

// The same sparse matrix, stored the other way.
Matrix reorient(const Matrix& x) {
  const Count length = x.line_length();
  const int parts = parts_for(std::min(x.work(), x.work() * 1e4 / real(length + 1) * 4));
  std::vector<Count> places(parts * length);
  const auto each_entry = [&](const auto& visit) {
    run_parts(parts, [&](int part) {
      const Range lines = x.share_of_lines(part, parts);
      Count* mine = places.data() + part * length;
      for (Count line = lines.begin; line < lines.end; ++line) {
        x.for_each(line, [&](Index at, double value) { visit(mine[at]++, line, value); });
      }
    });
  };
  each_entry([](Count /*place*/, Count /*line*/, double /*value*/) {});
  Arrays out;
  out.offsets.resize(length + 1);
  for (Count at = 0, place = 0; at < length; ++at) {
    const Count first = place;
    for (int part = 0; part < parts; ++part) {
      place += std::exchange(places[part * length + at], place);
    }
    out.offsets[at + 1] = place - first;
  }
  out.allocate(x.values != nullptr);
  each_entry([&](Count place, Count line, double value) {
    out.indices[place] = static_cast<Index>(line);
    if (x.values != nullptr) out.values[place] = value;
  });
  return own(x.rows, x.columns, !x.by_rows, std::move(out));
}

}  // namespace

Matrix gather(const Matrix& x, Indices columns, ConstSpan centres, Storage storage) {
  const Choice choice{x, columns, centres};
  if (storage == Storage::dense_columns) {
    return x.dense() && !x.by_rows && choice.is_whole_matrix() ? x : to_dense(choice);
  }
  Matrix sparse;
  if (x.dense() && x.by_rows) {
    const Matrix dense = to_dense(choice);
    std::vector<Index> all(columns.size());
    std::iota(all.begin(), all.end(), 0);
    sparse = copy_columns({dense, all, {}});
  } else if (!x.dense() && choice.is_whole_matrix()) {
    sparse = x;
  } else {
    sparse = x.by_rows ? filter_rows(choice) : copy_columns(choice);
  }
  return sparse.by_rows == (storage == Storage::sparse_rows) ? sparse : reorient(sparse);
}

}  // namespace grnm
