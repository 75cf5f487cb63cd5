// The function table of one instruction set, and the plain data that its kernels take.
//
// The kernel files include this header, so it must hold no inline code: the linker keeps one copy
// of an inline function, and could pick the AVX-512 one for every processor.
#pragma once

#include <cstddef>
#include <cstdint>

namespace quantail::kernels {

/// The most scenarios that a kernel takes in one call. A block's arrays stay in the L1 cache.
inline constexpr std::size_t kBlock = 1024;

/// Scenarios in many dimensions come in tiles, with a row of this many values for each variable.
inline constexpr std::size_t kTile = 64;
/// A tile's normals take this many consecutive counters, for each value of `Counter::draw`.
inline constexpr std::size_t kQuadsPerDraw = 256;

/// A normal pair whose radius has a uniform under this draws it anew, with kFineKey added to the
/// seed.
inline constexpr double kCoarsest = 0x1p-12;
// The golden ratio's bits; any other key would serve.
inline constexpr std::uint64_t kFineKey = 0x9E3779B97F4A7C15;

/// Weights are capped at e^69, about 1e30, so that their cubes cannot overflow.
inline constexpr double kLargestLogWeight = 69;

/// Philox's key and counter. Lane i of a call uses the counter (index + i, draw, stream).
struct Counter {
  std::uint64_t seed;
  std::uint64_t index;
  std::uint32_t draw;
  std::uint32_t stream;
};

/// Power sums, up to the third, of the weights w and of the terms y = w * (loss - cut).
struct Tally {
  double count, largest;
  double w, ww, www;
  double y, wy, yy, wwy, wyy, yyy;
  double largest_y;
};

/// One distribution in a mixture of tilts. For a t loss, the precision V is gamma with `log_rate`,
/// and log(tilted density / true density) = V (shift X - slope) + offset + a term in log V.
struct Tilt {
  double shift, slope, offset, log_rate;
};

/// A loss `location + scale * X`, with X drawn from an equal mixture of tilts.
struct TiltedLoss {
  double location, scale;
  const Tilt* tilts;
  std::size_t tilt_count;
  double gamma_shape;  ///< of the sampled precision; 0 for a normal loss
  double shape_cut;    ///< the true shape less `gamma_shape`
};

/// Sums of products of two such numbers still fit in single precision.
inline constexpr double kLargestSingle = 1e15;

/// A matrix, row by row.
template <class Number>
struct Loadings {
  const Number* entries;
  std::size_t rows, columns;
  bool triangular;  ///< it is zero above its diagonal
};

/// A tile of parallel lines. A place on one is its distance from its point nearest to the origin.
struct alignas(64) LineRows {
  // Given. The guide is level + slope * place + bend * place^2.
  double level[kTile], slope[kTile];
  double room[kTile];    ///< df plus the line's squared distance from the origin
  double aim[kTile];     ///< the loss that is sought
  double target[kTile];  ///< the guide's value where the loss is thought to reach it
  // Found. These three places are measured in the direction of the side.
  double side[kTile], chance[kTile];  ///< +1 or -1, and the probability of choosing it
  double split[kTile], limit[kTile];  ///< where the side starts, and its furthest crossing
  double crossing[kTile];
  double probed_guide[kTile], probed_loss[kTile];  ///< at the last crossing but one
  double bend;
  double power;  ///< the degrees of freedom of a place, less 1/2
  double lean;   ///< from 0 to under 1: how much draws favour the places far beyond the crossing
};

/// Puts at the horizon. d2 = log(price / spot) * inverse_deviation + offset.
struct Put {
  double quantity;
  double strike;     ///< discounted from expiry
  double deviation;  ///< of the log price until expiry; 0 means the payoff
  double inverse_deviation, offset;
};

/// Shares and puts on one underlying. They lose `constant` less the shares' gain and the puts'
/// value.
struct Holding {
  double spot, shares, constant;
  bool log_returns;
  const Put* puts;
  std::size_t put_count;
};

// With these sizes, American prices are good to a few millionths of the strike.
inline constexpr std::size_t kBoundaryTimes = 8;  // Chebyshev nodes, besides that at expiry
inline constexpr std::size_t kPremiumSteps = 32;

/// What Kim's integral of a put's premium takes from the times alone.
struct PremiumSteps {
  double roots[kPremiumSteps], inverse_roots[kPremiumSteps];  ///< of the time ahead
  double interest[kPremiumSteps], dividends[kPremiumSteps];   ///< discounted, over each step
  double mix[kBoundaryTimes][kPremiumSteps];  ///< each node's weight in the squared depth
  double top;                                 ///< the logarithm of the boundary at expiry
  double carry;                               ///< the rate less the dividend
};

inline constexpr std::size_t kPatchRows = 15;  // powers of the volatility's move
// Of that move in its logarithm: to a fifth, or fivefold. Few scenarios of t factors go further.
inline constexpr double kPatchReach = 1.6;

/// An American put's premium for a strike of 1, as a polynomial in u and in h / (h + width) - 1/2.
/// Here u is the volatility's move over twice the reach, and h the log price less the edge. The
/// edge and the width are polynomials in u.
struct PremiumPatch {
  double edge[kPatchRows], width[kPatchRows];
  std::uint8_t lengths[kPatchRows];  ///< the terms for each power of u
  const double *terms, *end;         ///< in rising order
};

struct American {
  Put put;  ///< the European twin, whose value is that of one put
  double quantity, strike, log_moneyness;
  double share, owed;  ///< a European call is that put, plus the price times `share`, less `owed`
  bool call;
  PremiumPatch patch;
  const void* owner;  ///< for `premium_beyond`
};

/// American options on one underlying, whose volatilities move by exp(beta * a factor).
struct Americans {
  double spot, beta;
  bool log_returns;
  const American* options;
  std::size_t count;
  /// An option's premium at the log price x, if its log volatility moves beyond its patch.
  double (*premium_beyond)(const void* owner, double x, double move);
};

// A term's cells fill two AVX-512 registers, for one permutation.
inline constexpr std::size_t kCurveCells = 16;
inline constexpr std::size_t kCurveTerms = 12;  // enough for about 1e-14 in such a cell

/// A holding's loss for returns within `reach` of 0, which are cut into equal cells. Each cell has
/// a polynomial in the distance from its middle, in cells.
struct Curve {
  alignas(64) double terms[kCurveTerms][kCurveCells];
  double reach;
  Holding holding;  ///< for the other returns
};

inline constexpr std::size_t kFineTerms = 8;  // fill a cache line

/// The same with many narrow cells, for options near their expiry. A cell's terms are neighbours.
struct FineCurve {
  const double* terms;
  std::size_t cells;
  double reach;
  Holding holding;
};

// A term's cells fill two AVX-512 registers, for one permutation.
inline constexpr std::size_t kLadderCells = 32, kLadderTerms = 4;
inline constexpr std::size_t kLadderRows = 6;  // powers of a volatility's variable
using LadderCubic = float[kLadderTerms][kLadderCells];

/// A factor's move from its centre, in some unit.
struct LadderAxis {
  std::size_t factor;
  double centre, inverse_unit;
};

/// An underlying's rough loss, at the moves x of its price and y of its volatility's factor. With
/// w = y / sqrt(1 + y^2), it is (1 + |x|) / (1 - w) times a polynomial in w. Each coefficient is a
/// cubic in each of the even cells of x / (1 + |x|). The first factor is how such a loss grows.
struct Ladder {
  LadderAxis price, volatility;
  float stretch, row_stretch;  ///< to cells, and to the polynomial's variable
  float reach;                 ///< of y; 0 if the volatility is held still, and there is one cubic
  const LadderCubic* cubics;
};

/// Variable order[j] is its centre plus its scale times entry j of a vector's mirror image.
struct Reflection {
  const std::size_t* order;
  const double *mirror, *centre, *scale;
  std::size_t size;
};

struct ClaimDistribution {
  enum class Family : std::uint8_t { pareto, lognormal, weibull };
  Family family;
  double shape, location, scale;
};

/// A claim pays min(max(claim - deductible, floor), limit).
struct ClaimLayer {
  double deductible, floor, limit;
};

/// constant + slope * v, for the variance v.
struct Affine {
  double constant, slope;
};

/// Rows of the state of paths. Those that a model does not need are null.
struct Prices {
  double* value;   ///< X / x0, or with `logs` its logarithm
  double* lowest;  ///< of the values so far
  double* variance;
  double* pending;  ///< the variance of the noise that the value has yet to get
  bool logs;
};

/// The next variance is mean + xi * surprise, and the surprise has the variance `spread`.
struct HestonStep {
  Affine mean, spread;
  Affine integral;  ///< of the variance over the step, as expected at its start
  double xi;
  double weight;     ///< of the next variance in that integral
  double growth;     ///< the drift times the step
  double leverage;   ///< of the surprise on the log price
  double own_share;  ///< of the integral, which is the variance of the price's own noise
};

/// A grid of the normal hazard spans this many deviations on each side.
inline constexpr double kGridReach = 8;

/// How the normal hazard is computed. `table` has `count` pairs of a node and a weight on the
/// half-line, or the four coefficients of each of `count` cells.
struct Hazard {
  enum class Kind : std::uint8_t { closed_form, quadrature, grid };
  Kind kind;
  std::size_t count;
  const double* table;
};

/// A drift at one step.
struct Steering {
  Affine step_variance, remaining_variance;
  double offset;         ///< the growth still to come, less the logarithm aimed at
  double barrier;        ///< a path whose lowest value is under it gets no drift
  const Hazard* hazard;  ///< null for a constant elasticity of 1
};

/// An obligor defaults with the chance Phi(threshold * shock + slope * its sector's index).
struct DefaultRisk {
  double threshold, slope;
  std::size_t sector;
};

/// The slope of a loan's log transform has, for s^0 to s^3, a term in each of 1 to 4 powers of its
/// chance of default.
inline constexpr std::size_t kSeriesTerms = 10;

/// A transform at s = -damping + i k spacing. Each large obligor multiplies it by 1 plus the sum,
/// over its steps, of the step's chance times its rise.
struct LargeObligors {
  double damping, spacing;
  std::size_t frequencies, steps;
  const double* rises;          ///< complex numbers: for each frequency, one for each step
  const std::uint32_t* counts;  ///< at an obligor's last step the size of its pool, and else 0
};

struct Table {
  /// Each counter gives two draws, one in `a` and one in `b`.
  void (*uniform_pairs)(Counter counter, std::size_t n, double* a, double* b);
  /// Each counter gives four draws, one in each of four rows of n.
  void (*normal_quads)(Counter counter, std::size_t n, double* rows);
  /// Logarithms of gamma draws of unit scale. Uses the draws from `counter.draw` upwards.
  void (*log_gammas)(Counter counter, double shape, std::size_t n, double* out);

