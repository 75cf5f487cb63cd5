#pragma once

#include "models/count_law.hpp"
#include "models/payment.hpp"

namespace quantail::claims {

struct Model {
  Payment payment;
  CountLaw count;
};

}  // namespace quantail::claims
