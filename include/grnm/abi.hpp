#pragma once

#if __cplusplus <= 201703L
#error "grnm's C++ headers need C++20: compile with -std=c++20, or use the C API in <grnm/grnm.h>"
#endif

#include <version>

// The C++ API lives in the inline namespace GRNM_ABI, which is part of every symbol's name. A
// program whose structs are laid out otherwise than the library's then fails to link or load,
// where it would have crashed. The layouts change with the release and with the standard library.
//
// The library defines a public function as `GRNM_ABI::name`; a bare name would declare another.
#if defined(_LIBCPP_VERSION)
#define GRNM_ABI v3_libcxx
#elif defined(_GLIBCXX_DEBUG)
#define GRNM_ABI v3_glibcxx_debug
#elif defined(__GLIBCXX__) && !_GLIBCXX_USE_CXX11_ABI
#define GRNM_ABI v3_glibcxx_old_string
#else
#define GRNM_ABI v3
#endif
