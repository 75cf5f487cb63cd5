#include "families/insurance/claims/twists.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "families/insurance/native_severity.hpp"
#include "parallel/parallel_for.hpp"
#include "random/philox.hpp"

namespace quantail::claims {
namespace {

constexpr std::uint32_t kLargestStream = 0;  // each kind of draw has its own stream
constexpr std::uint32_t kShiftStream = 1;
constexpr std::uint32_t kOthersStream = 2;

/// Replaces x >= 0 by 1 - exp(-x), keeping the digits of a small one.
void rise(double* x, std::size_t size) {
  Lanes fall;
  for (std::size_t i = 0; i < size; ++i) fall[i] = -x[i];
  kernels::active().exp(fall.data(), size, fall.data());
  for (std::size_t i = 0; i < size; ++i) {
    const double series = x[i] * (1 - x[i] * (0.5 - x[i] * (1.0 / 6)));
    const double direct = 1 - fall[i];
    x[i] = x[i] < 1e-4 ? series : direct;
  }
}

/// The severity, if it has a Pareto tail and stays within single precision up to this hazard.
const kernels::ClaimDistribution* single_pareto(const Severity& severity, double hazard) {
  const kernels::ClaimDistribution* found = native_distribution(severity);
  if (found == nullptr || found->family != kernels::ClaimDistribution::Family::pareto)
    return nullptr;
  return found->shape > 1e-6 && found->shape * hazard < 80 ? found : nullptr;
}

}  // namespace

// The count takes one stratum of its distribution for each scenario. G follows a golden-ratio
// sequence from a random start, which is even alone and beside the count. With a fixed count, G
// takes the strata.
void Draws::draw_largest(const Twist& twist, kernels::Counter counter, std::size_t start,
                         std::size_t end) {
  const kernels::Table& table = kernels::active();
  const std::size_t n = end - start;
  double* count = &counts[start];
  double* g = &log_g[start];
  table.uniform_pairs(counter, n, count, g);
  const double width = 1 / static_cast<double>(n);
  for (int i = 0; i < static_cast<int>(n); ++i)
    g[i] = count[i] = std::min((i + count[i]) * width, 1 - 0x1p-53);
  if (twist.count.variance() > 0) {
    double u = random::uniform({counter.seed, counter.index, 1, kShiftStream});
    for (std::size_t i = 0; i < n; ++i) {
      g[i] = std::max(u, 0x1p-53);
      u += u < 0.3819660112501051 ? 0.6180339887498949 : -0.3819660112501051;
    }
  }
  twist.count.invert(count, n);
  const double log_scale = std::log(twist.scale);
  if (twist.shape == 0) {
    for (std::size_t i = 0; i < n; ++i) g[i] *= log_scale;
    return;
  }
  table.log(g, n, g);
  for (std::size_t i = 0; i < n; ++i) g[i] = std::max(-g[i], 1e-16);
  table.log(g, n, g);
  const double power = 1 / twist.shape;
  for (std::size_t i = 0; i < n; ++i) g[i] = log_scale + power * g[i];
}

// Counts rise along the block, so the k-th other claims are a stretch up to its end. Stretches are
// packed into one buffer, since a call to the severity may be dear.
void Draws::draw_others(const Payment& payment, double rate, kernels::Counter& counter,
                        std::size_t start, std::size_t end) {
  const kernels::Table& table = kernels::active();
  const kernels::ClaimDistribution* pareto =
      single_pareto(payment.severity(), -*std::min_element(&log_cap[start], log_cap.data() + end));
  alignas(64) std::array<double, 2 * kernels::kBlock> buffer;
  alignas(64) std::array<float, 2 * kernels::kBlock + 4> hazards;
  std::array<float, kernels::kBlock> floor;
  const double* floors = caps.data();
  if (rate != 1) {
    table.combine(rate, &log_cap[start], 0, &log_cap[start], end - start, &buffer[start]);
    table.exp(&buffer[start], end - start, &buffer[start]);
    floors = buffer.data();
  }
  for (std::size_t i = start; i < end; ++i)
    floor[i] = static_cast<float>(std::max(floors[i], 1e-30));
  std::vector<std::size_t> starts;
  const double per_claim =
      static_cast<double>(end - start) / std::reduce(&counts[start], counts.data() + end);
  for (std::uint64_t number = 3;;) {
    std::size_t used = 0;
    for (starts.clear();; ++number) {
      while (start < end && counts[start] < static_cast<double>(number)) ++start;
      if (start == end || used + end - start > 2 * kernels::kBlock) break;
      starts.push_back(start);
      used += end - start;
    }
    if (used == 0) return;
    parallel::poll(per_claim * static_cast<double>(used));
    table.single_uniforms(counter, (used + 3) / 4, hazards.data());
    ++counter.draw;
    float* drawn = hazards.data();
    for (const std::size_t from : starts) {
      table.hazards(&floor[from], static_cast<float>(1 / rate), end - from, drawn,
                    &hazard_sums[from]);
      if (pareto != nullptr)
        table.add_pareto_payments(*pareto, payment.layer(), drawn, end - from, &sums[from]);
      drawn += end - from;
    }
    if (pareto != nullptr) continue;
    std::copy_n(hazards.begin(), used, buffer.begin());
    payment.severity().claims(buffer.data(), used);
    const double* stretch = buffer.data();
    for (const std::size_t from : starts) {
      table.add_payments(payment.layer(), stretch, end - from, &sums[from]);
      stretch += end - from;
    }
  }
}

void Draws::draw(const Model& model, const std::vector<Twist>& twists, std::uint64_t seed,
                 std::uint64_t first) {
  const kernels::Table& table = kernels::active();
  std::vector<std::size_t> ends{0};
  double passed = random::uniform({seed, first, 0, kShiftStream});
  for (const Twist& twist : twists) {  // systematic sampling of the twists
    passed += twist.share * static_cast<double>(size);
    const std::size_t start = ends.back();
    ends.push_back(&twist == &twists.back() ? size
                                            : std::min(size, static_cast<std::size_t>(passed)));
    if (ends.back() > start)
      draw_largest(twist, {seed, first + start, 0, kLargestStream}, start, ends.back());
  }

  table.exp(log_g.data(), size, gs.data());
  for (std::size_t i = 0; i < size; ++i)
    caps[i] = gs[i] / std::max(counts[i] - 1, 1e-100);  // V = 1 for one claim
  rise(caps.data(), size);
  table.log(caps.data(), size, log_cap.data());
  for (std::size_t i = 0; i < size; ++i) tops[i] = 0.0 - log_cap[i];
  model.payment.at_hazards(tops.data(), size);
  for (std::size_t i = 0; i < size; ++i) {
    const double top = tops[i];
    sums[i] = counts[i] > 1 ? top : 0;
    hazard_sums[i] = 0;
  }
  kernels::Counter counter{seed, first << 10, 0, kOthersStream};
  for (std::size_t t = 0; t < twists.size(); ++t) {
    if (ends[t + 1] > ends[t])
      draw_others(model.payment, twists[t].rate, counter, ends[t], ends[t + 1]);
  }

  Lanes one;
  std::fill_n(weights.data(), size, 0);
  for (const Twist& twist : twists) {
    if (twist.share == 0) continue;
    density(twist, one);
    const double share = twist.share;
    for (std::size_t i = 0; i < size; ++i) weights[i] += share * one[i];
  }
  for (std::size_t i = 0; i < size; ++i) weights[i] = counts[i] / weights[i];
}

void Draws::density(const Twist& twist, Lanes& out) const {
  const kernels::Table& table = kernels::active();
  const double count_tilt = twist.count_tilt;
  const double log_total = twist.count.log_total();
  if (count_tilt == 0 && twist.rate == 1 && twist.shape == 1 && twist.scale == 1) {
    std::fill_n(out.data(), size, std::exp(-log_total));
    return;
  }
  Lanes a;
  Lanes b;
  const double log_scale = std::log(twist.scale);
  const double shape = twist.shape;
  for (std::size_t i = 0; i < size; ++i)
    out[i] = count_tilt * counts[i] - log_total + gs[i] - log_g[i];
  if (shape == 0) {
    const double log_density = -std::log(-log_scale);
    for (std::size_t i = 0; i < size; ++i)
      out[i] += log_g[i] >= log_scale && log_g[i] <= 0 ? log_density : -1e4;
  } else {
    const double log_shape = std::log(shape);
    for (std::size_t i = 0; i < size; ++i) a[i] = shape * (log_g[i] - log_scale);
    table.exp(a.data(), size, b.data());
    for (std::size_t i = 0; i < size; ++i) out[i] += log_shape + a[i] - b[i];
  }
  if (const double rate = twist.rate; rate != 1) {
    for (std::size_t i = 0; i < size; ++i) {
      b[i] = std::max(-log_cap[i], 1e-100);
      a[i] = rate * b[i];
    }
    rise(a.data(), size);
    rise(b.data(), size);
    for (std::size_t i = 0; i < size; ++i) a[i] = rate * b[i] / a[i];
    table.log(a.data(), size, a.data());
    for (std::size_t i = 0; i < size; ++i)
      out[i] += std::max(counts[i] - 2, 0.0) * a[i] + (1 - rate) * hazard_sums[i];
  }
  table.exp(out.data(), size, out.data());
}

}  // namespace quantail::claims
