#include "linear/ordering.hpp"

#include <atomic>

#include "core/buffer.hpp"
#include "core/stop.hpp"

namespace grnm {
namespace {

// Domains of at most this many variables are not cut.
constexpr Index leaf_size = 12;

// Neither side of a cut may have more than this share of the domain.
constexpr double largest_side = 0.7;

// A domain with at least this share of the graph gets a second search, from the end of the first.
constexpr double careful_share = 1.0 / 64;

Index degree_of(const Matrix& graph, Index j) {
  return static_cast<Index>(graph.offsets[j + 1] - graph.offsets[j]);
}

Indices neighbours_of(const Matrix& graph, Index j) {
  return {graph.indices + graph.offsets[j], graph.indices + graph.offsets[j + 1]};
}

// A variable such as an intercept, through which every search would take a short cut.
bool is_hub(const Matrix& graph, Index j) {
  return square(degree_of(graph, j)) > 100.0 * graph.columns;
}

class Dissection {
 public:
  explicit Dissection(const Matrix& graph)
      : graph_(graph), order_(graph.columns), queue_(graph.columns), visit_(graph.columns) {}

  std::vector<Index> run() &&;

 private:
  /// A run of `order_` that separators have cut off from all other variables.
  struct Domain {
    Index begin;
    Index end;
    Index root;   ///< Likely to be a corner.
    Index visit;  ///< Above the marks of all its variables.
  };

  static constexpr Index removed = std::numeric_limits<Index>::max();

  void search(Index root, Index visit, Index begin, std::vector<Index>& levels);
  void cut(const std::vector<Index>& levels, Index visit, std::vector<Domain>& sides);
  void split(const Domain& domain, std::vector<Index>& levels, std::vector<Domain>& sides);

