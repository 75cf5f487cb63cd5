#include "families/diffusions/chain.hpp"

#include <algorithm>
#include <cmath>

#include "parallel/parallel_for.hpp"
#include "require.hpp"

namespace quantail::paths {
namespace {

class UserChain final : public Chain {
 public:
  UserChain(const PathLoss& model, const Walk& walk)
      : Chain(model, walk, motions_of(model)),
        process_(&std::get<Diffusion>(model.process)),
        count_(walk.lanes.count),
        size_(process_->x0.size()),
        drift_(count_ * size_),
        shock_(count_ * size_),
        increments_(count_ * process_->motions),
        present_(count_),
        failed_(count_) {
    for (std::size_t i = 0; i < count_; ++i) {
      state_.insert(state_.end(), process_->x0.begin(), process_->x0.end());
    }
    if (model.worst) {
      evaluate();
      worst_ = present_;
    }
  }

  void losses(double* out) override {
    if (worst_.empty()) evaluate();
    const std::vector<double>& found = worst_.empty() ? present_ : worst_;
    for (std::size_t i = 0; i < count_; ++i) out[i] = failed_[i] ? std::nan("") : found[i];
    std::fill(worst_.begin(), worst_.end(), -kInfinity);
  }

 private:
  void step(const double* draws) override {
    const std::size_t motions = process_->motions;
    const double root = std::sqrt(length());
    for (std::size_t j = 0; j < motions; ++j) {
      for (std::size_t i = 0; i < count_; ++i) {
        increments_[i * motions + j] = root * draws[j * count_ + i];
      }
    }
    process_->drift(time(), state_.data(), count_, drift_.data());
    process_->diffusion(time(), state_.data(), increments_.data(), count_, shock_.data());
    for (std::size_t k = 0; k < state_.size(); ++k) {
      const double next = state_[k] + drift_[k] * length() + shock_[k];
      state_[k] = std::isfinite(next) ? next : restart(k, next);
    }
    if (worst_.empty()) return;
    evaluate();
    for (std::size_t i = 0; i < count_; ++i) worst_[i] = std::max(worst_[i], present_[i]);
  }

  /// A failed probe goes on from x0, so that the user's functions only ever see finite numbers.
  double restart(std::size_t k, double next) {
    require(walk().probing, "a path became ", std::isnan(next) ? "NaN" : "infinite", " ", moment(),
            ": variable ", k % size_, " was ", state_[k], ", the drift ", drift_[k],
            " and the diffusion term ", shock_[k],
            ". Take more steps, or define both functions wherever a step can land.");
    failed_[k / size_] = true;
    return process_->x0[k % size_];
  }

  void evaluate() {
    process_->loss(state_.data(), count_, present_.data());
    for (std::size_t i = 0; i < count_; ++i) {
      if (std::isfinite(present_[i])) continue;
      require(walk().probing, "the loss is ", std::isnan(present_[i]) ? "NaN" : "infinite", " ",
              moment(), ", where variable 0 is ", state_[i * size_],
              "; it must be finite wherever a step can land.");
      failed_[i] = true;
    }
  }

  const Diffusion* process_;
  std::size_t count_, size_;
  std::vector<double> state_, drift_, shock_, increments_, present_, worst_;
  std::vector<bool> failed_;
};

std::size_t price_motions(const PathLoss& model, const Walk& walk) {
  return walk.deferred ? 1 : motions_of(model);
}

}  // namespace

std::size_t motions_of(const PathLoss& model) {
  if (const auto* process = std::get_if<Diffusion>(&model.process)) return process->motions;
  return std::holds_alternative<Heston>(model.process) ? 2 : 1;
}

Chain::Chain(const PathLoss& model, const Walk& walk, std::size_t motions)
    : walk_(walk),
      steps_(walk.halved ? 2 * model.steps : model.steps),
      length_(model.horizon / steps_),
      motions_(motions) {
  if (!walk.halved) return;
  bridge_.emplace(walk.lanes, kHalfStepStream);
  half_.resize(motions * walk.lanes.count);
}

void Chain::count_step() {
  constexpr std::uint32_t kBetweenPolls = 64;  // steps, so that Ctrl-C is seen within a long path
  if (++taken_ % kBetweenPolls == 0)
    parallel::poll(static_cast<double>(walk_.lanes.count) * kBetweenPolls / steps_);
}

void Chain::advance(const double* draws) {
  count_step();
  if (!bridge_) {
    step(draws);
    return;
  }
  const kernels::Table& table = kernels::active();
  const std::size_t count = walk_.lanes.count;
  const double root = std::sqrt(0.5);
  for (std::size_t j = 0; j < motions_; ++j) {
    table.combine(root, draws + j * count, root, bridge_->next(), count, &half_[j * count]);
  }
  step(half_.data());
  table.combine(2 * root, draws, -1, half_.data(), half_.size(), half_.data());
  count_step();
  step(half_.data());
}

std::string Chain::moment() const {
  return message("at step ", taken_, " of ", steps_, " (time ", length_ * taken_, ")");
}

PriceChain::PriceChain(const PathLoss& model, const Walk& walk)
    : Chain(model, walk, price_motions(model, walk)),
      price_(model),
      step_(price_.step(length())),
      rows_(4 * walk.lanes.count) {
  const auto row = [&](std::size_t k, bool needed, double start) -> double* {
    double* first = &rows_[k * walk.lanes.count];
    std::fill_n(first, walk.lanes.count, start);
    return needed ? first : nullptr;
  };
  prices_ = {row(0, true, price_.state_of(0)), row(1, model.worst, price_.state_of(0)),
             row(2, price_.stochastic, price_.v0), row(3, walk.deferred, 0), price_.logs};
}

void PriceChain::step(const double* draws) {
  const kernels::Table& table = kernels::active();
  const std::size_t count = walk().lanes.count;
  const double variance = step_.integral.constant;
  const bool finite =
      price_.stochastic ? table.heston_step(step_, draws, walk().deferred ? nullptr : draws + count,
                                            count, prices_)
                        : table.gbm_step(step_.growth - (price_.logs ? variance / 2 : 0),
                                         std::sqrt(variance), draws, count, prices_);
  if (finite || walk().probing) return;
  throw InputError(
      message("a path overflowed ", moment(), ". Check the units: a drift of 5% a year is 0.05."));
}

void PriceChain::losses(double* out) {
  const std::size_t count = walk().lanes.count;
  const double* states = prices_.lowest != nullptr ? prices_.lowest : prices_.value;
  price_.losses_of(states, count, out);
  if (prices_.lowest != nullptr) std::fill_n(prices_.lowest, count, kInfinity);
}

std::unique_ptr<Chain> make_chain(const PathLoss& model, const Walk& walk) {
  if (std::holds_alternative<Diffusion>(model.process)) {
    return std::make_unique<UserChain>(model, walk);
  }
  return std::make_unique<PriceChain>(model, walk);
}

}  // namespace quantail::paths
