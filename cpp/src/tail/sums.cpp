#include "tail/sums.hpp"

namespace quantail::tail {

WeightDiagnostics diagnose(const Tally& tally) {
  if (!(tally.ww > 0)) return {static_cast<std::uint64_t>(tally.count), 0, 0};
  return {static_cast<std::uint64_t>(tally.count), tally.w * tally.w / tally.ww,
          tally.largest / tally.w};
}

void Sums::merge(const Sums& other) {
  tail::add(total, other.total);
  for (std::size_t s = 0; s < kSections; ++s) {
    w[s] += other.w[s];
    y[s] += other.y[s];
    largest_w[s] = std::max(largest_w[s], other.largest_w[s]);
    largest_y[s] = std::max(largest_y[s], other.largest_y[s]);
  }
}

void Sums::shift(double step) {
  if (total.count == 0) return;
  Tally& t = total;
  t.yyy += step * (3 * t.wyy + step * (3 * t.wwy + step * t.www));
  t.wyy += step * (2 * t.wwy + step * t.www);
  t.wwy += step * t.www;
  t.yy += step * (2 * t.wy + step * t.ww);
  t.wy += step * t.ww;
  t.y += step * t.w;
  t.largest_y = std::max(t.largest_y, step * t.largest);
  for (std::size_t s = 0; s < kSections; ++s) {
    y[s] += step * w[s];
    largest_y[s] = std::max(largest_y[s], step * largest_w[s]);
  }
}

void Sums::scale(double factor) {
  Tally& t = total;
  for (double* sum : {&t.largest, &t.w, &t.y, &t.largest_y}) *sum *= factor;
  for (double* sum : {&t.ww, &t.wy, &t.yy}) *sum *= factor * factor;
  for (double* sum : {&t.www, &t.wwy, &t.wyy, &t.yyy}) *sum *= factor * factor * factor;
  for (BySection* row : {&w, &y, &largest_w, &largest_y}) {
    for (double& entry : *row) entry *= factor;
  }
}

Sums Sums::indicator() const {
  const Tally& t = total;
  return {{t.count, t.largest, t.w, t.ww, t.www, t.w, t.ww, t.ww, t.www, t.www, t.www, t.largest},
          w,
          w,
          largest_w,
          largest_w};
}

}  // namespace quantail::tail
