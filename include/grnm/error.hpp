#pragma once

#include <grnm/export.h>

#include <stdexcept>

namespace grnm {

/// Bad input, or a failed read or write. A solve that stops short returns a Status instead.
class GRNM_EXPORT Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// An option that is wrong whatever the data: a negative penalty, an unknown name.
class GRNM_EXPORT OptionError : public Error {
 public:
  using Error::Error;
};

}  // namespace grnm
