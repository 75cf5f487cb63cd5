// Checks of arguments, with messages that show the bad value.
#pragma once

#include <algorithm>
#include <limits>
#include <locale>
#include <sstream>
#include <string>

#include "quantail/errors.hpp"

namespace quantail {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

template <class... Parts>
[[gnu::cold, gnu::noinline]] std::string message(const Parts&... parts) {
  std::ostringstream text;
  text.imbue(std::locale::classic());
  text.precision(12);
  (text << ... << parts);
  return text.str();
}

/// State `holds` so that NaN makes it false.
template <class... Parts>
void require(bool holds, const Parts&... parts) {
  if (!holds) throw InputError(message(parts...));
}

/// 1 - level, for a valid level.
inline double tail_of(double level) {
  require(level > 0 && level < 1, "level is ", level,
          "; give a confidence level strictly between 0 and 1, such as 0.99.");
  return std::min(1 - level, 1 - 0x1p-53);
}

}  // namespace quantail
