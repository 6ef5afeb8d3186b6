#include "layout.hpp"

namespace grnm::cli {
namespace {

// A half-full matrix is solved faster as a dense one, which takes a third more memory.
constexpr double dense_share = 0.5;

// Whether most weights may stay at zero. By columns, a pass can then skip theirs.
bool selects_features(const Settings& s) {
  const bool follows_path = s.command == Command::path || s.command == Command::cv;
  if (follows_path && runs_over(s.path) != Strength::l2) return true;
  if (s.command == Command::bench && s.fit.l2 == 0) return true;
  return s.command == Command::convert || s.fit.l1 > 0 || s.fit.l1_rel || s.fit.group_l1 > 0;
}

}  // namespace

Layout layout_for(const Settings& s, const MatrixShape& shape) {
  // Rows::add_features works on CSR.
  if (!s.constraints.empty() || s.differences.index() > 0) return Layout::csr;
  const double places = static_cast<double>(shape.rows) * static_cast<double>(shape.columns);
  const auto entries = static_cast<double>(shape.entries);
  const auto in_layout = [](bool by_rows, bool dense) {
    if (dense) return by_rows ? Layout::row_major : Layout::column_major;
    return by_rows ? Layout::csr : Layout::csc;
  };
  if (shape.mapped && s.command != Command::convert) {
    return in_layout(shape.mapped == Layout::csr, entries == places);
  }
  if (s.command == Command::predict || s.command == Command::info) return Layout::csr;
  const bool by_rows = s.layout ? s.layout == Layout::csr : !selects_features(s);
  return in_layout(by_rows, places > 0 && entries >= dense_share * places);
}

}  // namespace grnm::cli
