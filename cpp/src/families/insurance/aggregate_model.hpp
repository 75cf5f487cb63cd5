#pragma once

#include "families/insurance/frequency.hpp"
#include "families/insurance/payment.hpp"

namespace quantail::claims {

struct Model {
  Payment payment;
  Frequency count;
};

}  // namespace quantail::claims
