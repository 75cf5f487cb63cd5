#include "families/black_box/scouts.hpp"

#include <algorithm>
#include <cmath>

#include "families/black_box/logistic.hpp"
#include "samplers/lines/probe.hpp"

namespace quantail::black_box {
namespace {

constexpr std::uint32_t kCloudStream = 12;  // apart from those of the scenarios and of the probes
constexpr std::size_t kMostClouds = 8;      // in a round
// A first cloud lies over these shares of the way to its probe, with this deviation. A probe is
// seldom twice as far out as the edge that it has passed.
constexpr double kNearest = 0.3, kFurthest = 0.9, kFirstSpread = 1.5;
constexpr double kSecondSpread = 1.2;  // about the design point
constexpr std::size_t kFewestBad = 5;  // points, for a plane
constexpr double kTwins = 0.75;        // a cosine, which two clouds of one region seldom fall under
constexpr double kClose = 0.97;   // a guide's fit, at which it seldom misjudges a loss by a tenth
constexpr double kSlipped = 0.1;  // of a second cloud; half is bad if the plane is right

/// A plane is then within about 0.3 radians after one cloud, and half that after two.
std::size_t cloud_size(std::size_t dimension) { return 6 * dimension + 30; }

}  // namespace

Scouts::Scouts(Matrix probes, Vector losses, std::uint64_t seed)
    : probes_(std::move(probes)), losses_(std::move(losses)), draws_(seed, kCloudStream) {}

std::vector<std::size_t> Scouts::surprises(const Outlook& outlook) const {
  const Guide* guide = outlook.guide;
  const Vector expected = guide != nullptr ? guide->at(probes_) : Vector(losses_.size());
  double benign = 0, level = outlook.level, slack = 0;
  if (guide != nullptr && guide->exact) {
    const auto [least, most] = std::minmax_element(expected.begin(), expected.end());
    slack = 1e-4 * (*most - *least);
  } else if (guide != nullptr) {
    // A guide that rises in all directions calls every probe bad, and is judged by their order.
    // One that is all but exact has a small error bar, beside which even a small jump matters.
    benign = guide->value_at_depth((guide->fit > kClose ? 0.95 : 0.6) * outlook.depth);
    if (const double median = quantile_of(expected, 0.5); median > benign) {
      benign = median;
      level = std::max(level, quantile_of(losses_, 0.7));
    }
  }
  std::vector<std::size_t> places = rising_order(losses_);
  const auto is_expected = [&](std::size_t i) {
    const Vector probe(probes_[i], probes_[i] + probes_.columns);
    const auto explains = [&](const Scout& scout) {
      if (scout.slipped) return false;
      return scout.seed == i || (!scout.direction.empty() &&
                                 lines::dot(scout.direction, probe) > 0.7 * scout.distance);
    };
    const bool foreseen = guide != nullptr &&
                          (guide->exact ? losses_[i] <= expected[i] + slack : expected[i] > benign);
    return losses_[i] <= level || foreseen || std::any_of(scouts_.begin(), scouts_.end(), explains);
  };
  places.erase(std::remove_if(places.begin(), places.end(), is_expected), places.end());
  std::reverse(places.begin(), places.end());
  return places;
}

std::vector<std::size_t> Scouts::seeds(const Outlook& outlook) const {
  constexpr double kRough = 0.95;  // a fit under which shifts may well beat the guide's tilts
  std::vector<std::size_t> places = surprises(outlook);
  if (!places.empty() || outlook.guide == nullptr || outlook.guide->fit > kRough) return places;
  return surprises({outlook.depth, outlook.level, nullptr});
}

bool Scouts::is_fruitful() const {
  return scouts_.empty() || std::any_of(scouts_.begin(), scouts_.end(), [&](const Scout& scout) {
           return scout.is_region && scout.round == scouts_.back().round;
         });
}

bool Scouts::are_wanted(const Outlook& outlook) const {
  const auto is_rough = [](const Scout& scout) { return scout.is_region && scout.clouds == 1; };
  return std::any_of(scouts_.begin(), scouts_.end(), is_rough) || !seeds(outlook).empty();
}

bool Scouts::may_miss_losses(const Outlook& outlook) const {
  return is_fruitful() && surprises(outlook).size() > 1;
}

std::size_t Scouts::region_count() const {
  return static_cast<std::size_t>(std::count_if(
      scouts_.begin(), scouts_.end(), [](const Scout& scout) { return scout.is_region; }));
}

Vector Scouts::cloud_of(const Scout& scout, std::size_t size) {
  const std::size_t width = probes_.columns;
  Vector cloud(size * width);
  draws_.normal(drawn_, cloud.size(), cloud.data());
  drawn_ += cloud.size();
  for (std::size_t i = 0; i < size; ++i) {
    const double share =
        kNearest + (kFurthest - kNearest) * static_cast<double>(i) / static_cast<double>(size);
    for (std::size_t j = 0; j < width; ++j) {
      double& z = cloud[i * width + j];
      z = scout.clouds == 0 ? share * probes_[scout.seed][j] + kFirstSpread * z
                            : scout.distance * scout.direction[j] + kSecondSpread * z;
      z = std::clamp(z, -lines::kFurthestProbe, lines::kFurthestProbe);
    }
  }
  return cloud;
}

Matrix Scouts::send(const Outlook& outlook, std::size_t budget) {
  const std::size_t width = probes_.columns, size = std::min(cloud_size(width), budget);
  const std::size_t room = 2 * size < cloud_size(width) ? 0 : std::min(budget / size, kMostClouds);
  const std::vector<std::size_t> starts = seeds(outlook);
  out_.clear();
  ++rounds_;
  const std::size_t kept_for_new = std::min(starts.size(), room / 2);
  for (std::size_t k = 0; k < scouts_.size() && out_.size() + kept_for_new < room; ++k) {
    if (scouts_[k].is_region && scouts_[k].clouds == 1) out_.push_back(k);
  }
  // Many surprises may be of one region, so the scouts are spread over them, from the worst.
  const std::size_t fresh = std::min(starts.size(), room - out_.size());
  for (std::size_t k = 0; k < fresh; ++k) {
    out_.push_back(scouts_.size());
    scouts_.push_back({starts[k * starts.size() / fresh], rounds_, {0, width}});
  }
  Matrix clouds{0, width};
  for (const std::size_t k : out_) {
    const Vector cloud = cloud_of(scouts_[k], size);
    clouds.append(cloud);
    scouts_[k].points.append(cloud);
    ++scouts_[k].clouds;
  }
  return clouds;
}

void Scouts::receive(const double* losses) {
  for (const std::size_t k : out_) {
    Scout& scout = scouts_[k];
    const std::size_t size = scout.points.rows - scout.losses.size();
    scout.losses.insert(scout.losses.end(), losses, losses + size);
    losses += size;
  }
  out_.clear();
}

void Scouts::fit(Scout& scout, const Matrix& all, const Vector& losses, const Outlook& outlook) {
  const double level = std::max(outlook.level, quantile_of(losses, 0.15));
  // Points that the guide calls bad would tilt the plane towards its region, unless that is this
  // one.
  Vector expected(losses.size());
  double most = 0;
  if (outlook.guide != nullptr) {
    expected = outlook.guide->at(all);
    most =
        std::max(outlook.guide->value_at_depth(0.85 * outlook.depth), quantile_of(expected, 0.7));
  }
  std::size_t bad_count = 0, unforeseen = 0;
  for (std::size_t i = 0; i < losses.size(); ++i) {
    bad_count += static_cast<std::size_t>(losses[i] > level);
    unforeseen += static_cast<std::size_t>(losses[i] > level && expected[i] <= most);
  }
  scout.direction.clear();
  if (bad_count < kFewestBad) return;
  const bool foreseen = unforeseen < std::max(kFewestBad, bad_count / 3);
  Matrix points{0, all.columns};
  std::vector<bool> bad;
  for (std::size_t i = 0; i < losses.size(); ++i) {
    if (!foreseen && expected[i] > most) continue;
    points.append({all[i], all[i] + all.columns});
    bad.push_back(losses[i] > level);
  }
  HalfSpace half = fit_half_space(points, bad);
  scout.direction = std::move(half.direction);
  scout.distance = std::max(half.distance, 0.0);
}

void Scouts::judge(const Outlook& outlook) {
  // A region further out has under a ten-thousandth of the tail's probability.
  const double furthest = std::max(outlook.depth + 2.5, 6.0);
  const auto are_twins = [](const Scout& a, const Scout& b) {
    return !a.direction.empty() && !b.direction.empty() &&
           lines::dot(a.direction, b.direction) > kTwins;
  };
  for (Scout& scout : scouts_) {
    fit(scout, scout.points, scout.losses, outlook);
    const auto second = scout.losses.begin() + static_cast<std::ptrdiff_t>(scout.losses.size() / 2);
    const auto bad =
        std::count_if(second, scout.losses.end(), [&](double x) { return x > outlook.level; });
    scout.slipped =
        scout.clouds > 1 &&
        static_cast<double>(bad) < kSlipped * static_cast<double>(scout.losses.end() - second);
  }
  std::vector<bool> taken(scouts_.size());
  for (std::size_t k = 0; k < scouts_.size(); ++k) {
    Scout& scout = scouts_[k];
    scout.is_region = !taken[k] && !scout.direction.empty() && scout.distance < furthest;
    if (!scout.is_region) continue;
    // Twins have seen one region from several sides, so their clouds are fitted together.
    Matrix points = scout.points;
    Vector losses = scout.losses;
    for (std::size_t other = k + 1; other < scouts_.size(); ++other) {
      if (taken[other] || !are_twins(scout, scouts_[other])) continue;
      taken[other] = true;
      points.append(scouts_[other].points.entries);
      losses.insert(losses.end(), scouts_[other].losses.begin(), scouts_[other].losses.end());
    }
    if (losses.size() > scout.losses.size()) fit(scout, points, losses, outlook);
    scout.is_region = !scout.direction.empty();
  }
}

void Scouts::add_shifts(const std::vector<Rung>& rungs, Candidates& candidates) const {
  constexpr std::size_t kMostRungs = 3;
  const std::size_t count = std::min(rungs.size(), kMostRungs);
  for (const Scout& scout : scouts_) {
    if (!scout.is_region) continue;
    Candidate candidate{
        {}, 0.8 / static_cast<double>(region_count()), true, scout.round == rounds_};
    for (std::size_t k = 0; k < count; ++k) {
      const double distance = k == 0 ? scout.distance : std::max(scout.distance, rungs[k].depth);
      candidate.components.push_back(
          candidates.shift(scout.direction, distance, 1 / static_cast<double>(count)));
    }
    candidates.list.push_back(std::move(candidate));
  }
}

}  // namespace quantail::black_box
