#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

#include "families/insurance/total/dependence.hpp"
#include "parallel/parallel_for.hpp"
#include "quantail/random.hpp"
#include "require.hpp"

namespace quantail::total {
namespace {

using kernels::kTile;

constexpr std::uint32_t kNormalStream = 1;
constexpr double kLargestRate = 1e100;   // of a tilted shock, and the inverse of the least
constexpr double kMostVariance = 4;      // of a tilted normal variable; the ladder does the rest
constexpr double kOneDeviation = 1.841;  // the hazard of a standard normal variable at 1
constexpr double kSameWay = 0.98;        // the cosine above which two guesses draw much the same

double dot(const std::vector<double>& a, const std::vector<double>& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

/// The features are the latent normal variables, their squared length, the shock, and the root of
/// each line's hazard. The tilt shifts and widens the first, and scales the shock.
struct Shift final : rare::Tilt {
  std::vector<double> direction;  ///< of the shift; empty if there is none
  double length = 0, width = 1, log_rate = 0;
};

class TotalScheme final : public rare::Scheme {
 public:
  TotalScheme(std::vector<std::shared_ptr<const Severity>> lines, const Copula& copula)
      : lines_(std::move(lines)), dependence_(copula, lines_.size()) {}

  [[nodiscard]] std::size_t rows() const override { return lines_.size(); }
  [[nodiscard]] double tail_index(std::size_t row) const override {
    return lines_[row]->tail_index();
  }
  [[nodiscard]] double cost() const override {
    return 200 + static_cast<double>(rows()) * (50 + static_cast<double>(rows()) / 8);
  }
  [[nodiscard]] std::size_t rungs() const override {
    return rare::rung_under(dependence_.depth()) + 1;
  }
  [[nodiscard]] double usual(std::size_t row) const override { return at(row, rare::kLowestRung); }

  [[nodiscard]] std::vector<double> alone(std::size_t row) const override {
    std::vector<double> losses(rare::kRungs);
    for (std::size_t rung = 0; rung < losses.size(); ++rung) losses[rung] = rare::rung_hazard(rung);
    lines_[row]->claims(losses.data(), losses.size());
    return losses;
  }

  [[nodiscard]] std::shared_ptr<const rare::Tilt> fit(const std::vector<double>& features,
                                                      double support) const override {
    const std::size_t size = dependence_.normals();
    auto tilt = std::make_shared<Shift>();
    const std::vector<double> mean = shrunk_mean(features, support);
    const double squared = dot(mean, mean), count = static_cast<double>(size);
    // Lines with exponential tails share a large loss unevenly, which a shift alone cannot draw.
    const double variance = std::clamp((features[size] - 2 * dot(mean, features) + squared) / count,
                                       1.0, kMostVariance);
    tilt->length = std::sqrt(squared);
    tilt->width = std::sqrt(variance);
    if (tilt->length > 1e-9) tilt->direction = mean;
    for (double& x : tilt->direction) x /= tilt->length;
    tilt->theta = mean;
    for (double& x : tilt->theta) x /= variance;
    tilt->theta.push_back((1 - 1 / variance) / 2);
    tilt->log_norm = (squared / variance + count * std::log(variance)) / 2;
    if (const double shape = dependence_.shock_shape(); shape > 0) {
      const double rate = std::clamp(shape / features[size + 1], 1 / kLargestRate, kLargestRate);
      tilt->log_rate = std::log(rate);
      tilt->theta.push_back(1 - rate);
      tilt->log_norm -= shape * tilt->log_rate;
    }
    return tilt;
  }

  /// Shifts of every line by how much it can add: far out, and within one normal deviation. The
  /// second finds many light lines beside a heavy one.
  [[nodiscard]] std::vector<std::shared_ptr<const rare::Tilt>> guesses(
      double hazard) const override {
    std::vector<double> distant(rows()), close(rows());
    for (std::size_t row = 0; row < rows(); ++row) {
      distant[row] = std::sqrt(std::max(at(row, hazard + 2) - usual(row), 0.0));
      close[row] = std::max(at(row, kOneDeviation) - usual(row), 0.0);
    }
    distant = dependence_.latent_slopes(distant);
    close = dependence_.latent_slopes(close);
    std::vector<std::shared_ptr<const rare::Tilt>> found{along(distant, hazard)};
    if (dot(distant, close) <
        kSameWay * std::sqrt(dot(distant, distant)) * std::sqrt(dot(close, close)))
      found.push_back(along(close, hazard));
    return found;
  }

  void draw(std::uint64_t seed, std::uint64_t first, const std::vector<rare::Order>& orders,
            const Visit& visit) const override {
    const std::size_t size = dependence_.normals();
    Latent latent{std::vector<double>(size * kTile)};
    std::vector<double> drawn(size * kTile), hazards(rows() * kTile), parts(rows());
    std::vector<double> losses;
    rare::Trace trace{{}, std::vector<double>(size + 2 + rows())};
    for (std::size_t start = 0; start < orders.size(); start += kTile) {
      const std::size_t count = std::min(kTile, orders.size() - start);
      const rare::Order* own = &orders[start];
      RandomStream(seed, kNormalStream).normal((first + start) * size, count * size, drawn.data());
      for (std::size_t j = 0; j < size; ++j)
        std::copy_n(&drawn[j * count], count, &latent.normals[j * kTile]);
      dependence_.condition({seed, first + start, 0, 0}, own, count, latent);
      for (std::size_t s = 0; s < count; ++s) shift(own[s], s, latent);
      dependence_.hazards(latent, hazards.data());
      for (std::size_t s = 0; s < count; ++s) {
        if (own[s].hazard > 0) hazards[own[s].row * kTile + s] = own[s].hazard;
      }
      losses = hazards;
      for (std::size_t row = 0; row < rows(); ++row)
        lines_[row]->claims(&losses[row * kTile], count);
      for (std::size_t s = 0; s < count; ++s) {
        for (std::size_t row = 0; row < rows(); ++row)
          parts[row] = std::min(losses[row * kTile + s], rare::kLargestLoss);
        trace_of(latent, hazards, s, trace);
        visit(start + s, parts, trace);
      }
      parallel::poll();
    }
  }

 private:
  /// The shift in this direction to about this hazard.
  [[nodiscard]] std::shared_ptr<const rare::Tilt> along(std::vector<double> mean,
                                                        double hazard) const {
    const std::size_t size = dependence_.normals();
    const double length = std::sqrt(dot(mean, mean));
    for (double& x : mean) x *= length > 0 ? std::sqrt(2 * hazard) / length : 0;
    mean.resize(size + 2 + rows(), 1);
    mean[size] = 2 * hazard + 1.3 * static_cast<double>(size);
    mean[size + 1] = dependence_.shock_shape();
    return fit(mean, kInfinity);
  }

  [[nodiscard]] double at(std::size_t row, double hazard) const {
    lines_[row]->claims(&hazard, 1);
    return std::min(hazard, rare::kLargestLoss);
  }

  /// The mean of the normal variables. Across the loss's gradient it is mostly noise, so that part
  /// is shrunk (James and Stein, 1961).
  [[nodiscard]] std::vector<double> shrunk_mean(const std::vector<double>& features,
                                                double support) const {
    const std::size_t size = dependence_.normals();
    std::vector<double> slopes(rows());
    for (std::size_t row = 0; row < rows(); ++row) {
      const double root = features[size + 2 + row];  // one normal deviation moves it by about 0.6
      slopes[row] =
          at(row, std::pow(root + 0.9, 2)) - at(row, std::pow(std::max(root - 0.6, 0.1), 2));
    }
    const std::vector<double> gradient = dependence_.latent_slopes(slopes);
    std::vector<double> mean(features.begin(),
                             features.begin() + static_cast<std::ptrdiff_t>(size));
    const double length = dot(gradient, gradient);
    const double along = length > 0 && length < kInfinity ? dot(gradient, mean) / length : 0;
    for (std::size_t j = 0; j < size; ++j) mean[j] -= along * gradient[j];
    const double noise = 1.3 * static_cast<double>(size - 1) / support;
    const double kept = std::max(1 - noise / std::max(dot(mean, mean), 1e-300), 0.0);
    for (std::size_t j = 0; j < size; ++j) mean[j] = kept * mean[j] + along * gradient[j];
    return mean;
  }

  /// The order's uniform stratifies the scenarios along the shift.
  static void shift(const rare::Order& order, std::size_t s, Latent& latent) {
    const auto* tilt = static_cast<const Shift*>(order.tilt);
    if (tilt == nullptr) return;
    latent.log_shocks[s] -= tilt->log_rate;
    const std::vector<double>& direction = tilt->direction;
    double move = 0;
    kernels::active().normal_quantile(&order.uniform, 1, &move);
    move = tilt->length + tilt->width * move;
    for (std::size_t j = s; j < latent.normals.size(); j += kTile) latent.normals[j] *= tilt->width;
    for (std::size_t j = 0; j < direction.size(); ++j)
      move -= direction[j] * latent.normals[j * kTile + s];
    for (std::size_t j = 0; j < direction.size(); ++j)
      latent.normals[j * kTile + s] += move * direction[j];
  }

  void trace_of(const Latent& latent, const std::vector<double>& hazards, std::size_t s,
                rare::Trace& trace) const {
    const std::size_t size = dependence_.normals();
    double squared = 0;
    for (std::size_t j = 0; j < size; ++j) {
      const double z = trace.features[j] = latent.normals[j * kTile + s];
      squared += z * z;
    }
    trace.features[size] = squared;
    trace.features[size + 1] = dependence_.shock_shape() > 0 ? std::exp(latent.log_shocks[s]) : 0;
    trace.climbs.clear();
    for (std::size_t row = 0; row < rows(); ++row) {
      const double hazard = hazards[row * kTile + s];
      trace.features[size + 2 + row] = std::sqrt(hazard);
      if (hazard > rare::kLowestRung)
        trace.climbs.push_back({row * rare::kRungs + rare::rung_under(hazard), 1});
    }
  }

  std::vector<std::shared_ptr<const Severity>> lines_;
  Dependence dependence_;
};

}  // namespace
}  // namespace quantail::total

quantail::InsuranceSampler quantail::total_sampler(
    std::vector<std::shared_ptr<const Severity>> lines, const Copula& copula) {
  require(!lines.empty(), "the list of lines is empty; give at least one.");
  for (const auto& line : lines) require(line != nullptr, "a line is a null pointer.");
  return InsuranceSampler(std::make_shared<total::TotalScheme>(std::move(lines), copula));
}
