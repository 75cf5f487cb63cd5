#include <optional>
#include <utility>

#include "bindings.hpp"
#include "families/insurance/beta_mixture.hpp"
#include "require.hpp"

namespace quantail::bindings {
namespace {

/// A row of `events` has the fields of a `BetaEvent`.
claims::BetaMixture mixture_of(const Array& events) {
  const auto rows = events.unchecked<2>();
  std::vector<claims::BetaEvent> list;
  list.reserve(static_cast<std::size_t>(rows.shape(0)));
  for (py::ssize_t k = 0; k < rows.shape(0); ++k)
    list.push_back({rows(k, 0), rows(k, 1), rows(k, 2), rows(k, 3)});
  return run_released(
      1, [&](const Execution& execution) { return claims::BetaMixture(list, execution); });
}

/// Each year's total and largest loss, from claims in the order of their years.
Array treaty_years(const std::vector<Treaty>& treaties, const Array& claims,
                   const py::array_t<std::int64_t, py::array::c_style>& counts) {
  Array found({py::ssize_t{2}, counts.size()});
  TreatyYear year(treaties);
  py::ssize_t next = 0;
  for (py::ssize_t k = 0; k < counts.size(); ++k) {
    const py::ssize_t end = next + counts.data()[k];
    require(end <= claims.size(), "the years have more claims than are given.");
    for (year.restart(); next < end; ++next) year.add(claims.data()[next]);
    *found.mutable_data(0, k) = year.total();
    *found.mutable_data(1, k) = year.largest();
  }
  return found;
}

InsuranceSampler of_lines(const std::vector<HeldSeverity>& held, int family, double theta,
                          const Array& root, double df) {
  std::vector<std::shared_ptr<const Severity>> lines;
  lines.reserve(held.size());
  for (const HeldSeverity& line : held) lines.push_back(line.distribution);
  return total_sampler(std::move(lines),
                       {static_cast<Copula::Family>(family), theta, to_vector(root), df});
}

Array rearrange(const std::vector<Array>& given, double tolerance) {
  std::vector<std::vector<double>> columns;
  columns.reserve(given.size());
  for (const Array& column : given) columns.push_back(to_vector(column));
  const std::vector<double> sums = run_released(1, [&](const Execution& execution) {
    return rearranged_sums(std::move(columns), tolerance, execution);
  });
  return Array(static_cast<py::ssize_t>(sums.size()), sums.data());
}

}  // namespace

void bind_insurance(py::module_& module) {
  py::class_<claims::BetaMixture>(module, "BetaMixture")
      .def(py::init(&mixture_of), "events"_a)
      .def("rates_above", py::vectorize(&claims::BetaMixture::rate_above), "losses"_a);
  py::class_<Treaty>(module, "Treaty")
      .def(py::init([](double deductible, double limit, double aggregate_deductible,
                       std::optional<std::vector<double>> reinstatements, bool net, bool inuring) {
             return Treaty{{deductible, limit},
                           aggregate_deductible,
                           std::move(reinstatements),
                           net ? Treaty::Side::net : Treaty::Side::ceded,
                           inuring};
           }),
           "deductible"_a, "limit"_a, "aggregate_deductible"_a, "reinstatements"_a, "net"_a,
           "inuring"_a);
  module.def("treaty_years", &treaty_years, "treaties"_a, "claims"_a, "counts"_a);
  py::class_<InsuranceSampler, Sampler>(module, "InsuranceSampler")
      .def_static("of_treaties", &treaty_sampler, "loss"_a, "treaties"_a)
      .def_static("of_lines", &of_lines, "lines"_a, "family"_a, "theta"_a, "root"_a, "df"_a)
      .def(
          "aimed_at",
          [](const InsuranceSampler& sampler, const std::vector<Measure>& measures, const Run& run,
             int threads) {
            return run_released(threads, [&](const Execution& execution) {
              return sampler.aimed_at(measures, run, execution);
            });
          },
          "measures"_a, "run"_a, "threads"_a);
  module.def("rearranged_sums", &rearrange, "columns"_a, "tolerance"_a);
}

}  // namespace quantail::bindings
