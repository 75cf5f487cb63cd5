#include <optional>
#include <utility>

#include "bindings.hpp"
#include "families/insurance/event_lattice.hpp"
#include "require.hpp"

namespace quantail::bindings {
namespace {

/// A row of `events` has the fields of a `BetaEvent`.
std::vector<claims::BetaEvent> events_of(const Array& events) {
  const auto rows = events.unchecked<2>();
  std::vector<claims::BetaEvent> list;
  list.reserve(static_cast<std::size_t>(rows.shape(0)));
  for (py::ssize_t k = 0; k < rows.shape(0); ++k)
    list.push_back({rows(k, 0), rows(k, 1), rows(k, 2), rows(k, 3)});
  return list;
}

claims::BetaMixture mixture_of(const Array& events) {
  const std::vector<claims::BetaEvent> list = events_of(events);
  return run_released(
      1, [&](const Execution& execution) { return claims::BetaMixture(list, execution); });
}

void bind_event_lattice(py::module_& module) {
  using claims::EventLattice;
  const auto copy_of = [](const auto& values) {
    return py::array(static_cast<py::ssize_t>(values.size()), values.data());
  };
  py::class_<EventLattice>(module, "EventLattice")
      .def(py::init([](const Array& events) { return EventLattice(events_of(events)); }),
           "events"_a)
      .def_property_readonly("nodes",
                             [](const EventLattice& lattice) {
                               Array rows({lattice.nodes().size(), std::size_t{4}});
                               double* next = rows.mutable_data();
                               for (const auto& [rate, exposure, a, b] : lattice.nodes()) {
                                 for (const double field : {rate, exposure, a, b}) *next++ = field;
                               }
                               return rows;
                             })
      .def_property_readonly(
          "cubic_rates",
          [=](const EventLattice& lattice) { return copy_of(lattice.cubic_rates()); })
      .def_property_readonly(
          "members", [=](const EventLattice& lattice) { return copy_of(lattice.members()); })
      .def(
          "interpolate",
          [](const EventLattice& lattice, const Array& values) {
            require(static_cast<std::size_t>(values.size()) == lattice.nodes().size(),
                    "give a value for each node.");
            const std::vector<double> blends = lattice.interpolate(values.data());
            return Array({std::size_t{2}, blends.size() / 2}, blends.data());
          },
          "values"_a);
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
  bind_event_lattice(module);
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
