#include "families/insurance/payment.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "require.hpp"

namespace quantail::claims {

Payment::Payment(std::shared_ptr<const Severity> severity, const Layer& layer)
    : severity_(std::move(severity)),
      layer_{layer.deductible, layer.deductible > 0 ? 0 : -kInfinity, layer.limit} {
  require(severity_ != nullptr, "severity is a null pointer.");
  require(layer.deductible >= 0 && layer.deductible < kInfinity, "deductible is ", layer.deductible,
          "; give 0 or more.");
  require(layer.limit > 0, "limit is ", layer.limit, "; give a positive number.");
  place_nodes();
  fit_cells();
  // Fifty halvings take a cell around a jump down to rounding.
  for (int round = 0; round < 50 && !severity_->smooth() && split_rough_cells(); ++round)
    fit_cells();

  if (severity_->smooth() && std::isinf(layer.limit) && severity_->knots().empty()) {
    const double least = -std::log(survival(0));
    smooth_ = at_hazard(least + 1.5) > 1.5 * at_hazard(least + 0.25);  // about the quartiles
  }

  const double last = nodes_.back();
  if (const double left = survival(last); left > 0 && cells_.size() > 20) {
    const double earlier = nodes_[nodes_.size() - 20];
    decay_ = std::isfinite(tail_index())
                 ? tail_index()
                 : std::log(survival(earlier) / left) / std::log(last / earlier);
    if (decay_ > 1) beyond_ = left * last / (decay_ - 1);
  }
  if (tail_index() <= 1) beyond_ = kInfinity;
  double sum = beyond_;
  for (std::size_t k = cells_.size(); k-- > 0;) {
    cells_[k].after = sum;
    sum += within(k, nodes_[k + 1]);
  }
}

void Payment::fit_cells() {
  const double offset = std::sqrt(0.15);  // of the outer Gauss points from a cell's middle
  std::vector<double> values;
  values.reserve(3 * nodes_.size());
  for (std::size_t k = 0; k + 1 < nodes_.size(); ++k) {
    for (const double t : {0.5 - offset, 0.5, 0.5 + offset}) {
      values.push_back(layer_.deductible + nodes_[k] + t * (nodes_[k + 1] - nodes_[k]));
    }
  }
  severity_->survivals(values.data(), values.size());
  double sum = 0;
  cells_.clear();
  cells_.reserve(nodes_.size());
  for (std::size_t k = 0; k + 1 < nodes_.size(); ++k) {
    const double* v = &values[3 * k];
    const double slope = (v[2] - v[0]) / (2 * offset);
    const double bend = (v[0] - 2 * v[1] + v[2]) / 0.3;
    cells_.push_back({{v[1] - slope / 2 + bend / 4, (slope - bend) / 2, bend / 3}, 0});
    sum += within(k, nodes_[k + 1]);
  }
  require(std::isfinite(sum), "the severity's survival function is not a number everywhere.");
}

// A gap, a narrow mode or a kink that falls between two nodes shows as a parabola that misses the
// survival function at the cell's ends. Those are read from just inside, since a node may be a
// jump.
bool Payment::split_rough_cells() {
  constexpr double kInside = 1e-4;             // of a cell, to test it just within its ends
  constexpr double kRelativeMiss = 1e-6;       // about that of a smooth distribution's cells
  constexpr double kRounding = 1e-15;          // of a survival function found as 1 less another
  constexpr std::size_t kMostNodes = 1 << 19;  // a severity that needs more is not smooth
  constexpr double kNarrowest = 1e-250;        // so that halving a cell at 0 cannot underflow
  if (nodes_.size() > kMostNodes) return false;
  std::vector<double> ends;
  for (std::size_t k = 0; k < cells_.size(); ++k) {
    for (const double t : {kInside, 1 - kInside})
      ends.push_back(layer_.deductible + nodes_[k] + t * (nodes_[k + 1] - nodes_[k]));
  }
  severity_->survivals(ends.data(), ends.size());
  std::vector<double> nodes{nodes_.front()};
  for (std::size_t k = 0; k < cells_.size(); ++k) {
    const std::array<double, 3>& terms = cells_[k].terms;
    const auto at = [&](double t) { return terms[0] + t * (2 * terms[1] + 3 * t * terms[2]); };
    const double miss =
        std::max(std::abs(at(kInside) - ends[2 * k]), std::abs(at(1 - kInside) - ends[2 * k + 1]));
    const double width = nodes_[k + 1] - nodes_[k];
    if (miss > kRelativeMiss * ends[2 * k] + kRounding &&
        width > 1e-11 * (layer_.deductible + std::abs(nodes_[k])) + kNarrowest)
      nodes.push_back(nodes_[k] + width / 2);
    nodes.push_back(nodes_[k + 1]);
  }
  nodes_.swap(nodes);
  return nodes_.size() > nodes.size();
}

// Nodes are close enough in the hazard, and in the payment, for a relative error near 1e-9.
void Payment::place_nodes() {
  const double pace = 0.03 * std::min(1.0, severity_->tail_index());
  std::vector<double> hazards{1e-15};
  while (hazards.back() < severity_->depth() && hazards.size() < 20'000) {
    const double h = hazards.back();
    hazards.push_back(h + std::min(h < 1e-5 ? h : h / 12, pace * (1 + h * h / 150)));
  }
  severity_->claims(hazards.data(), hazards.size());
  std::vector<double> claims = severity_->knots();
  claims.insert(claims.end(), hazards.begin(), hazards.end());
  for (const double claim : claims) {
    require(!std::isnan(claim), "a quantile of the severity is NaN.");
    const double paid = std::clamp(claim - layer_.deductible, layer_.floor, layer_.limit);
    if (std::abs(paid) < 1e250) nodes_.push_back(paid);
  }
  nodes_.push_back(0);
  if (!std::is_sorted(nodes_.begin(), nodes_.end())) std::stable_sort(nodes_.begin(), nodes_.end());
  nodes_.erase(std::unique(nodes_.begin(), nodes_.end()), nodes_.end());
}

double Payment::within(std::size_t cell, double y) const {
  const auto& [a, b, c] = cells_[cell].terms;
  const double t = (y - nodes_[cell]) / (nodes_[cell + 1] - nodes_[cell]);
  return (y - nodes_[cell]) * (a + t * (b + t * c));
}

void Payment::at_hazards(double* h, std::size_t count) const {
  severity_->claims(h, count);
  std::transform(h, h + count, h, [layer = layer_](double claim) {
    return std::min(std::max(claim - layer.deductible, layer.floor), layer.limit);
  });
}

double Payment::at_hazard(double h) const {
  at_hazards(&h, 1);
  return h;
}

double Payment::survival(double y) const {
  if (y < layer_.floor) return 1;
  if (y >= layer_.limit) return 0;
  y += layer_.deductible;
  severity_->survivals(&y, 1);
  return y;
}

double Payment::excess(double y) const {
  if (y >= nodes_.back())
    return beyond_ > 0 ? beyond_ * std::pow(y / nodes_.back(), 1 - decay_) : 0;
  if (y < nodes_.front()) return nodes_.front() - y + excess(nodes_.front());
  const auto k =
      static_cast<std::size_t>(std::upper_bound(nodes_.begin(), nodes_.end(), y) - nodes_.begin()) -
      1;
  return cells_[k].after + (within(k, nodes_[k + 1]) - within(k, y));
}

// Each step sums its own pieces, since a difference of running sums would lose the tail's digits.
void Payment::mean_survivals(double origin, double step, std::size_t cells, double* out) const {
  auto k = static_cast<std::size_t>(std::upper_bound(nodes_.begin(), nodes_.end(), origin) -
                                    nodes_.begin() - 1);
  double used = k < cells_.size() ? within(k, origin) : 0;  // of cell k
  double start = origin;
  for (std::size_t i = 0; i < cells; ++i) {
    const double end = origin + step * static_cast<double>(i + 1);
    double sum = 0;
    for (; k < cells_.size() && nodes_[k + 1] <= end; ++k) {
      sum += within(k, nodes_[k + 1]) - std::exchange(used, 0);
    }
    if (k < cells_.size()) {
      const double reached = within(k, end);
      sum += reached - std::exchange(used, reached);
    }
    // Far from zero, rounding makes the steps uneven.
    out[i] = sum / (end - start);
    start = end;
  }
}

double Payment::tail_index() const {
  return std::isfinite(layer_.limit) ? kInfinity : severity_->tail_index();
}

}  // namespace quantail::claims
