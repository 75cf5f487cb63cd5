#include <algorithm>
#include <cmath>
#include <utility>

#include "families/black_box/factor_map.hpp"
#include "families/black_box/machine.hpp"
#include "numeric/student.hpp"
#include "parallel/parallel_for.hpp"
#include "quantail/black_box.hpp"
#include "require.hpp"

namespace quantail {
namespace {

constexpr std::size_t kMostFactors = 1000;  // the guide's fit grows with the cube of their number

std::string scenario_text(const std::vector<double>& factors) {
  std::string text;
  for (const double x : factors) text += message(text.empty() ? "(" : ", ", x);
  return text + ")";
}

std::string name_of(const Measure& measure) {
  if (const auto* var = std::get_if<VaR>(&measure)) return message("VaR at ", var->level);
  if (const auto* es = std::get_if<ES>(&measure)) return message("ES at ", es->level);
  const auto* event = std::get_if<TailProbability>(&measure);
  return event != nullptr ? message("P(loss > ", event->threshold, ")") : "The distortion measure";
}

const char* remedy_for(Caveat caveat) {
  if (caveat == Caveat::may_diverge) return "Use VaR.";
  if (caveat == Caveat::remote_scenarios) return "Use VaR, or factors with lighter tails.";
  if (caveat == Caveat::narrow_band) return "Compare a long plain run.";
  return caveat == Caveat::too_few_rounds ? "Allow more rounds, or raise n." : "Raise n.";
}

/// The value of a marginal distribution at that of its copula's variable.
double marginal_value(const Marginal& marginal, double joint, double df) {
  const double tail = std::max(numeric::student_tail(std::abs(joint), df), 1e-300);
  if (joint <= 0) return marginal.quantile(tail);
  return marginal.upper_quantile ? marginal.upper_quantile(tail)
                                 : marginal.quantile(1 - std::max(tail, 0x1p-53));
}

/// Values the round in hand, in batches of at most this size, and tells their losses.
void value_round(AskTell& run, const BatchLoss& loss, std::size_t batch,
                 const Execution& execution) {
  constexpr std::size_t kMostHeld = 1 << 23;  // numbers, which take 64 MB
  const std::size_t size = run.round_size(), width = run.factor_count();
  const std::size_t held = std::max<std::size_t>(kMostHeld / width / batch, 1) * batch;
  std::vector<double> losses(size, std::nan(""));
  for (std::size_t first = 0; first < size; first += held) {
    const std::size_t count = std::min(held, size - first);
    std::vector<double> rows(count * width);
    run.ask(first, count, rows.data());
    parallel::parallel_for((count - 1) / batch + 1, execution, [&](std::size_t k) {
      const std::size_t start = k * batch, own = std::min(batch, count - start);
      const parallel::CountedBlock counted(own);
      loss(&rows[start * width], own, &losses[first + start]);
      for (std::size_t i = start; i < start + own; ++i) {
        if (!std::isfinite(losses[first + i]))
          throw LossError(losses[first + i], {&rows[i * width], &rows[i * width] + width});
      }
    });
  }
  run.tell(losses, execution);
}

std::vector<BlackBoxEstimate> drive(AskTell run, const BatchLoss& loss, std::size_t most_rows,
                                    Execution execution) {
  constexpr std::size_t kBatchesEach = 4;  // so that no thread waits long for the others
  execution.threads = execution.threads == 0 ? 1 : execution.threads;
  const auto threads = static_cast<std::size_t>(std::max(execution.threads, 1));
  while (!run.done()) {
    const std::size_t batches = threads > 1 ? kBatchesEach * threads : 1;
    value_round(run, loss, std::min((run.round_size() - 1) / batches + 1, most_rows), execution);
  }
  return run.results();
}

}  // namespace

LossError::LossError(double loss, std::vector<double> factors)
    : InputError(message("the loss is ", std::isnan(loss) ? "NaN" : message(loss),
                         " in the scenario ", scenario_text(factors),
                         "; it must be finite for extreme factors too.")),
      factors_(std::make_shared<const std::vector<double>>(std::move(factors))) {}

RiskFactors::RiskFactors(Factors normal_or_t) : joint(std::move(normal_or_t)) {}

RiskFactors::RiskFactors(std::vector<Marginal> given, std::vector<double> correlation, double df)
    : joint{std::vector<double>(given.size()), std::move(correlation), df},
      marginals(std::move(given)) {
  const std::size_t size = marginals.size();
  if (joint.shape.empty()) {
    joint.shape.assign(size, 1);
    return;
  }
  require(joint.shape.size() == size * size, "correlation has ", joint.shape.size(),
          " numbers; give a row for each of the ", size, " marginals.");
  for (std::size_t j = 0; j < size; ++j) {
    require(std::abs(joint.shape[j * (size + 1)] - 1) < 1e-8, "correlation has ",
            joint.shape[j * (size + 1)], " on its diagonal; give 1.");
  }
}

struct AskTell::State {
  State(RiskFactors factors, std::vector<Measure> wanted, const CallBudget& budget)
      : map(factors.joint),
        marginals(std::move(factors.marginals)),
        measures(std::move(wanted)),
        machine({map.coordinate_count(),
                 std::any_of(marginals.begin(), marginals.end(), std::mem_fn(&Marginal::discrete)),
                 std::isfinite(map.df())},
                measures, budget) {}

