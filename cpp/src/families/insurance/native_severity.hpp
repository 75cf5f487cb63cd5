#pragma once

#include "kernels/kernels.hpp"
#include "quantail/severity.hpp"

namespace quantail::claims {

/// Null unless the kernels know the severity.
const kernels::ClaimDistribution* native_distribution(const Severity& severity);

}  // namespace quantail::claims
