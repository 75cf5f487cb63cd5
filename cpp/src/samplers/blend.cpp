#include "samplers/blend.hpp"

#include "random/philox.hpp"

namespace quantail::samplers {

std::vector<Span> allot(const std::vector<double>& shares, kernels::Counter counter,
                        std::size_t count, double* uniforms) {
  std::array<double, kernels::kBlock> unused;
  kernels::active().uniform_pairs(counter, count, uniforms, unused.data());
  ++counter.draw;
  const double rotation = random::uniform(counter);
  const double width = 1 / static_cast<double>(count);
  std::vector<Span> spans;
  std::size_t distribution = 0;
  double before = 0;
  for (std::size_t i = 0; i < count; ++i) {
    double u = (static_cast<double>(i) + uniforms[i]) * width + rotation;
    if (u >= 1) u -= 1;
    if (u < before) {
      distribution = 0;
      before = 0;
    }
    while (distribution + 1 < shares.size() && u >= before + shares[distribution])
      before += shares[distribution++];
    uniforms[i] = std::clamp((u - before) / shares[distribution], 0x1p-53, 1 - 0x1p-53);
    if (spans.empty() || spans.back().distribution != distribution)
      spans.push_back({distribution, i, 0});
    ++spans.back().count;
  }
  return spans;
}

}  // namespace quantail::samplers
