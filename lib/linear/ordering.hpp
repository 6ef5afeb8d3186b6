#pragma once

#include "matrix/matrix.hpp"

// An order of elimination for meshes, on which minimum degree is slow or poor. A graph is the
// pattern of a symmetric matrix without its diagonal. An order lists each variable once.
namespace grnm {

/// Nested dissection, with the levels of breadth-first searches as separators. On a mesh this is
/// several times as quick as minimum degree and leaves less fill; on other graphs it may leave far
/// more. The order does not depend on the number of threads.
std::vector<Index> dissection_order(const Matrix& graph);

/// The graph of up to `size` variables near each other, without those of very high degree.
Matrix neighbourhood(const Matrix& graph, Index size);

}  // namespace grnm
