#pragma once

#include <algorithm>

#include "bindings.hpp"
#include "parallel/parallel_for.hpp"

namespace quantail::bindings {

/// The losses, log ratios, factors and sections of blocks `first` to `last - 1` of a finished run.
template <class Kind>
py::tuple replay(const Kind& sampler, const Run& run, std::uint64_t first, std::uint64_t last,
                 int threads) {
  const Blocks blocks(0, run.n - sampler.pilot_size(), sampler.least_sections(),
                      sampler.least_block());
  last = std::min(last, blocks.count());
  first = std::min(first, last);
  const std::uint64_t origin = blocks.start_of(first);
  const std::size_t size = blocks.start_of(last) - origin;
  const std::size_t width = sampler.factor_count();
  Array losses(static_cast<py::ssize_t>(size));
  Array log_ratios(static_cast<py::ssize_t>(size));
  Array factors({size, width});
  py::array_t<std::int64_t> sections(static_cast<py::ssize_t>(size));
  double* loss = losses.mutable_data();
  double* ratio = log_ratios.mutable_data();
  double* factor = factors.mutable_data();
  std::int64_t* section = sections.mutable_data();
  run_released(threads, [&](const Execution& execution) {
    parallel::parallel_for(last - first, execution, [&](std::size_t task) {
      const std::uint64_t start = blocks.start_of(first + task);
      const std::size_t count = blocks.start_of(first + task + 1) - start;
      const std::size_t at = start - origin;
      sampler.draw(run.seed, start, count, loss + at, ratio + at, factor + at * width);
      std::fill_n(section + at, count, (first + task) % Blocks::kSections);
    });
  });
  return py::make_tuple(losses, log_ratios, factors, sections);
}

}  // namespace quantail::bindings
