// Ordering points from the largest loss down. The order of ties depends on the points alone.
#pragma once

#include <vector>

#include "quantail/execution.hpp"
#include "tail/sums.hpp"

namespace quantail::tail {

/// Moves the larger losses of two points or more to the front, and returns where the rest begin.
/// Neither side is empty.
Point* divide(Point* first, Point* last);

void sort_from_top(Points& points, const Execution& execution);

}  // namespace quantail::tail
