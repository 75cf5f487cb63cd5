#include "tail/ladder.hpp"

#include <algorithm>
#include <cmath>

#include "parallel/parallel_for.hpp"

namespace quantail::tail {

RunningMass::RunningMass(const SamplingDesign& design)
    : divisor_(design.divisor()),
      sectioned_(design.scheme == Scheme::sectioned),
      sections_(static_cast<double>(std::count_if(design.sizes.begin(), design.sizes.end(),
                                                  [](double size) { return size > 0; }))) {}

RunningMass::RunningMass(const SamplingDesign& design, const Point* first, const Point* last)
    : RunningMass(design) {
  std::for_each(first, last, [&](const Point& point) {
    mass_.add(point.weight);
    by_section_[point.section] += point.weight;
  });
  for (const double total = mass(); first != last && !sectioned_; ++first)
    squares_ += (first->weight / total) * (first->weight / total);
}

void RunningMass::add(const Point& point) {
  mass_.add(point.weight);
  const double share = point.weight / mass();
  double& section = by_section_[point.section];
  const double cross = sectioned_ ? 2 * share * section / mass() : 0;
  squares_ = squares_ * (1 - share) * (1 - share) + share * share + cross;
  section += point.weight;
}

void RunningMass::add(const RunningMass& more) {
  const double before = mass();
  mass_.add(more.mass());
  const auto squared_share = [&](double part) { return (part / mass()) * (part / mass()); };
  squares_ = sectioned_
                 ? 0
                 : squares_ * squared_share(before) + more.squares_ * squared_share(more.mass());
  for (std::size_t s = 0; s < kSections; ++s) {
    by_section_[s] += more.by_section_[s];
    if (sectioned_) squares_ += squared_share(by_section_[s]);
  }
}

double RunningMass::error(const Point& last) const {
  const double variance = squares_ - (sectioned_ ? 1 / sections_ : 0);
  return std::max(mass() * std::sqrt(std::max(variance, 0.0)), last.weight) / divisor_;
}

Ladder::Ladder(const Points& points, const SamplingDesign& design, bool two_sided,
               const Execution& execution)
    : points_(&points), two_sided_(two_sided), anchor_(points.size() - 1) {
  const std::size_t count = (points.size() + kChunk - 1) / kChunk;
  std::vector<RunningMass> own(count, RunningMass(design));
  parallel::parallel_for(count, execution, [&](std::size_t k) {
    own[k] = RunningMass(design, points.data() + start_of(k), points.data() + start_of(k + 1));
  });
  above_.assign(count + 1, RunningMass(design));
  below_ = above_;
  for (std::size_t k = 0; k < count; ++k) {
    (above_[k + 1] = above_[k]).add(own[k]);
    (below_[count - k - 1] = below_[count - k]).add(own[count - k - 1]);
  }

  const double limit = two_sided ? 0.5 : 1;
  std::size_t chunk = 0;
  while (chunk + 1 < count && above_[chunk + 1].probability() < limit) ++chunk;
  RunningMass above = above_[chunk];
  for (std::size_t i = start_of(chunk); i < anchor_; ++i) {
    above.add(points[i]);
    if (above.probability() >= limit) anchor_ = i;
  }
}

void Ladder::climb(std::size_t chunk, double* probability, double* error) const {
  const std::size_t first = start_of(chunk), last = start_of(chunk + 1);
  const std::size_t middle = std::clamp(anchor_, first, last);
  RunningMass above = above_[chunk];
  for (std::size_t i = first; i < middle; ++i) {
    above.add((*points_)[i]);
    probability[i] = above.probability();
    error[i] = above.error((*points_)[i]);
  }
  std::fill(probability + middle, probability + last, 1);
  std::fill(error + middle, error + last, 0);
  RunningMass below = below_[chunk + 1];
  for (std::size_t i = last; two_sided_ && i-- > middle;) {
    if (i + 1 < points_->size()) {
      probability[i] = std::max(0.5, 1 - below.probability());
      error[i] = below.error((*points_)[i + 1]);
    }
    below.add((*points_)[i]);
  }
}

}  // namespace quantail::tail
