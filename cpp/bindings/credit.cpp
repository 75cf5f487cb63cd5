#include "bindings.hpp"
#include "parallel/parallel_for.hpp"

namespace quantail::bindings {
namespace {

/// A row of `loans` has the fields of a `Loan`, with an obligor of -1 for none.
CreditPortfolio portfolio_of(const Array& loans, const Array& sectors, double df) {
  CreditPortfolio portfolio{{}, static_cast<std::size_t>(sectors.shape(1)), to_vector(sectors), df};
  const auto rows = loans.unchecked<2>();
  portfolio.loans.reserve(static_cast<std::size_t>(rows.shape(0)));
  for (py::ssize_t k = 0; k < rows.shape(0); ++k) {
    portfolio.loans.push_back({rows(k, 0), rows(k, 1), rows(k, 2), rows(k, 3), rows(k, 4),
                               static_cast<std::size_t>(rows(k, 5))});
    if (rows(k, 6) >= 0) portfolio.loans.back().obligor = static_cast<std::size_t>(rows(k, 6));
  }
  return portfolio;
}

py::list sections(const CreditSampler& sampler, std::uint64_t seed,
                  const std::vector<std::vector<BlockSpan>>& blocks,
                  const std::array<double, 3>& band, int threads) {
  std::vector<CreditSection> found(blocks.size());
  run_released(threads, [&](const Execution& execution) {
    parallel::parallel_for(blocks.size(), execution, [&](std::size_t k) {
      found[k] = sampler.section(seed, blocks[k], {band[0], band[1], band[2]});
    });
  });
  py::list list;
  for (CreditSection& section : found) {
    Array sums({section.sums.size(), section.sums[0].size()});
    double* next = sums.mutable_data();
    for (const std::vector<double>& row : section.sums)
      next = std::copy(row.begin(), row.end(), next);
    list.append(py::make_tuple(
        section.size, sums,
        Array(static_cast<py::ssize_t>(section.scenarios.size()), section.scenarios.data())));
    section = {};
  }
  return list;
}

}  // namespace

void bind_credit(py::module_& module) {
  py::class_<CreditPortfolio>(module, "CreditPortfolio")
      .def(py::init(&portfolio_of), "loans"_a, "sectors"_a, "df"_a);
  py::class_<CreditSampler, Sampler>(module, "CreditSampler")
      .def_static("plain", &CreditSampler::plain, "portfolio"_a,
                  py::call_guard<py::gil_scoped_release>())
      .def_static(
          "two_step",
          [](const CreditPortfolio& portfolio, const std::vector<Measure>& measures, int threads) {
            return run_released(threads, [&](const Execution& execution) {
              return CreditSampler::two_step(portfolio, measures, execution);
            });
          },
          "portfolio"_a, "measures"_a, "threads"_a)
      .def_static(
          "adaptive",
          [](const CreditPortfolio& portfolio, const std::vector<Measure>& measures, const Run& run,
             int threads) {
            return run_released(threads, [&](const Execution& execution) {
              return CreditSampler::adaptive(portfolio, measures, run, execution);
            });
          },
          "portfolio"_a, "measures"_a, "run"_a, "threads"_a)
      .def("keep_defaults", &CreditSampler::keep_defaults, "most_bytes"_a)
      .def_property_readonly("drawn", &CreditSampler::drawn)
      .def("sections", &sections, "seed"_a, "blocks"_a, "band"_a, "threads"_a)
      .def_property_readonly("design_points", &CreditSampler::design_points);
}

}  // namespace quantail::bindings
