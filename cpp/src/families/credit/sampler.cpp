#include <cmath>
#include <utility>

#include "families/credit/allocation.hpp"
#include "families/credit/planning.hpp"
#include "require.hpp"

namespace quantail {

struct CreditSampler::State {
  credit::Book book;
  credit::Plan plan;
};

CreditSampler::CreditSampler(State state)
    : state_(std::make_shared<const State>(std::move(state))) {
  keep_defaults(0);
}

void CreditSampler::keep_defaults(std::size_t most_bytes) {
  kept_ = std::make_shared<credit::KeptDefaults>(most_bytes);
}

std::uint64_t CreditSampler::drawn() const { return kept_->drawn(); }

CreditSampler CreditSampler::plain(const CreditPortfolio& portfolio) {
  credit::Book book(portfolio, credit::Banding::doubling);
  credit::Plan plan = credit::plan_plain(book);
  return CreditSampler({std::move(book), std::move(plan)});
}

CreditSampler CreditSampler::two_step(const CreditPortfolio& portfolio,
                                      const std::vector<Measure>& measures,
                                      const Execution& execution) {
  credit::Book book(portfolio, credit::Banding::exact);
  credit::Plan plan = credit::plan_two_step(book, measures, execution);
  return CreditSampler({std::move(book), std::move(plan)});
}

CreditSampler CreditSampler::adaptive(const CreditPortfolio& portfolio,
                                      const std::vector<Measure>& measures, const Run& run,
                                      const Execution& execution) {
  credit::Book book(portfolio, credit::Banding::doubling);
  credit::Plan plan = credit::plan_adaptive(book, measures, run, execution);
  return CreditSampler({std::move(book), std::move(plan)});
}

void CreditSampler::draw(std::uint64_t seed, std::uint64_t first, std::size_t count, double* losses,
                         double* log_likelihood_ratios) const {
  require(count <= kMaxBlockSize, "count is ", count, "; a block holds at most ", kMaxBlockSize,
          ".");
  kept_->visit(state_->book, state_->plan.mixture, seed, {first, count},
               [&](std::size_t s, const credit::Scenario& scenario) {
                 losses[s] = scenario.loss;
                 log_likelihood_ratios[s] = scenario.log_ratio;
               });
}

bool CreditSampler::stratified() const {
  return state_->plan.mixture.stratified || state_->plan.mixture.components.size() > 1;
}

double CreditSampler::cost() const {
  const credit::Groups& groups = state_->book.groups;
  const credit::FactorMixture& mixture = state_->plan.mixture;
  const std::size_t steps = groups.counts.size() * (3 + 2 * mixture.aims.size()) +
                            groups.sectors.size() / 4 +
                            mixture.components.size() * (20 + groups.dimension());
  return 300 + static_cast<double>(steps) +
         50 * state_->book.mean_defaults;  // the tail has five times the mean
}

bool CreditSampler::can_exceed(double loss) const {
  constexpr double kRounding = 1e-9;  // relative, in a sum of a million losses
  return state_->book.largest_loss > loss + kRounding * std::abs(loss);
}

std::uint64_t CreditSampler::pilot_size() const { return state_->plan.pilot_size; }
PilotScenarios CreditSampler::pilot() const { return state_->plan.pilot.scenarios(); }
std::size_t CreditSampler::design_points() const { return state_->plan.design_points; }

CreditSection CreditSampler::section(const Run& run, std::uint64_t section, const LossBand& band,
                                     std::uint64_t sections) const {
  require(run.rtol == 0 && run.n > pilot_size(),
          "the run has rtol, or no scenarios after the pilot; give that of simulate.");
  require(sections > 0 && Blocks::kSections % sections == 0, "sections is ", sections,
          "; give a divisor of ", Blocks::kSections, ".");
  require(section < sections, "section is ", section, "; give less than ", sections, ".");
  const Blocks all(0, run.n - pilot_size());
  std::vector<BlockSpan> blocks;
  for (std::uint64_t block = section; block < all.count(); block += sections)
    blocks.push_back(all.span_of(block));
  return this->section(run.seed, blocks, band);
}

CreditSection CreditSampler::section(std::uint64_t seed, const std::vector<BlockSpan>& blocks,
                                     const LossBand& band) const {
  require(band.low <= band.var && band.var <= band.high, "the band does not hold its VaR.");
  for (const BlockSpan& block : blocks)
    require(block.second <= kMaxBlockSize, "a block holds at most ", kMaxBlockSize, " scenarios.");
  return credit::allocate(state_->book, state_->plan.mixture, *kept_, seed, blocks, band);
}

}  // namespace quantail
