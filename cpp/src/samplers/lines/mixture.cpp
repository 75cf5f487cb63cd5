#include "samplers/lines/mixture.hpp"

namespace quantail::lines {
namespace {

/// Adds the projection of `count` points on the direction to `out`.
void project(const Vector& direction, const double* coordinates, std::size_t stride,
             std::size_t count, double* out) {
  const kernels::Table& table = kernels::active();
  for (std::size_t j = 0; j < direction.size(); ++j) {
    if (direction[j] != 0)
      table.combine(direction[j], coordinates + j * stride, 1, out, count, out);
  }
}

/// Sets the projection on the direction of each point of a span to `wanted(point, as drawn)`.
template <class Wanted>
void slide(const Vector& direction, const samplers::Span& span, std::size_t stride,
           Vector& coordinates, const Wanted& wanted) {
  std::array<double, kernels::kBlock> moves;
  std::fill_n(moves.begin(), span.count, 0);
  project(direction, &coordinates[span.start], stride, span.count, moves.data());
  for (std::size_t i = 0; i < span.count; ++i)
    moves[i] = wanted(span.start + i, moves[i]) - moves[i];
  for (std::size_t j = 0; j < direction.size(); ++j) {
    double* row = &coordinates[j * stride + span.start];
    kernels::active().combine(direction[j], moves.data(), 1, row, span.count, row);
  }
}

void weigh(const ShiftMixture& mixture, std::size_t count, Points& points) {
  const std::size_t lines = mixture.lines.size();
  points.projections.resize((lines + 1) * count);
  Vector& logs = points.log_ratios;
  logs.reserve(mixture.shares.size() * count);
  for (std::size_t k = 0; k < lines; ++k) {
    double* along = &points.projections[k * count];
    project(mixture.directions[k], points.coordinates.data(), count, count, along);
    for (std::size_t i = 0; i < count; ++i) logs.push_back(mixture.lines[k].log_ratio(along[i]));
  }
  double* squares = &points.projections[lines * count];
  for (const Vector& axis : mixture.basis) {
    Vector along(count);
    project(axis, points.coordinates.data(), count, count, along.data());
    for (std::size_t i = 0; i < count; ++i) squares[i] += along[i] * along[i];
  }
  for (const double spread : mixture.spreads) {
    for (std::size_t i = 0; i < count; ++i)
      logs.push_back(spread_log_ratio(spread, mixture.basis.size(), squares[i]));
  }
  samplers::mix_rows(
      mixture.shares.size(), count, [&](std::size_t k) { return &logs[k * count]; },
      [&](std::size_t k) { return mixture.shares[k]; });
  logs.resize(count);
  for (double& ratio : logs) ratio = -ratio;
}

}  // namespace

Points ShiftMixture::draw(kernels::Counter counter, std::size_t count) const {
  const std::size_t dimension = directions.front().size();
  Points points;
  points.coordinates.resize((dimension + 3) * count);
  std::array<double, kernels::kBlock> uniforms;
  points.spans = samplers::allot(shares, counter, count, uniforms.data());
  ++counter.stream;
  for (std::size_t j = 0; dimension > 1 && j < dimension; j += 4, ++counter.draw) {
    kernels::active().normal_quads(counter, count, &points.coordinates[j * count]);
  }
  points.coordinates.resize(dimension * count);
  for (const samplers::Span& span : points.spans) {
    if (span.distribution < lines.size()) {
      slide(directions[span.distribution], span, count, points.coordinates,
            [&](std::size_t i, double) { return lines[span.distribution].quantile(uniforms[i]); });
      continue;
    }
    for (const Vector& axis : basis) {
      slide(axis, span, count, points.coordinates, [&](std::size_t, double drawn) {
        return spreads[span.distribution - lines.size()] * drawn;
      });
    }
  }
  weigh(*this, count, points);
  return points;
}

}  // namespace quantail::lines
