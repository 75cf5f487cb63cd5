#include "families/black_box/machine.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <random>
#include <utility>

#include "parallel/parallel_for.hpp"
#include "require.hpp"
#include "samplers/aims.hpp"
#include "samplers/stopping.hpp"

namespace quantail::black_box {
namespace {

constexpr std::uint64_t kMostCalls = 100'000'000;  // each call's loss and weight are kept: 1.6 GB
constexpr int kMostPilots = 4;                     // whose calls are lost to the estimate
constexpr std::size_t kLargestPilot = 4096;        // a quadratic guide gains little from more
constexpr std::size_t kLargestCountedPilot = 6400,
                      kLeastCountedPilot = 1024;  // 100 to 16 a section
// They miss a region that one in 40 would meet once in 25,000 runs.
constexpr std::size_t kMostWideProbes = 400;
constexpr std::size_t kMostStarts = 10;  // of the design-point search, since each costs a climb
constexpr std::size_t kLongestSearch = 40'000;  // calls
constexpr double kMostGrowth = 4;  // of a stage: half a sampler's, since needless calls are dear
constexpr std::uint32_t kProbeStream = 14;  // apart from those of the scenarios and of the clouds

/// The calls that the pilots are in proportion to. With a tolerance, `n` is only a cap.
std::size_t likely_size_of(const CallBudget& budget, std::size_t dimension) {
  constexpr double kLeast = 2000, kUsual = 20'000;  // to search at all, and for a tolerance of 1%
  require(budget.n >= 2 && budget.n <= kMostCalls, "n is ", budget.n,
          "; give a black box 2 to 100,000,000 calls.");
  require(budget.rtol >= 0 && budget.rtol < kInfinity, "rtol is ", budget.rtol,
          "; give a positive share such as 0.01.");
  if (budget.rtol == 0) return budget.n;
  const double wanted = std::max(kUsual * std::pow(0.01 / budget.rtol, 2), kLeast);
  const double for_pilots = 36 * static_cast<double>(dimension + 10);
  return std::min(budget.n,
                  static_cast<std::uint64_t>(std::min(std::max(wanted, for_pilots), kUsual)));
}

/// 0 if the run has no room for the fewest points that fit a slope.
std::size_t pilot_size_of(std::size_t size, std::size_t dimension) {
  const std::size_t fewest = 2 * dimension + 12;
  const std::size_t usual =
      std::min({std::max(size / 30, 6 * dimension + 60), kLargestPilot + 2 * dimension, size / 6});
  return fewest > size / 4 ? 0 : std::max(usual, fewest);
}

/// A t distribution's shock grows so fast with its coordinate that a pricer would overflow further
/// out. What is cut off is at most 1 / n^2 of the tail, so that the bias falls faster than the
/// standard error. A threshold may lie at any depth.
double furthest_shock_of(const std::vector<Measure>& measures, const CallBudget& budget) {
  constexpr double kGrowthProbe = 3.6;  // its length, in deviations
  const auto most = static_cast<double>(budget.n);
  const double calls = budget.rtol > 0 ? std::min(most, std::pow(budget.rtol, -2)) : most;
  double deepest = 0;
  for (const lines::Target& target : lines::targets_of(measures)) {
    if (target.threshold) return kInfinity;
    deepest = std::max(deepest, target.depth);
  }
  return std::max(deepest + kGrowthProbe, std::sqrt(deepest * deepest + 4 * std::log(calls)));
}

std::vector<Measure> joined(std::vector<Measure> first, const std::vector<Measure>& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

std::size_t whole_sections(double size) {
  return static_cast<std::size_t>(size) / Blocks::kSections * Blocks::kSections;
}

double width_ratio(const Estimate& estimate, double rtol) {
  constexpr std::uint64_t kFewestTailPoints = 20;  // an interval from fewer does not hold
  return samplers::width_ratio(estimate.value, estimate.upper - estimate.lower,
                               estimate.tail.count < kFewestTailPoints, rtol);
}

}  // namespace

Machine::Machine(Coordinates coordinates, std::vector<Measure> measures, const CallBudget& budget,
                 Seeds plain_seeds, const std::vector<Measure>& later)
    : coordinates_(coordinates),
      measures_(std::move(measures)),
      aims_(joined(measures_, later)),
      budget_(budget),
      plain_(plain_seeds),
      seeds_(plain_ ? std::move(plain_seeds) : Seeds(std::mt19937_64(budget.seed))),
      likely_size_(likely_size_of(budget, coordinates.count)),
      pilot_size_(pilot_size_of(likely_size_, coordinates.count)),
      furthest_shock_(coordinates.has_shock ? furthest_shock_of(aims_, budget) : kInfinity),
      planner_(coordinates.count, aims_, likely_size_),
      plan_{Mixture::plain(coordinates.count)},
      counted_(!plain_) {
  if (!plain_ && pilot_size_ > 0 && may_plan()) {
    open();
    return;
  }
  plan_.useless = !plain_ && pilot_size_ == 0;
  if (!plain_ && !plan_.useless) {  // in its one round, it can only widen the distribution
    plan_.mixture = planner_.trial();
    plan_.may_miss_losses = samplers::weighs_excess(measures_);
  }
  begin_spending();
}

std::size_t Machine::size() const { return (stage_ ? stage_->size() : 0) + probes_.rows; }

void Machine::write_points(std::size_t first, std::size_t count, double* rows) {
  require(first <= size() && count <= size() - first, "the round has ", size(),
          " scenarios; ask for some of those.");
  const std::size_t drawn = stage_ ? stage_->size() : 0;
  const std::size_t of_stage = first < drawn ? std::min(count, drawn - first) : 0;
  if (stage_ && of_stage > 0) stage_->draw(first, of_stage, rows);
  if (count == of_stage) return;
  std::copy_n(probes_[first + of_stage - drawn], (count - of_stage) * coordinates_.count,
              rows + of_stage * coordinates_.count);
}

void Machine::tell(const double* losses, const Execution& execution) {
  require(size() > 0, "the run has ended, and waits for no losses.");
  const Step step = std::exchange(next_, nullptr);
  require(step != nullptr, "the run has failed, and cannot go on; start a new one.");
  calls_ += size();
  ++rounds_;
  if (stage_ && counts_) {
    counted_.add(losses, stage_->log_ratios(), sections_of(stage_->size()), stage_->pulled_in());
    counted_stages_.push_back(*stage_);
  }
  if (!counts_ && stage_ && rounds_ == 1)
    usual_loss_ = quantile_of(Vector(losses, losses + stage_->size()), 0.5);
  if (!counts_) {
    counted_.band.watch(probes_, losses + (size() - probes_.rows), usual_loss_, planner_.depth());
  }
  execution_ = &execution;
  step(losses, losses + (size() - probes_.rows));
}

void Machine::ask(std::optional<Stage> stage, bool counts, Matrix probes, Step next) {
  stage_ = std::move(stage);
  counts_ = counts;
  probes_ = std::move(probes);
  next_ = std::move(next);
  for (std::size_t i = 0; i < probes_.rows; ++i) {
    double& shock = probes_[i][coordinates_.count - 1];
    shock = std::min(shock, furthest_shock_);
  }
}

Stage Machine::stage_of(Mixture mixture, std::size_t size) {
  return {std::move(mixture), seeds_(), size, furthest_shock_};
}

Matrix Machine::wide_probes(std::size_t count) const {
  Matrix probes{std::min(count, kMostWideProbes), coordinates_.count};
  RandomStream(budget_.seed, kProbeStream).normal(0, probes.entries.size(), probes[0]);
  for (double& z : probes.entries)
    z = std::clamp(lines::kWideSpread * z, -lines::kFurthestProbe, lines::kFurthestProbe);
  return probes;
}

Matrix Machine::scouts_clouds() {
  const std::size_t most = likely_size_ * 7 / 10;  // for all the planning
  const std::size_t room = most - std::min<std::size_t>(most, calls_ + pilot_size_);
  if (!planner_.scouts) return {0, coordinates_.count};
  return planner_.scouts->send(planner_.outlook(),
                               std::min({likely_size_ / 6, room, kLongestSearch}));
}

unsigned Machine::rounds_left() const {
  return budget_.rounds == 0 ? std::numeric_limits<unsigned>::max() : budget_.rounds - rounds_;
}

// A tolerance needs a round to measure the error, and one to reach it.
bool Machine::may_plan() const {
  return rounds_left() > (budget_.rtol > 0 && budget_.rounds > 2 ? 2 : 1);
}

// The fits run as a task, so that they can be cancelled.
void Machine::learn(const double* losses, const double* of_clouds) {
  if (planner_.scouts) planner_.scouts->receive(of_clouds);
  parallel::parallel_for(1, {1, execution_->cancel}, [&](std::size_t) {
    if (stage_) planner_.learn(*stage_, losses);
  });
}

void Machine::open() {
  const std::size_t size = coordinates_.count;
  const Mixture widened{numeric::identity(size),
                        {Component::spread(size, 1, 0.5), Component::spread(size, 2, 0.5)}};
  ask(stage_of(widened, pilot_size_), false,
      wide_probes(budget_.rounds > 0 ? likely_size_ / 20 : 0),
      [this](const double* losses, const double* of_probes) {
        learn(losses, nullptr);
        if (budget_.rounds == 0)
          return planner_.exact_guide() != nullptr ? test_exact_guide() : search({});
        if (probes_.rows > 0)
          planner_.scouts.emplace(probes_, Vector(of_probes, of_probes + probes_.rows),
                                  budget_.seed);
        if (may_plan()) return run_pilot();
        plan_ = planner_.plan();
        run_counted_pilot();
      });
}

// A guide that was exact so far is searched from the far points at which it understates the loss.
void Machine::test_exact_guide() {
  Matrix probes = wide_probes(std::max<std::size_t>(likely_size_ / 35, 1));
  ask(std::nullopt, false, std::move(probes), [this](const double*, const double* losses) {
    Vector surpluses = planner_.exact_guide()->at(probes_), starts;
    const auto [least, most] = std::minmax_element(surpluses.begin(), surpluses.end());
    const double slack = 1e-4 * (*most - *least);
    for (std::size_t i = 0; i < surpluses.size(); ++i) surpluses[i] -= losses[i];
    for (const std::size_t i : rising_order(surpluses)) {
      if (surpluses[i] < -slack && starts.size() < kMostStarts * probes_.columns)
        starts.insert(starts.end(), probes_[i], probes_[i] + probes_.columns);
    }
    return starts.empty() ? run_pilot() : search(starts);
  });
}

// A quadratic cannot tell separate regions apart, so the design-point search looks for them.
void Machine::search(const Vector& starts) {
  const double nudge = coordinates_.discrete ? 0.6 : 0.05;  // a slope must span a step
  search_ = std::make_unique<PausedSearch>(
      [nudge, starts, size = coordinates_.count, targets = planner_.first_targets(),
       most = std::min(likely_size_ / 5, kLongestSearch), seed = budget_.seed](const auto& losses) {
        return lines::find_design_points({size, 1, nudge, losses}, targets, most, seed, starts);
      });
  follow_search();
}

void Machine::follow_search() {
  if (const std::optional<lines::Survey>& survey = search_->survey()) {
    parallel::parallel_for(1, {1, execution_->cancel},
                           [&](std::size_t) { planner_.adopt(*survey); });
    search_.reset();
    return run_pilot();
  }
  Matrix points{0, coordinates_.count};
  points.append(search_->points());
  ask(std::nullopt, false, std::move(points), [this](const double*, const double* losses) {
    search_->resume({losses, losses + probes_.rows});
    follow_search();
  });
}

void Machine::run_pilot() {
  ++pilots_;
  Stage stage = stage_of(planner_.trial(), pilot_size_);
  ask(std::move(stage), false, scouts_clouds(),
      [this](const double* losses, const double* of_clouds) {
        learn(losses, of_clouds);
        const double fit_before = plan_.fit;
        plan_ = planner_.plan();
        const bool learning =
            plan_.fit > 0.3 && 1 - plan_.fit < 0.7 * (1 - fit_before) && plan_.effective_size < 200;
        const bool unseen = plan_.effective_size < 10 && !plan_.useless;
        const auto fits_in = [&](double share) {
          return static_cast<double>(calls_ + pilot_size_) <=
                 share * static_cast<double>(likely_size_);
        };
        const bool scouting = planner_.scouts && planner_.scouts->are_wanted(planner_.outlook());
        const bool again = ((learning || unseen) && fits_in(0.4)) || (scouting && fits_in(0.6));
        return again && pilots_ < kMostPilots && may_plan() ? run_pilot() : run_counted_pilot();
      });
}

// The last pilot counts as well. That is settled before it is drawn, so it adds no bias.
void Machine::run_counted_pilot() {
  counted_.pilot = planner_.pilots().sample;
  const std::size_t size = whole_sections(static_cast<double>(
      std::min<std::size_t>((likely_size_ - calls_) / 5, kLargestCountedPilot)));
  if (size < kLeastCountedPilot || plan_.fit >= 0.995 || !may_plan()) return begin_spending();
  ask(stage_of(plan_.mixture, size), true, {0, 0}, [this](const double* losses, const double*) {
    learn(losses, nullptr);
    plan_ = planner_.plan();
    begin_spending();
  });
}

void Machine::begin_spending() {
  constexpr double kUsualStage = 4096, kLeastStage = 1024;  // before a tolerance is first tested
  constexpr std::uint64_t kRoomToProbe = 100;               // calls
  Matrix probes{0, 0};
  if (calls_ > 0 && budget_.n - calls_ >= kRoomToProbe) {
    const Pilots& pilots = planner_.pilots();
    probes = counted_.probe.emplace(pilots, measures_).points;
    counted_.band.watch(pilots.points, pilots.losses.data(), usual_loss_, planner_.depth());
    counted_.band.append_to(probes);
  }
  const auto likely = static_cast<double>(likely_size_);
  const double first = plain_ ? kUsualStage : std::clamp(likely / 4, kLeastStage, kUsualStage);
  spend(budget_.rtol == 0 ? kInfinity : rounds_left() > 1 ? first : likely, std::move(probes));
}

void Machine::spend(double wanted, Matrix probes) {
  const std::size_t left = budget_.n - calls_ - probes.rows;
  const std::size_t size =
      1.25 * wanted < static_cast<double>(left) ? whole_sections(wanted) : left;
  ask(stage_of(plan_.mixture, size), true, std::move(probes),
      [this](const double*, const double* of_probes) {
        if (counted_.probe && probes_.rows > 0) {
          counted_.probe->losses.assign(of_probes, of_probes + counted_.probe->points.rows);
          if (counted_.band.has_point()) counted_.band.further_loss = of_probes[probes_.rows - 1];
        }
        double ratio = 0;
        if (calls_ < budget_.n && rounds_left() > 0) {
          for (const Estimate& estimate : counted_.estimate(measures_, *execution_))
            ratio = std::max(ratio, width_ratio(estimate, budget_.rtol));
        }
        if (ratio <= 1) return ask(std::nullopt, false, {0, 0}, nullptr);
        // A last round has no second chance, and so takes half as much again as seems needed.
        constexpr double kLastMargin = 1.5, kMostLastGrowth = 64;
        const double needed = samplers::needed_growth(ratio);
        const double growth = rounds_left() > 1 ? samplers::stage_growth(ratio, kMostGrowth)
                                                : std::min(kLastMargin * needed, kMostLastGrowth);
        const auto counted = static_cast<double>(counted_.losses.size());
        expected_ = std::min(static_cast<double>(calls_) + (needed - 1) * counted,
                             static_cast<double>(budget_.n));
        spend((growth - 1) * counted, {0, 0});
      });
}

std::vector<BlackBoxEstimate> Machine::results(const Execution& execution) const {
  require(size() == 0, "the run still waits for ", size(), " losses; tell it those first.");
  std::vector<BlackBoxEstimate> all = counted_.results(measures_, calls_, execution);
  for (BlackBoxEstimate& result : all) {
    if (plan_.useless)
      result.caveats.push_back(pilot_size_ > 0 ? Caveat::no_guide : Caveat::no_room_to_learn);
    if (plan_.may_miss_losses)
      result.caveats.push_back(budget_.rounds > 0 ? Caveat::too_few_rounds
                                                  : Caveat::unfinished_search);
    if (budget_.rtol > 0 && width_ratio(result, budget_.rtol) > 1)
      result.caveats.push_back(Caveat::tolerance_not_met);
  }
  return all;
}

Matrix Machine::counted_points() {
  Matrix points{counted_.losses.size(), coordinates_.count};
  std::size_t first = 0;
  for (Stage& stage : counted_stages_) {
    stage.draw(0, stage.size(), points[first]);
    first += stage.size();
  }
  return points;
}

}  // namespace quantail::black_box
