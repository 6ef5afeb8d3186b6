#pragma once

#include "core/stop.hpp"
#include "core/threads.hpp"
#include "core/types.hpp"

/// Level-3 routines on column-major blocks. Symmetric and triangular ones use the lower half.
/// The BLAS itself always runs on one thread, and large calls are split at stop points.
namespace grnm::blas {

/// Every call into BLAS, LAPACK or CHOLMOD needs one in scope, which holds the BLAS to the calling
/// thread. It waits while the BLAS has no room for another caller, so it must not enclose a
/// Reducer. Throws std::bad_alloc if there is no memory for the BLAS's work buffer.
class Serial {
 public:
  Serial();
  ~Serial();
  Serial(const Serial&) = delete;
  Serial& operator=(const Serial&) = delete;

 private:
  ThreadScope one_thread_{1};
  StopScope no_stops_{nullptr};  ///< An interrupt may need a lock that a forking thread holds.
  int openmp_threads_ = 0;
};

template <class T>
struct Block {
  T* data;
  Index stride;

  /// The block that begins at this row and column.
  [[nodiscard]] Block at(Count row, Count column) const {
    return {data + column * stride + row, stride};
  }
  operator Block<const T>() const { return {data, stride}; }  // NOLINT(*-explicit-*)
};
using In = Block<const double>;
using Out = Block<double>;

/// C (n x n) += alpha A'A for `transpose` 'T', or alpha AA' for 'N'; k is A's other size.
void syrk(char transpose, Index n, Index k, double alpha, In a, Out c);

/// C (m x n) += alpha A'B for `transpose` 'T', or alpha AB' for 'N'; k is their other size.
void gemm(char transpose, Index m, Index n, Index k, double alpha, In a, In b, Out c);

/// B (m x n) = B inverse(L'), on all threads.
void solve_right(Index m, Index n, In l, Out b);

/// C -= AA' in the first `width` columns of C, on all threads. A is height x depth.
void subtract_square(Index height, Index width, Index depth, In a, Out c);

/// The first `width` columns of the Cholesky factor of A, in place and on all threads. False if A
/// is not positive definite. Entries above the diagonal may change.
bool cholesky(Index height, Index width, Out a);
inline bool cholesky(Index n, Out a) { return cholesky(n, n, a); }

/// One of `parts` runs of the columns of a lower trapezoid, which have about the same area.
Range share_of_trapezoid(Count height, Count width, int part, int parts);

}  // namespace grnm::blas
