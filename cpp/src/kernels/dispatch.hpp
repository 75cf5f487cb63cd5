#pragma once

#include <string>
#include <vector>

#include "kernels/kernels.hpp"

namespace quantail::kernels {

struct Backend {
  std::string name;
  const Table* table;
};

/// The instruction sets that this build and this processor share, from narrowest to widest.
std::vector<Backend> backends();

}  // namespace quantail::kernels