  void (*exp)(const double* x, std::size_t n, double* out);
  void (*expm1)(const double* x, std::size_t n, double* out);
  void (*log)(const double* x, std::size_t n, double* out);
  void (*normal_quantile)(const double* p, std::size_t n, double* out);
  /// P(Z > z).
  void (*normal_tail)(const double* z, std::size_t n, double* out);

  /// exp(log_weight - shift), capped above, and zero only for a logarithm of minus infinity.
  void (*weights_from_logs)(const double* log_weight, double shift, std::size_t n, double* out);
  /// Fills the sums of w alone. Tally::w is NaN if a loss is not finite, or a weight is negative
  /// or NaN.
  Tally (*survey)(const double* loss, const double* weight, std::size_t n);
  /// The same from logarithms, less the cubes. It also writes the weights, as `weights_from_logs`
  /// does.
  Tally (*survey_logs)(const double* loss, const double* log_weight, std::size_t n, double* weight);
  Tally (*tally_above)(const double* loss, const double* weight, std::size_t n, double cut);
  /// Lists the positions of the losses in [low, high] and returns their number. Needs room for n.
  std::size_t (*find_between)(const double* loss, std::size_t n, double low, double high,
                              std::uint16_t* positions);

  /// With `stratified`, puts one scenario in each of n strata, rotated by `rotation` in [0, 1).
  void (*tilted_losses)(const TiltedLoss& distribution, Counter counter, bool stratified,
                        double rotation, std::size_t n, double* loss, double* log_ratio);

