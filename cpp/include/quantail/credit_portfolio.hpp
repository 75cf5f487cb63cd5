#pragma once

#include <array>
#include <limits>
#include <memory>
#include <optional>
#include <vector>

#include "quantail/simulate.hpp"

namespace quantail {

struct Loan {
  double exposure = 0;  ///< negative for a short position
  double pd = 0;
  double lgd = 1;                ///< the mean loss given default, as a share of the exposure
  double lgd_sd = 0;             ///< if positive, that share has a beta distribution
  double asset_correlation = 0;  ///< the share of the asset's variance that its sector explains
  std::size_t sector = 0;
  /// Loans with the same number share one asset value, and default in turn as it falls. They must
  /// agree in correlation, sector and count.
  std::optional<std::size_t> obligor = std::nullopt;
  std::uint32_t count = 1;  ///< of separate obligors, each of which has this loan
  /// The loss comes instead if the asset value is among its highest `pd`. So a bond under rating
  /// migration is a loan for each step between two ratings, with the change in value as exposure.
  bool upgrade = false;
  /// If positive, a share s becomes Phi((Phi^-1(s) - sqrt(c) Y) / sqrt(1 - c)), of the same mean.
  double lgd_correlation = 0;
};

/// The condition that an index of the factors is among its worst outcomes.
struct FactorStress {
  std::vector<double> direction;  ///< of unit length, as a sector's row is
  double probability = 1;         ///< of those outcomes
};

/// An obligor defaults if its asset value falls under the quantile of its pd. That value is
/// sqrt(rho) Y + sqrt(1 - rho) E, for its sector's index Y and its own noise E. Under a t copula it
/// is divided by a common shock, the root of a chi-square variable over its degrees of freedom.
struct CreditPortfolio {
  std::vector<Loan> loans;
  std::size_t factor_count = 1;
  /// For each sector, a row of unit length: its index in the independent standard normal factors.
  std::vector<double> sectors{1.0};
  double df = std::numeric_limits<double>::infinity();
  std::vector<FactorStress> stresses = {};  ///< which all hold, in independent directions
  bool comonotone_lgds = false;             ///< an obligor's beta shares rise and fall together
};

/// A VaR, and the losses around it that stand in for it.
struct LossBand {
  double low = 0, var = 0, high = 0;
};

/// What one section of a run gives towards Euler contributions.
struct CreditSection {
  std::uint64_t size = 0;  ///< in scenarios
  /// For each loan, the sum over the scenarios of an estimate of its mean loss on three events:
  /// that the portfolio's loss is the VaR, that it is in the band, and that it is above the VaR.
  std::array<std::vector<double>, 3> sums;
  /// For each scenario in the band or above it: the loss, the weight and the factors.
  std::vector<double> scenarios;
};

namespace credit {
class KeptDefaults;
}

/// Losses are rounded to 12 digits, so that equal sums are equal whatever the order of their terms.
class CreditSampler final : public Sampler {
 public:
  /// Plain Monte Carlo.
  static CreditSampler plain(const CreditPortfolio& portfolio);

  /// Glasserman and Li (2005): one shift of the factors for each aim, and an exponential tilt of
  /// the defaults given them.
  static CreditSampler two_step(const CreditPortfolio& portfolio,
                                const std::vector<Measure>& measures,
                                const Execution& execution = {});

  /// The best known: a stratified mixture of shifts to every design point, fitted by a pilot, with
  /// a defensive share. Pass the same `run` to `simulate`.
  static CreditSampler adaptive(const CreditPortfolio& portfolio,
                                const std::vector<Measure>& measures, const Run& run,
                                const Execution& execution = {});

  void draw(std::uint64_t seed, std::uint64_t first, std::size_t count, double* losses,
            double* log_likelihood_ratios) const override;

  [[nodiscard]] bool stratified() const override;
  [[nodiscard]] double cost() const override;
  [[nodiscard]] bool can_exceed(double loss) const override;
  [[nodiscard]] std::uint64_t pilot_size() const override;
  [[nodiscard]] PilotScenarios pilot() const override;

  /// The number of shifts of the factors.
  [[nodiscard]] std::size_t design_points() const;

  /// Call this before `simulate` to keep its defaults, as far as they fit, for `section`.
  void keep_defaults(std::size_t most_bytes);
  /// The scenarios drawn since then. One that had to be drawn again counts twice.
  [[nodiscard]] std::uint64_t drawn() const;

  /// Reads one of the sections of a run without `rtol`, and draws again what was not kept. Each
  /// costs a pass over the loans, so a large book does well with fewer `sections`: any divisor of
  /// `Blocks::kSections`.
  [[nodiscard]] CreditSection section(const Run& run, std::uint64_t section, const LossBand& band,
                                      std::uint64_t sections = Blocks::kSections) const;
  /// The same for any blocks of a run with this seed.
  [[nodiscard]] CreditSection section(std::uint64_t seed, const std::vector<BlockSpan>& blocks,
                                      const LossBand& band) const;

 private:
  struct State;
  explicit CreditSampler(State state);
  std::shared_ptr<const State> state_;
  std::shared_ptr<credit::KeptDefaults> kept_;
};

}  // namespace quantail