  const Matrix& graph_;
  std::vector<Index> order_;
  Buffer<Index> queue_;
  std::vector<Index> visit_;  ///< The last search that reached each variable, or `removed`.
};

// Lists the root's component in `queue_` from `begin` on. `levels` gets the bounds of its levels.
void Dissection::search(Index root, Index visit, Index begin, std::vector<Index>& levels) {
  Index* const queue = queue_.data();
  Index* const marks = visit_.data();
  Index end = begin;
  queue[end++] = root;
  marks[root] = visit;
  levels.assign(1, begin);
  while (begin < end) {
    levels.push_back(end);
    if (end - begin > leaf_size) stop_point(50.0 * (end - begin));
    for (const Index level_end = end; begin < level_end; ++begin) {
      for (const Index i : neighbours_of(graph_, queue[begin])) {
        if (marks[i] >= visit) continue;
        marks[i] = visit;
        queue[end++] = i;
      }
    }
  }
}

// Rearranges a component in `queue_` as one side, the other side and the separator.
void Dissection::cut(const std::vector<Index>& levels, Index visit, std::vector<Domain>& sides) {
  const Index begin = levels.front();
  const Index end = levels.back();
  if (end - begin <= leaf_size) return;
  std::size_t best = 0;
  double least = infinity;
  for (std::size_t k = 1; k + 2 < levels.size(); ++k) {
    const double before = levels[k] - begin;
    const double after = end - levels[k + 1];
    const double ratio = (levels[k + 1] - levels[k]) / (before * after);
    if (std::max(before, after) > largest_side * (end - begin) || ratio >= least) continue;
    least = ratio;
    best = k;
  }
  Index* const queue = queue_.data();
  if (best == 0) return std::reverse(queue + begin, queue + end);  // As in reverse Cuthill-McKee.

  // Only the variables that touch the next level have to be in the separator.
  for (Index k = levels[best + 1]; k < levels[best + 2]; ++k) visit_[queue[k]] = visit + 1;
  Index middle = levels[best];
  for (Index k = middle; k < levels[best + 1]; ++k) {
    const auto beyond = [&](Index i) { return visit_[i] == visit + 1; };
    if (std::ranges::any_of(neighbours_of(graph_, queue[k]), beyond)) {
      visit_[queue[k]] = removed;
    } else {
      std::swap(queue[middle++], queue[k]);
    }
  }
  const auto separator = static_cast<Index>(
      std::rotate(queue + middle, queue + levels[best + 1], queue + end) - queue);
  for (const Domain& side : {Domain{begin, middle, queue[middle - 1], visit + 2},
                             Domain{middle, separator, queue[middle], visit + 2}}) {
    if (side.end - side.begin > leaf_size) sides.push_back(side);
  }
}

// Cuts each component of the domain once.
void Dissection::split(const Domain& domain, std::vector<Index>& levels,
                       std::vector<Domain>& sides) {
  Index next = domain.begin;
  for (Index root = domain.root, done = domain.begin; done < domain.end; done = levels.back()) {
    while (visit_[root] >= domain.visit) root = order_[next++];
    search(root, domain.visit, done, levels);
    if (levels.back() - done >= careful_share * graph_.columns) {
      search(queue_[levels.back() - 1], domain.visit + 1, done, levels);
    }
    cut(levels, domain.visit + 1, sides);
  }
  std::copy(queue_.begin() + domain.begin, queue_.begin() + domain.end,
            order_.begin() + domain.begin);
}

std::vector<Index> Dissection::run() && {
  Index end = 0;
  Index hubs = graph_.columns;
  for (Index j = 0; j < graph_.columns; ++j) {
    if (is_hub(graph_, j)) visit_[j] = removed;
    order_[visit_[j] == removed ? --hubs : end++] = j;
  }
  std::vector<Domain> domains;
  if (end > leaf_size) domains.push_back({0, end, order_[0], 1});
  const int parts = parts_for(real(graph_.entries()));
  while (!domains.empty()) {  // A level at a time, until there are enough domains to share out.
    const bool enough = std::ssize(domains) >= Count{8} * parts;
    std::vector<std::vector<Domain>> left(parts);
    std::atomic<std::size_t> taken = 0;
    run_parts(parts, [&](int part) {
      std::vector<Index> levels;
      std::vector<Domain> sides;
      for (std::size_t k = taken++; k < domains.size(); k = taken++) {
        split(domains[k], levels, sides);
        while (enough && !sides.empty()) {
          const Domain side = sides.back();
          sides.pop_back();
          split(side, levels, sides);
        }
      }
      left[part] = std::move(sides);
    });
    domains.clear();
    for (const auto& sides : left) domains.insert(domains.end(), sides.begin(), sides.end());
  }
  return std::move(order_);
}

}  // namespace

std::vector<Index> dissection_order(const Matrix& graph) { return Dissection(graph).run(); }

Matrix neighbourhood(const Matrix& graph, Index size) {
  struct Arrays {
    std::vector<Count> offsets{0};
    std::vector<Index> indices;
  };
  const auto arrays = std::make_shared<Arrays>();
  std::vector<Index> members;
  std::vector<Index> place(graph.columns, -1);
  const auto admit = [&](Index j) {
    if (place[j] >= 0 || std::ssize(members) == size || is_hub(graph, j)) return;
    place[j] = static_cast<Index>(members.size());
    members.push_back(j);
  };
  Index root = 0;
  for (std::size_t k = 0;; ++k) {
    while (k == members.size() && root < graph.columns && std::ssize(members) < size) admit(root++);
    if (k == members.size()) break;
    for (const Index i : neighbours_of(graph, members[k])) {
      admit(i);
      if (place[i] >= 0) arrays->indices.push_back(place[i]);
    }
    arrays->offsets.push_back(std::ssize(arrays->indices));
  }
  const auto count = static_cast<Index>(members.size());
  return {count, count, false, nullptr, arrays->indices.data(), arrays->offsets.data(), arrays};
}

}  // namespace grnm