  /// Rows of Z / sqrt(V), and a row of V. The gamma draws take the counter's next stream.
  void (*standard_tile)(Counter counter, double df, std::size_t rows, double* tile,
                        double* precision);
  void (*quadratic_tile)(double constant, const double* linear, const double* quadratic,
                         std::size_t rows, const double* tile, double* out);
  /// The sum of ((x - centre) * inverse_scale)^2.
  void (*distance_tile)(const double* centre, const double* inverse_scale, std::size_t rows,
                        const double* tile, double* out);
  /// For each of a row of scores, the number of edges under it. There are at most 255.
  void (*rank_tile)(const double* edges, std::size_t count, const double* scores,
                    std::uint8_t* ranks);
  /// mean + matrix * tile. Without a mean, the product is added to `out`.
  void (*affine_tile)(const double* mean, Loadings<double> matrix, const double* tile, double* out);
  /// The same in single precision, unless the tile is too large for that. `room` holds a row for
  /// each of the matrix's rows and columns.
  bool (*single_affine_tile)(const double* mean, Loadings<float> matrix, const double* tile,
                             float* room, double* out);
  /// Adds the holding's loss at each of a row of returns.
  void (*holding_tile)(const Holding& holding, const double* returns, double* loss);
  /// The same if a row of a factor scales its puts' volatilities by exp(beta * factor).
  void (*moving_holding_tile)(const Holding& holding, double beta, const double* returns,
                              const double* factor, double* loss);
  /// Subtracts the options' puts and premiums.
  void (*american_tile)(const Americans& held, const double* returns, const double* factor,
                        double* loss);
  /// The premium at the log price x, for a boundary with these depths under its top.
  double (*kim_integral)(const PremiumSteps& steps, const double* depths, double volatility,
                         double x);
  /// Adds a holding's loss at a return of 0.
  void (*holding_at_spot)(const Holding& holding, double* loss);
  void (*curve_tile)(const Curve& curve, const double* returns, double* loss);
  void (*fine_curve_tile)(const FineCurve& curve, const double* returns, double* loss);

