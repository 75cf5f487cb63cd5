#include "families/portfolios/guided/line_set.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "families/portfolios/guided/line_points.hpp"
#include "numeric/rows.hpp"
#include "require.hpp"

namespace quantail::guided {
namespace {

constexpr double kCap = 25;  // on a line's likelihood ratio, over the tail, which is about its mean
constexpr double kLean = 0.4;  // for a mean excess, whose terms it keeps bounded

/// Returns the length that it had.
double normalise(std::vector<double>& vector) {
  const double length =
      std::sqrt(std::inner_product(vector.begin(), vector.end(), vector.begin(), 0.0));
  for (double& x : vector) x /= length;
  return length;
}

/// The direction in which the guide's slope has the largest mean square under the tilt, but for its
/// concave terms (Constantine, Dow and Wang, 2014). By the power method.
std::vector<double> steepest_direction(const QuadraticForm& guide, const Component& tilt) {
  const std::size_t size = guide.size();
  std::vector<double> slopes(size), bends(size), direction(size);
  for (std::size_t j = 0; j < size; ++j) {
    const double square = guide.quadratic()[j] / guide.scale(), scale = tilt.scale[j];
    slopes[j] = scale * (guide.linear()[j] / guide.scale() + 2 * square * tilt.centre[j]);
    bends[j] = std::max(2 * square * scale * scale, 0.0);
    direction[j] = slopes[j] + std::copysign(bends[j], slopes[j]);
  }
  for (int step = 0; step < 50; ++step) {
    normalise(direction);
    const double slope = std::inner_product(slopes.begin(), slopes.end(), direction.begin(), 0.0);
    for (std::size_t j = 0; j < size; ++j)
      direction[j] = slope * slopes[j] + bends[j] * bends[j] * direction[j];
  }
  for (std::size_t j = 0; j < size; ++j) direction[j] *= tilt.scale[j];
  normalise(direction);
  return direction;
}

std::vector<double> factor_moves(const Model& model, const std::vector<double>& direction) {
  std::vector<double> tile(direction.size() * kTile), factors(model.mean.size() * kTile);
  for (std::size_t j = 0; j < direction.size(); ++j) tile[j * kTile] = direction[j];
  model.fill_factors(tile.data(), factors.data());
  std::vector<double> moves(model.mean.size());
  for (std::size_t i = 0; i < moves.size(); ++i) moves[i] = factors[i * kTile] - model.mean[i];
  return moves;
}

}  // namespace

/// The lines through a tile of X. It moves their factors along them.
class LineSet::Tile {
 public:
  Tile(const LineSet& set, const Model& model, const double* tile, double* factors,
       const std::array<std::size_t, kTile>& aims)
      : set_(&set), model_(&model), factors_(factors) {
    const std::size_t across = model.guide.size() - 1;
    const double df = model.guide.df();
    Row values, slopes;
    model.guide_values(tile, values);
    set.place_.evaluate(tile, places_);
    set.slope_.evaluate(tile, slopes);
    set.length_.evaluate(tile, log_ratios_);
    rows_.bend = set.bend_;
    rows_.lean = set.lean_;
    rows_.power = df + static_cast<double>(across) - 0.5;
    for (std::size_t s = 0; s < kTile; ++s) {
      const double place = places_[s];
      rows_.slope[s] = slopes[s] - 2 * set.bend_ * place;
      rows_.level[s] = values[s] - place * (rows_.slope[s] + set.bend_ * place);
      log_ratios_[s] = std::max(log_ratios_[s] - place * place, 0.0);
      rows_.room[s] = df + log_ratios_[s];
      rows_.aim[s] = set.aims_[aims[s]].loss;
      rows_.target[s] = set.aims_[aims[s]].tilt.aim;
    }
    to_log_densities(df, across, log_ratios_);
    for (std::size_t a = 0; a < set.aims_.size(); ++a) {
      if (std::find(aims.begin(), aims.end(), a) == aims.end()) continue;
      const Row drawn = log_density_across(set.aims_[a], tile);
      for (std::size_t s = 0; s < kTile; ++s) log_ratios_[s] -= aims[s] == a ? drawn[s] : 0;
    }
  }

  /// On the sides that these uniform draws choose, or without them on the points' own.
  void find_crossings(const double* uniforms, std::size_t count) {
    const kernels::Table& table = kernels::active();
    table.choose_sides(rows_, uniforms, places_.data());
    for (std::size_t probe = 1; probe < kLineEvaluations; ++probe) {
      Row places, losses{};
      for (std::size_t s = 0; s < kTile; ++s) places[s] = rows_.side[s] * rows_.crossing[s];
      move_to(places);
      model_->losses_at(factors_, count, losses);
      table.correct_crossings(rows_, losses.data(), probe == 1);
    }
  }

  void draw_places(Row uniforms) {
    kernels::active().draw_places(rows_, uniforms.data());
    move_to(uniforms);
  }

  [[nodiscard]] const Row& places() const { return places_; }

  /// Before the cap.
  [[nodiscard]] Row log_ratios(const Row& places) const {
    Row found;
    kernels::active().weigh_places(rows_, places.data(), found.data());
    for (std::size_t s = 0; s < kTile; ++s) found[s] += log_ratios_[s] + set_->log_constant_;
    return found;
  }

 private:
  [[nodiscard]] Row log_density_across(const Aim& aim, const double* tile) const {
    const std::size_t size = model_->guide.size();
    Row squares, along;
    kernels::active().distance_tile(aim.tilt.centre.data(), aim.tilt.inverse_scale.data(), size,
                                    tile, squares.data());
    aim.along.evaluate(tile, along);
    for (std::size_t s = 0; s < kTile; ++s)
      squares[s] = std::max(squares[s] - along[s] * along[s], 0.0);
    to_log_densities(set_->sampled_df_, size - 1, squares);
    for (double& x : squares) x -= aim.log_volume;
    return squares;
  }

