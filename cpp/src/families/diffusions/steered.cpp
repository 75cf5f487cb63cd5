#include "families/diffusions/steered.hpp"

#include <algorithm>
#include <cmath>

#include "numeric/student.hpp"
#include "require.hpp"
#include "samplers/blend.hpp"

namespace quantail::paths {
namespace {

/// The z with P(Z > z) = tail.
double upper_quantile(double tail) {
  if (tail < 0.5) return numeric::student_quantile(tail, kInfinity);
  return -numeric::student_quantile(std::max(1 - tail, 0x1p-53), kInfinity);
}

/// Some of a block's paths, with the log density of each drift over the true distribution so far.
class Party {
 public:
  Party(const Steered& plan, const PathLoss& model, const Walk& walk,
        std::vector<samplers::Span> spans)
      : plan_(&plan),
        model_(&model),
        price_(model),
        count_(walk.lanes.count),
        motions_(plan.deferred ? 1 : motions_of(model)),
        spans_(std::move(spans)),
        noise_(walk.lanes, kStepStream),
        chain_(model, {walk.lanes, false, false, plan.deferred}),
        draws_(motions_ * count_),
        sizes_(plan.drifts.size() * count_),
        densities_(sizes_.size()) {
    if (walk.halved) halved_.emplace(model, Walk{walk.lanes, true, false, plan.deferred});
  }

  void run(const double* uniforms, double* losses, double* log_ratios) {
    for (std::uint32_t step = 0; step < model_->steps; ++step) advance(step);
    PriceChain& last = halved_ ? *halved_ : chain_;
    if (plan_->deferred) {
      for (const auto& [distribution, start, count] : spans_) {
        for (std::size_t i = start; i < start + count; ++i)
          close(last.prices(), distribution, i, uniforms[i]);
      }
    }
    last.losses(losses);
    samplers::mix_rows(
        plan_->drifts.size(), count_, [&](std::size_t k) { return &densities_[k * count_]; },
        [&](std::size_t k) { return plan_->shares[k]; });
    std::transform(densities_.data(), densities_.data() + count_, log_ratios, std::negate<>());
  }

 private:
  void advance(std::uint32_t step) {
    const kernels::Table& table = kernels::active();
    const double length = model_->horizon / model_->steps;
    const double remaining = length * (model_->steps - step);
    const kernels::Hazard hazard = plan_->hazard.view();
    kernels::Steering steering{price_.integral(length), price_.integral(remaining), 0, 0, nullptr};
    const std::vector<Drift>& drifts = plan_->drifts;
    const auto direction = [&](std::size_t distribution, std::size_t motion) {
      const std::vector<Direction>& all = drifts[distribution].directions;
      return all.empty() ? 0 : all[all.size() * std::uint64_t{step} / model_->steps][motion];
    };
    for (std::size_t distribution = 0; distribution < drifts.size(); ++distribution) {
      if (drifts[distribution].directions.empty()) continue;
      steering.offset = price_.drift * remaining - price_.log_of(drifts[distribution].aim);
      steering.barrier = price_.state_of(drifts[distribution].aim);
      steering.hazard = drifts[distribution].elastic ? &hazard : nullptr;
      table.drift_sizes(steering, chain_.prices(), count_, &sizes_[distribution * count_]);
    }
    for (std::size_t j = 0; j < motions_; ++j) {
      const double* noise = noise_.next();
      double* row = &draws_[j * count_];
      for (const auto& [distribution, start, count] : spans_) {
        table.combine(direction(distribution, j), &sizes_[distribution * count_ + start], 1,
                      noise + start, count, row + start);
      }
      for (std::size_t distribution = 0; distribution < drifts.size(); ++distribution) {
        if (const double push = direction(distribution, j); push != 0) {
          table.weigh_drift(push, &sizes_[distribution * count_], row, count_,
                            &densities_[distribution * count_]);
        }
      }
    }
    chain_.advance(draws_.data());
    if (halved_) halved_->advance(draws_.data());
  }

  /// Given the variance's path, log X is normal. Drawing it beyond the aim, with the chance of that
  /// as its weight, integrates it out of a probability and still leaves a loss for other measures.
  void close(const kernels::Prices& prices, std::size_t own, std::size_t i, double uniform) {
    const double deviation = std::sqrt(prices.pending[i]) + 1e-150;
    const auto edge = [&](const Drift& drift) {
      return std::min((prices.value[i] - price_.log_of(drift.aim)) / deviation, 35.0);
    };
    const Drift& drift = plan_->drifts[own];
    const double z = uniform < drift.cut
                         ? std::max(edge(drift), upper_quantile(uniform / drift.cut *
                                                                numeric::normal_tail(edge(drift))))
                         : upper_quantile(std::max((1 - uniform) / (1 - drift.cut), 0x1p-53)) -
                               drift.tilt * deviation;
    for (std::size_t distribution = 0; distribution < plan_->drifts.size(); ++distribution) {
      const Drift& other = plan_->drifts[distribution];
      if (other.directions.empty()) continue;
      const double shift = -other.tilt * deviation;
      const double beyond = z >= edge(other) ? other.cut / numeric::normal_tail(edge(other)) : 0;
      const double tilted =
          (1 - other.cut) * std::exp(std::clamp(shift * (z - shift / 2), -700.0, 700.0));
      densities_[distribution * count_ + i] += std::log(beyond + tilted);
    }
    prices.value[i] -= deviation * z;
  }

  const Steered* plan_;
  const PathLoss* model_;
  Price price_;
  std::size_t count_, motions_;
  std::vector<samplers::Span> spans_;
  Noise noise_;
  PriceChain chain_;
  std::optional<PriceChain> halved_;
  numeric::Rows draws_, sizes_, densities_;
};

}  // namespace

void Steered::draw(const PathLoss& model, const Walk& walk, double* losses,
                   double* log_ratios) const {
  const Lanes& block = walk.lanes;
  std::array<double, kernels::kBlock> uniforms;
  const std::vector<samplers::Span> spans =
      samplers::allot(shares, {block.seed, block.first, 0, 0}, block.count, uniforms.data());
  for (std::size_t first = 0; first < block.count; first += kNativeLanes) {
    const std::size_t last = std::min(block.count, first + kNativeLanes);
    std::vector<samplers::Span> own;
    for (const samplers::Span& span : spans) {
      const std::size_t start = std::max(span.start, first);
      const std::size_t end = std::min(span.start + span.count, last);
      if (start < end) own.push_back({span.distribution, start - first, end - start});
    }
    Party(*this, model, {{block.seed, block.first + first, last - first}, walk.halved},
          std::move(own))
        .run(&uniforms[first], losses + first, log_ratios + first);
  }
}

}  // namespace quantail::paths
