// The public accumulator. Its scenarios may come sorted, so its windows narrow only as far as is
// safe.
#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "quantail/accumulator.hpp"
#include "require.hpp"
#include "tail/accumulator.hpp"

namespace quantail {
namespace {

constexpr std::size_t kFirstPruning = 1 << 16;  // points

/// Numbers that tell one measure from another of its kind.
struct Fingerprint {
  using Numbers = std::array<double, 3>;
  Numbers operator()(VaR measure) const { return {measure.level}; }
  Numbers operator()(ES measure) const { return {measure.level}; }
  Numbers operator()(TailProbability measure) const { return {measure.threshold}; }
  Numbers operator()(const Distortion& g) const { return {g.reach(), g.depth(), g.exponent()}; }
};

bool alike(const Measure& a, const Measure& b) {
  return a.index() == b.index() && std::visit(Fingerprint{}, a) == std::visit(Fingerprint{}, b);
}

}  // namespace

struct Accumulator::Body {
  std::shared_ptr<const std::vector<Measure>> measures;
  std::uint64_t most;
  tail::Accumulator sums{*measures, tail::Scheme::independent};
  std::uint64_t size = 0;
  std::size_t next_pruning = kFirstPruning;

  void require_room(std::uint64_t count) const {
    require(count <= most - size, "there are more than ", most, " scenarios; raise `most`.");
  }

  void prune() {
    const auto kept = [&] { return sums.points_kept(false) + sums.points_kept(true); };
    if (kept() < next_pruning) return;
    sums.forget(static_cast<double>(most));
    next_pruning = std::max(kFirstPruning, 2 * kept());
  }
};

Accumulator::Accumulator(std::vector<Measure> measures, std::uint64_t most)
    : body_(std::make_unique<Body>(
          Body{std::make_shared<const std::vector<Measure>>(std::move(measures)), most})) {}

Accumulator::Accumulator(const Accumulator& other) : body_(std::make_unique<Body>(*other.body_)) {}
Accumulator& Accumulator::operator=(const Accumulator& other) {
  if (this != &other) body_ = std::make_unique<Body>(*other.body_);
  return *this;
}
Accumulator::Accumulator(Accumulator&& other) noexcept = default;
Accumulator& Accumulator::operator=(Accumulator&& other) noexcept = default;
Accumulator::~Accumulator() = default;

void Accumulator::add(const double* losses, const double* log_likelihood_ratios,
                      std::size_t count) {
  const double* logs = log_likelihood_ratios;
  require(losses != nullptr || count == 0, "losses is a null pointer.");
  body_->require_room(count);
  for (std::size_t i = 0; i < count; ++i) {
    require(std::isfinite(losses[i]), "losses[", i, "] is ", losses[i], "; give a finite number.");
    if (logs == nullptr) continue;
    require(logs[i] < 700, "log_likelihood_ratios[", i, "] is ", logs[i],
            "; give a number under 700, or -inf for a weight of zero.");
  }
  static constexpr std::array<double, kernels::kBlock> kZeros{};
  for (std::size_t start = 0; start < count; start += kernels::kBlock) {
    body_->sums.add({losses + start, nullptr, logs != nullptr ? logs + start : kZeros.data(),
                     std::min(kernels::kBlock, count - start), 0});
    body_->prune();
  }
  body_->size += count;
}

void Accumulator::merge(const Accumulator& other) {
  const std::vector<Measure>& ours = *body_->measures;
  const std::vector<Measure>& theirs = *other.body_->measures;
  require(this != &other, "an accumulator cannot be merged into itself.");
  require(body_->most == other.body_->most &&
              std::equal(ours.begin(), ours.end(), theirs.begin(), theirs.end(), alike),
          "the accumulators differ in their measures or in `most`; make each a copy of one.");
  body_->require_room(other.size());
  body_->sums.merge(other.body_->sums);
  body_->size += other.size();
  body_->prune();
}

std::uint64_t Accumulator::size() const { return body_->size; }

std::vector<Estimate> Accumulator::estimates(const Execution& execution) const {
  require(size() > 0, "there are no scenarios; add at least one.");
  auto found = tail::Accumulator(body_->sums).estimates(false, execution);
  if (!found) throw std::logic_error("a safe window missed its quantile");
  for (Estimate& estimate : *found) estimate.section_errors.clear();
  return *found;
}

}  // namespace quantail