  void move_to(const Row& places) {
    const kernels::Table& table = kernels::active();
    table.combine(1, places.data(), -1, places_.data(), kTile, places_.data());
    table.affine_tile(nullptr, {set_->moves_.data(), set_->moves_.size(), 1, false}, places_.data(),
                      factors_);
    places_ = places;
  }

  kernels::LineRows rows_;  // NOLINT(*-member-init)
  const LineSet* set_;
  const Model* model_;
  double* factors_;
  Row places_;
  Row log_ratios_;  // of the lines
};

LineSet::LineSet(const Model& model, const std::vector<LineAim>& aims, double sampled_df,
                 bool excess)
    : sampled_df_(sampled_df), lean_(excess ? kLean : 0), order_(model.guide.size()) {
  const QuadraticForm& guide = model.guide;
  const std::size_t size = guide.size();
  const Component& first = aims.front().tilt;
  const std::vector<double> direction = steepest_direction(guide, first), zeros(size);
  moves_ = factor_moves(model, direction);
  place_ = {0, direction, zeros};
  slope_ = {0, zeros, zeros};
  length_ = {0, zeros, std::vector<double>(size, 1)};
  std::vector<double> weights(size);
  std::size_t pivot = 0;
  for (std::size_t j = 0; j < size; ++j) {
    slope_.constant += direction[j] * guide.linear()[j];
    slope_.linear[j] = 2 * direction[j] * guide.quadratic()[j];
    bend_ += direction[j] * direction[j] * guide.quadratic()[j];
    weights[j] = std::abs(guide.quadratic()[j]) * first.scale[j] * first.scale[j];
    if (std::abs(direction[j]) > std::abs(direction[pivot])) pivot = j;
  }
  weights[pivot] = kInfinity;
  std::iota(order_.begin(), order_.end(), 0);
  std::stable_sort(order_.begin(), order_.end(),
                   [&](auto a, auto b) { return weights[a] > weights[b]; });

  aims_.reserve(aims.size());
  for (const LineAim& given : aims) {
    Aim aim{given, {0, zeros, zeros}, direction};
    for (std::size_t j = 0; j < size; ++j) aim.mirror[j] /= aim.tilt.scale[j];
    aim.log_volume = aim.tilt.log_volume + std::log(normalise(aim.mirror));
    for (std::size_t j = 0; j < size; ++j) {
      aim.along.linear[j] = aim.mirror[j] / aim.tilt.scale[j];
      aim.along.constant -= aim.along.linear[j] * aim.tilt.centre[j];
    }
    aim.mirror[pivot] += std::copysign(1.0, aim.mirror[pivot]);
    normalise(aim.mirror);
    aims_.push_back(std::move(aim));
  }

  if (const long double df = guide.df(); std::isfinite(df)) {
    const auto across = static_cast<long double>(size - 1), own = df + across;
    log_constant_ =
        static_cast<double>(log_t_constant(df, across) - log_t_constant(sampled_df, across) +
                            log_t_constant(own, 1) + std::log(2 * own / (own - 0.5L)) / 2);
  }
}

std::size_t LineSet::aim_of(double loss) const {
  std::size_t aim = 0;
  while (aim + 1 < aims_.size() && loss >= aims_[aim + 1].floor) ++aim;
  return aim;
}

void LineSet::draw(const Model& model, std::uint64_t seed, std::uint64_t first, std::size_t count,
                   const Output& output) const {
  const std::size_t width = model.mean.size();
  const numeric::Scratch tile(model.guide.size() * kTile), factors(width * kTile);
  std::vector<double> log_caps(aims_.size());
  for (std::size_t a = 0; a < aims_.size(); ++a) log_caps[a] = std::log(kCap * aims_[a].tail);
  Points points(*this, seed, first, count);
  for (std::size_t start = 0; start < count; start += kTile) {
    points.draw(start, tile.data());
    model.fill_factors(tile.data(), factors.data());
    Tile lines(*this, model, tile.data(), factors.data(), points.aims);
    lines.find_crossings(points.sides.data(), kTile);
    lines.draw_places(points.along);
    Row losses;
    model.losses_at(factors.data(), kTile, losses);
    const Row log_ratios = lines.log_ratios(lines.places());
    for (std::size_t s = 0; s < kTile; ++s) {
      const std::size_t aim = points.aims[s];
      output.losses[start + s] = losses[s];
      output.log_ratios[start + s] =
          aim == aim_of(losses[s]) ? std::min(log_ratios[s], log_caps[aim]) + points.log_weights[s]
                                   : -kInfinity;
    }
    if (output.factors != nullptr)
      tile_to_rows(factors.data(), kTile, width, output.factors + start * width);
  }
}

std::array<LineSet::Cover, kTile> LineSet::cover(const Model& model, const double* tile,
                                                 double* factors, const double* losses,
                                                 std::size_t count) const {
  std::array<std::size_t, kTile> aims{};
  for (std::size_t s = 0; s < count; ++s) aims[s] = aim_of(losses[s]);
  Tile lines(*this, model, tile, factors, aims);
  const Row places = lines.places();
  lines.find_crossings(nullptr, count);
  Row ratios = lines.log_ratios(places);
  kernels::active().exp(ratios.data(), kTile, ratios.data());
  std::array<Cover, kTile> covers{};
  for (std::size_t s = 0; s < count; ++s) {
    const double cap = kCap * aims_[aims[s]].tail;
    covers[s] = ratios[s] <= cap ? Cover{ratios[s], 0} : Cover{cap, 1 - cap / ratios[s]};
  }
  return covers;
}

}  // namespace quantail::guided