  /// Takes each line's side from a uniform draw or, without those, from a place. Then finds the
  /// guide's crossing of its target there.
  void (*choose_sides)(LineRows& lines, const double* uniforms, const double* places);
  /// Moves the targets and the crossings, given the true losses at those.
  void (*correct_crossings)(LineRows& lines, const double* losses, bool first);
  /// Replaces each uniform draw by a place, most likely one beyond the crossing.
  void (*draw_places)(const LineRows& lines, double* uniforms);
  /// log(the true density of each place on its line / that of its draw), less a constant.
  void (*weigh_places)(const LineRows& lines, const double* places, double* log_ratios);

  /// A row of normal quantiles, to single precision, at a point in each of these of `count` cells.
  void (*normals_in_cells)(const std::uint16_t* cells, double jitter, std::size_t count,
                           double* out);
  /// From a row of losses for each rung: the rung, with a fraction, at which each ray first rises
  /// through its level, and that at which it last falls. Either is the last rung if there is none,
  /// and the first is minus infinity for a ray that starts above.
  void (*find_spans)(const float* losses, std::size_t rungs, const float* levels, float* from,
                     float* to);
  /// Writes the scenarios from `from` to `to` of the tile.
  void (*reflect_tile)(const Reflection& map, std::size_t from, std::size_t to,
                       const double* normals, double* tile);
  void (*to_unit_vectors)(std::size_t rows, double* tile);
  /// Multiplies each scenario's distance from the centres, or from 0 without them, by its stretch.
  void (*stretch_tile)(const double* centres, const double* stretches, std::size_t rows,
                       const double* tile, double* out);
  /// Adds a row of rough losses for each radius, by which the factors' moves are multiplied.
  void (*ladder_tile)(const Ladder& ladder, const double* factors, const float* radii,
                      std::size_t rungs, float* losses);