  black_box::FactorMap map;
  std::vector<Marginal> marginals;
  std::vector<Measure> measures;
  black_box::Machine machine;
};

AskTell::AskTell(RiskFactors factors, std::vector<Measure> measures, const CallBudget& budget) {
  const std::size_t size = factors.joint.mean.size();
  require(size <= kMostFactors, "there are ", size, " factors; give at most 1,000.");
  require(factors.marginals.empty() || factors.marginals.size() == size, "there are ",
          factors.marginals.size(), " marginals; give one for each of the ", size, " factors.");
  for (std::size_t j = 0; j < factors.marginals.size(); ++j)
    require(factors.marginals[j].quantile != nullptr, "marginals[", j,
            "] has no quantile; give one.");
  state_ = std::make_unique<State>(std::move(factors), std::move(measures), budget);
}

AskTell::AskTell(AskTell&&) noexcept = default;
AskTell& AskTell::operator=(AskTell&&) noexcept = default;
AskTell::~AskTell() = default;

std::size_t AskTell::factor_count() const { return state_->map.factor_count(); }
std::size_t AskTell::round_size() const { return state_->machine.size(); }

void AskTell::ask(std::size_t first, std::size_t count, double* rows) {
  require(count <= round_size(), "count is ", count, ", and the round has ", round_size(),
          " scenarios.");
  const black_box::FactorMap& map = state_->map;
  std::vector<double> points(count * map.coordinate_count());
  state_->machine.write_points(first, count, points.data());
  map.apply(points.data(), count, rows);
  const std::vector<Marginal>& marginals = state_->marginals;
  for (std::size_t k = 0; k < count * marginals.size(); ++k)
    rows[k] = marginal_value(marginals[k % marginals.size()], rows[k], map.df());
}

std::vector<double> AskTell::ask() {
  std::vector<double> rows(round_size() * factor_count());
  ask(0, round_size(), rows.data());
  return rows;
}

void AskTell::tell(const std::vector<double>& losses, const Execution& execution) {
  require(losses.size() == round_size(), "there are ", losses.size(),
          " losses; give one for each of the round's ", round_size(), " scenarios.");
  for (std::size_t i = 0; i < losses.size(); ++i) {
    if (std::isfinite(losses[i])) continue;
    std::vector<double> factors(factor_count());
    ask(i, 1, factors.data());
    throw LossError(losses[i], std::move(factors));
  }
  state_->machine.tell(losses.data(), {1, execution.cancel});
}

std::vector<BlackBoxEstimate> AskTell::results() const {
  std::vector<BlackBoxEstimate> all = state_->machine.results({1, {}});
  for (std::size_t k = 0; k < all.size(); ++k) {
    for (const Caveat caveat : all[k].caveats) {
      all[k].warnings.push_back(message(name_of(state_->measures[k]), " ", describe(caveat, all[k]),
                                        ". ", remedy_for(caveat)));
    }
  }
  return all;
}

std::vector<BlackBoxEstimate> estimate(const BatchLoss& loss, const RiskFactors& factors,
                                       const std::vector<Measure>& measures,
                                       const CallBudget& budget, const Execution& execution) {
  constexpr std::size_t kUsualBatch = 256;  // rows; with few rounds, a trip is what costs
  return drive({factors, measures, budget}, loss, budget.rounds > 0 ? budget.n : kUsualBatch,
               execution);
}

std::vector<BlackBoxEstimate> estimate(const RowLoss& loss, const RiskFactors& factors,
                                       const std::vector<Measure>& measures,
                                       const CallBudget& budget, const Execution& execution) {
  const std::size_t width = factors.joint.mean.size();
  const auto one_row = [&](const double* row, std::size_t, double* out) {
    *out = loss({row, row + width});
  };
  return drive({factors, measures, budget}, one_row, 1, execution);
}

}  // namespace quantail
