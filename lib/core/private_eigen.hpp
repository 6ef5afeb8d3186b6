#pragma once

// Include this before Eigen. A program's own Eigen may be compiled for another alignment, so the
// static library must share no symbol with it.
#define Eigen GrnmEigen
