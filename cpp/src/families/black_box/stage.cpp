#include "families/black_box/stage.hpp"

#include <algorithm>
#include <cmath>

#include "families/portfolios/guided/selection.hpp"
#include "quantail/random.hpp"
#include "random/sobol.hpp"
#include "require.hpp"

namespace quantail::black_box {
namespace {

constexpr double kCandidates = 3;         // cheap draws for each call of a stratified component
constexpr std::size_t kMostStrata = 128;  // finer ones gain nothing in a block of 1,024

/// Every stage has all the sections, so that those of several stages line up.
Blocks blocks_of(std::size_t size) { return {0, size, Blocks::kSections}; }

void write_sobol_points(std::uint64_t seed, std::uint64_t first, std::size_t size, Vector& points) {
  const std::size_t count = points.size() / size;
  RandomStream(seed, guided::kLineStream).uniform(first * size, points.size(), points.data());
  std::vector<std::uint16_t> cells(random::kFineSobolPoints);
  for (std::uint32_t j = 0; j < size; ++j) {
    random::fine_sobol_cells(j, {seed, first, j, guided::kScrambleStream}, cells.size(),
                             cells.data());
    for (std::size_t i = 0; i < count; ++i) {
      double& u = points[i * size + j];
      u = std::min((cells[i] + u) / random::kFineSobolPoints, 1 - 0x1p-53);
    }
  }
  kernels::active().normal_quantile(points.data(), points.size(), points.data());
}

}  // namespace

Component Component::spread(std::size_t size, double scale, double share) {
  return {Vector(size), Vector(size, scale), share};
}

double log_add(double a, double b) {
  return std::max(a, b) + std::log1p(std::exp(-std::abs(a - b)));
}

Vector log_densities(const std::vector<Component>& components, const Matrix& coordinates) {
  Vector sums(coordinates.rows, -kInfinity), bends(coordinates.columns), slopes = bends;
  for (const Component& component : components) {
    double constant = std::log(component.share);
    for (std::size_t j = 0; j < slopes.size(); ++j) {
      const double precision = 1 / (component.scale[j] * component.scale[j]);
      bends[j] = (1 - precision) / 2;
      slopes[j] = component.centre[j] * precision;
      constant += (std::log(precision) - component.centre[j] * slopes[j]) / 2;
    }
    for (std::size_t i = 0; i < sums.size(); ++i) {
      const double* z = coordinates[i];
      double own = constant;
      for (std::size_t j = 0; j < slopes.size(); ++j) own += z[j] * (slopes[j] + bends[j] * z[j]);
      sums[i] = log_add(sums[i], own);
    }
  }
  return sums;
}

Mixture Mixture::plain(std::size_t size) {
  return {numeric::identity(size), {Component::spread(size, 1)}};
}

Stage::Stage(Mixture mixture, std::uint64_t seed, std::size_t size, double furthest_shock)
    : mixture_(std::move(mixture)),
      seed_(seed),
      furthest_shock_(furthest_shock),
      blocks_(blocks_of(size)),
      model_({QuadraticForm(0, Vector(mixture_.axes.rows), Vector(mixture_.axes.rows)),
              Vector(mixture_.axes.rows), mixture_.axes.entries, nullptr}),
      sampler_{{}, guided::Weighting::marginal, kInfinity, kCandidates},
      log_ratios_(size),
      pulled_in_(size),
      drawn_(blocks_.count()) {
  for (const Component& given : mixture_.components) {
    guided::Component& component =
        sampler_.components.emplace_back(guided::component_of(given.centre, given.scale));
    component.share = given.share;
    const double calls = given.share * static_cast<double>(blocks_.start_of(1));  // in a block
    std::size_t strata = 1;
    while (strata < kMostStrata && static_cast<double>(4 * strata) <= calls) strata *= 2;
    const std::optional<QuadraticForm>& score = given.score;
    if (!score || strata == 1) continue;
    guided::stratify(
        component, *score, kInfinity, strata,
        {seed, std::uint64_t{sampler_.components.size()} << 32, 0, guided::kEdgeStream}, {1, {}});
    for (std::size_t k = 0; k < strata; ++k)
      component.effort[k] *= given.efforts[k * given.efforts.size() / strata];
  }
}

void Stage::hold(std::uint64_t block) {
  if (held_ == block) return;
  const auto [first, count] = blocks_.span_of(block);
  points_.resize(count * mixture_.axes.rows);
  if (mixture_.sobol) {
    write_sobol_points(seed_, first, mixture_.axes.rows, points_);
  } else {
    Vector unused(count);
    sampler_.draw(model_, seed_, first, count,
                  {unused.data(), &log_ratios_[first], nullptr, points_.data()});
  }
  for (std::size_t s = 0; s < count && furthest_shock_ < kInfinity; ++s) {
    double& shock = points_[(s + 1) * mixture_.axes.rows - 1];
    pulled_in_[first + s] = shock > furthest_shock_;
    shock = std::min(shock, furthest_shock_);
  }
  held_ = block;
  drawn_[block] = true;
}

void Stage::draw(std::size_t first, std::size_t count, double* points) {
  const std::size_t width = mixture_.axes.rows;
  std::uint64_t block = first / blocks_.start_of(1);  // the first block is a largest one
  for (const std::size_t end = first + count; first < end; ++block) {
    const std::size_t stop = std::min<std::size_t>(end, blocks_.start_of(block + 1));
    if (stop <= first) continue;
    hold(block);
    points = std::copy_n(&points_[(first - blocks_.start_of(block)) * width],
                         (stop - first) * width, points);
    first = stop;
  }
}

const Vector& Stage::log_ratios() {
  for (std::uint64_t block = 0; block < drawn_.size(); ++block) {
    if (!drawn_[block]) hold(block);
  }
  return log_ratios_;
}

std::vector<std::uint8_t> sections_of(std::size_t size) {
  const Blocks blocks = blocks_of(size);
  std::vector<std::uint8_t> sections;
  for (std::uint64_t block = 0; block < blocks.count(); ++block)
    sections.resize(blocks.start_of(block + 1),
                    static_cast<std::uint8_t>(block % Blocks::kSections));
  return sections;
}

}  // namespace quantail::black_box
