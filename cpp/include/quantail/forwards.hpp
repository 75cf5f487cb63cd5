#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "quantail/option_book.hpp"

namespace quantail {

/// An agreement to buy `quantity` of an underlying at `strike`. A negative quantity sells.
struct Forward {
  std::size_t underlying = 0;  ///< the place of its spot, and of its factor
  double quantity = 0;
  double strike = 0;
  double expiry = 0;  ///< years from today
};

/// The strike is discounted at the market's rate, and the spot at its dividend, which for a
/// currency is the foreign rate. Both rates stay still.
std::shared_ptr<Holding> forwards(const std::vector<Forward>& contracts, const Market& market);

}  // namespace quantail