  /// `Severity::claims` and `Severity::survivals`. A lognormal distribution's hazards are cut
  /// to 36.
  void (*claims)(ClaimDistribution distribution, std::size_t n, double* h);
  void (*survivals)(ClaimDistribution distribution, std::size_t n, double* x);
  /// Each counter gives four draws in single precision: two neighbours in each half of `out`.
  void (*single_uniforms)(Counter counter, std::size_t n, float* out);
  /// Replaces each uniform by -stretch * log(a uniform above `floor`), and adds that to `sum`.
  void (*hazards)(const float* floor, float stretch, std::size_t n, float* u, double* sum);
  /// Adds the payments on generalised Pareto claims. Each shape * h must lie within 80 of 0.
  void (*add_pareto_payments)(ClaimDistribution distribution, ClaimLayer layer, const float* h,
                              std::size_t n, double* sum);
  void (*add_payments)(ClaimLayer layer, const double* claim, std::size_t n, double* sum);
  /// Replaces the claim's survival at x - sum by weight * min(the payment's survival there, cap).
  /// Tallies the results, as both w and y.
  Tally (*conditional_terms)(ClaimLayer layer, double x, const double* sum, const double* weight,
                             const double* cap, std::size_t n, double* survival);

  /// a x + b y. `out` may be either.
  void (*combine)(double a, const double* x, double b, const double* y, std::size_t n, double* out);
  /// Both return false if a path has overflowed. Without `own_z`, that noise is left pending.
  bool (*gbm_step)(double growth, double deviation, const double* z, std::size_t n, Prices prices);
  bool (*heston_step)(const HestonStep& step, const double* z, const double* own_z, std::size_t n,
                      Prices prices);
  /// Replaces each d by the normal density at d over the probability above d.
  void (*hazards_of_normal)(const Hazard& rule, std::size_t n, double* d);
  /// The step's deviation times the size of the elasticity.
  void (*drift_sizes)(const Steering& aim, Prices prices, std::size_t n, double* size);
  /// Adds the log density at z of a normal distribution with the mean direction * size, over the
  /// standard one.
  void (*weigh_drift)(double direction, const double* size, const double* z, std::size_t n,
                      double* log_density);

  /// Replaces each distance to default d by p = P(Z > d), and writes the hazard -log(1 - p).
  void (*default_chances)(std::size_t n, double* distance, double* hazard);
  /// Writes log(1 + growth * chance), and returns its sum with each taken `count` times.
  double (*default_transforms)(double growth, const double* chance, const double* count,
                               std::size_t n, double* out);

  /// A row of chances for each risk, from a row for each sector's index and one for the shock.
  void (*chance_tile)(const DefaultRisk* risks, std::size_t count, const double* indices,
                      const double* shock, double* chances);
  /// Adds to four rows the coefficients of s^0 to s^3 that `count` series give at their chances.
  void (*cumulant_tile)(const double* series, std::size_t count, const double* chances,
                        double* cumulants);
  /// From those rows and the large obligors' chances: a real and an imaginary row for each s.
  void (*transform_tile)(const LargeObligors& large, const double* cumulants, const double* chances,
                         double* transform);
  /// Adds, in the layout of the rises, the sum over the tile of the weight, times a step's chance,
  /// times the transform without the step's obligor.
  void (*transforms_of_others)(const LargeObligors& large, const double* chances,
                               const double* transform, const double* weights, double* sums);
  /// Adds the weighted sum of row r to the power m + 1 to sums[r * stride + m], for up to 4 powers.
  void (*power_sums)(const double* rows, std::size_t count, std::size_t powers,
                     const double* weights, std::size_t stride, double* sums);
};

namespace baseline {
extern const Table kTable;
}
namespace avx2 {
extern const Table kTable;
}
namespace avx512 {
extern const Table kTable;
}

/// The table of the instruction set in use.
const Table& active();

}  // namespace quantail::kernels
