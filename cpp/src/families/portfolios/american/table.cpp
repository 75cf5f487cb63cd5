#include "families/portfolios/american/table.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>

namespace quantail::american {
namespace {

// In strikes. Together with the solution's own error, they stay under 5e-5 of a spot that is half
// the strike.
constexpr double kColumnError = 4e-6, kSurfaceError = 8e-6;
// A lattice has kinks. One boundary needs over 512 cells only at volatilities beyond 1,000%.
constexpr std::size_t kFewestCells = 16, kMostCells = 512, kMostCellsOfLattice = 8192;
constexpr double kFirstStep = 0.2, kLeastStep = 0.02;  // of the log volatility

}  // namespace

Column::Column(const Terms& terms) {
  const std::unique_ptr<Premium> premium = solve(terms);
  edge_ = premium->edge();
  width_ = premium->width();
  const auto solved = [&](double t) {
    return t < 1 ? premium->at(edge_ + width_ * t / (1 - t)) : 0;
  };
  const auto fit = [&](const std::vector<double>& values) {
    const auto beyond = [](const auto& y) {
      return 4 * (y[0] + y[2]) - 6 * y[1] - y[3];
    };  // on their cubic
    count_ = static_cast<double>(values.size() - 1);
    nodes_ = std::vector<float>(values.size() + 2);
    std::transform(values.begin(), values.end(), nodes_.begin() + 1,
                   [](double y) { return static_cast<float>(y); });
    nodes_.front() = static_cast<float>(beyond(values.begin()));
    nodes_.back() = static_cast<float>(beyond(values.rbegin()));
  };
  // A lattice's premium may lie in a narrow band, which too few nodes would all miss.
  std::vector<double> values((has_two_boundaries(terms) ? 32 : 1) * kFewestCells + 1);
  for (std::size_t k = 0; k < values.size(); ++k)
    values[k] = solved(static_cast<double>(k) / static_cast<double>(values.size() - 1));
  fit(values);
  const std::size_t most = has_two_boundaries(terms) ? kMostCellsOfLattice : kMostCells;
  // The middles that check a table then halve its cells, which cuts its error at least fourfold.
  for (double error = 1; error > 4 * kColumnError && values.size() <= most; fit(values)) {
    std::vector<double> finer(2 * values.size() - 1);
    error = 0;
    for (std::size_t k = 0; k + 1 < values.size(); ++k) {
      const double middle = (static_cast<double>(k) + 0.5) / count_;
      finer[2 * k] = values[k];
      finer[2 * k + 1] = solved(middle);
      error = std::max(error, std::abs(finer[2 * k + 1] - at_share(middle)));
    }
    values = std::move(finer);
  }
}

Surface::Surface(const Terms& terms)
    : terms_(terms), lowest_(std::log(least_volatility(terms.years))) {
  const double log_volatility = std::log(
      std::clamp(terms.volatility, least_volatility(terms.years), most_volatility(terms.years)));
  reset(kFirstStep);
  // Scenarios move the volatility both ways, and the error is largest at the highest.
  const auto error = [&] {
    return std::max(error_near(log_volatility), error_near(log_volatility + 0.5));
  };
  while (step_ > 2 * kLeastStep && error() > kSurfaceError) reset(step_ / 2);
}

Surface::~Surface() {
  for (const auto& held : columns_) delete held.load();
}

void Surface::reset(double step) {
  for (const auto& held : columns_) delete held.load();
  step_ = step;
  const double span = std::log(most_volatility(terms_.years)) - lowest_;
  columns_ = std::vector<std::atomic<const Column*>>(static_cast<std::size_t>(span / step));
}

const Column& Surface::column(std::size_t k) const {
  const Column* held = columns_[k].load(std::memory_order_acquire);
  if (held != nullptr) return *held;
  Terms terms = terms_;
  terms.volatility = std::exp(lowest_ + step_ * static_cast<double>(k));
  auto made = std::make_unique<const Column>(terms);
  // Two threads may both solve it, and get the same bits.
  return columns_[k].compare_exchange_strong(held, made.get()) ? *made.release() : *held;
}

double Surface::at(double x, double log_volatility) const {
  const double place =
      std::clamp((log_volatility - lowest_) / step_, 1.0, static_cast<double>(columns_.size()) - 3);
  const auto cell = static_cast<std::size_t>(static_cast<int>(place));
  const double u = place - static_cast<double>(cell);
  const std::array<const Column*, 4> near{&column(cell - 1), &column(cell), &column(cell + 1),
                                          &column(cell + 2)};
  const auto blend = [&](const auto& of) {
    return numeric::cubic_at(u, [&](std::size_t k) { return of(*near[k]); });
  };
  if (has_two_boundaries(terms_)) return blend([&](const Column& c) { return c.at(x); });
  // At a fixed height above the boundary, the premium is smooth in the volatility.
  const double height = x - blend([](const Column& c) { return c.edge(); });
  if (height <= 0) return 0;
  const double t = height / (height + blend([](const Column& c) { return c.width(); }));
  return blend([&](const Column& c) { return c.at_share(t); });
}

double Surface::error_near(double log_volatility) const {
  const double middle = lowest_ + step_ * (std::floor((log_volatility - lowest_) / step_) + 0.5);
  Terms terms = terms_;
  terms.volatility = std::exp(middle);
  const std::unique_ptr<Premium> premium = solve(terms);
  const int points = has_two_boundaries(terms) ? 256 : 8;
  double error = 0;
  for (int k = 0; k < points; ++k) {
    const double t = (k + 0.2) / points;
    const double x = premium->edge() + premium->width() * t / (1 - t);
    error = std::max(error, std::abs(at(x, middle) - premium->at(x)));
  }
  return error;
}

}  // namespace quantail::american
