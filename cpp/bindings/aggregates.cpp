#include <complex>
#include <memory>
#include <optional>
#include <utility>

#include "bindings.hpp"
#include "numeric/power_series.hpp"

namespace quantail::bindings {
namespace {

/// A severity made of three vectorised Python functions.
class PythonSeverity final : public Severity {
 public:
  PythonSeverity(const py::function& claims, const py::function& survivals,
                 const py::function& log_densities, double tail_index, double depth,
                 std::vector<double> knots)
      : claims_(in_place(claims)),
        survivals_(in_place(survivals)),
        log_densities_(in_place(log_densities)),
        tail_index_(tail_index),
        depth_(depth),
        knots_(std::move(knots)) {}

  void claims(double* h, std::size_t count) const override { claims_(h, count); }
  void survivals(double* x, std::size_t count) const override { survivals_(x, count); }
  void log_densities(double* x, std::size_t count) const override { log_densities_(x, count); }
  [[nodiscard]] double tail_index() const override { return tail_index_; }
  [[nodiscard]] double depth() const override { return depth_; }
  [[nodiscard]] std::vector<double> knots() const override { return knots_; }

 private:
  InPlace claims_, survivals_, log_densities_;
  double tail_index_, depth_;
  std::vector<double> knots_;
};

/// One of a severity's functions, on a copy of the array.
template <void (Severity::*Function)(double*, std::size_t) const>
Array applied(const HeldSeverity& severity, const Array& given) {
  Array out(given.size(), given.data());
  (*severity.distribution.*Function)(out.mutable_data(), static_cast<std::size_t>(out.size()));
  return out;
}

HeldSeverity slices_of(const HeldSeverity& severity,
                       const std::vector<std::pair<double, double>>& ends) {
  std::vector<Slice> slices;
  slices.reserve(ends.size());
  for (const auto& [from, to] : ends) slices.push_back({from, to});
  return {sliced(severity.distribution, std::move(slices))};
}

template <auto Make>
HeldSeverity native(double shape, double location, double scale) {
  return {Make(shape, location, scale)};
}

template <class Kind>
Estimate estimate_of(const ConditionalSample& sample, Kind measure, int threads) {
  return run_released(
      threads, [&](const Execution& execution) { return sample.estimate(measure, execution); });
}

using Complexes = py::array_t<std::complex<double>, py::array::c_style>;

Complexes power_series(const Array& coefficients, const Complexes& z) {
  Complexes sums(z.size());
  std::complex<double>* out = sums.mutable_data();
  run_released(1, [&](const Execution& execution) {
    for (py::ssize_t i = 0; i < z.size() && !execution.cancel(); ++i)
      out[i] = numeric::power_series(coefficients.data(),
                                     static_cast<std::size_t>(coefficients.size()), z.data()[i]);
  });
  return sums;
}

void bind_model(py::module_& module) {
  py::class_<HeldSeverity>(module, "Severity")
      .def(py::init([](const py::function& claims, const py::function& survivals,
                       const py::function& log_densities, double tail_index, double depth,
                       const Array& knots) {
             return HeldSeverity{std::make_shared<PythonSeverity>(
                 claims, survivals, log_densities, tail_index, depth, to_vector(knots))};
           }),
           "claims"_a, "survivals"_a, "log_densities"_a, "tail_index"_a, "depth"_a, "knots"_a)
      .def_static("generalised_pareto", &native<generalised_pareto>, "shape"_a, "location"_a,
                  "scale"_a)
      .def_static("lognormal", &native<lognormal>, "shape"_a, "location"_a, "scale"_a)
      .def("claims", &applied<&Severity::claims>, "hazards"_a)
      .def("survivals", &applied<&Severity::survivals>, "values"_a)
      .def("sliced", &slices_of, "slices"_a)
      .def_property_readonly(
          "tail_index", [](const HeldSeverity& held) { return held.distribution->tail_index(); })
      .def("knots", [](const HeldSeverity& held) { return held.distribution->knots(); })
      .def_static(
          "tabulated",
          [](const Array& hazards, const Array& values, double shape, double scale) {
            return HeldSeverity{tabulated(to_vector(hazards), to_vector(values), shape, scale)};
          },
          "hazards"_a, "values"_a, "shape"_a, "scale"_a)
      .def_static("weibull", &native<weibull>, "shape"_a, "location"_a, "scale"_a)
      .def_static(
          "discrete",
          [](const Array& values, const Array& probabilities,
             const std::optional<HeldSeverity>& tail) {
            return HeldSeverity{discrete(to_vector(values), to_vector(probabilities),
                                         tail ? tail->distribution : nullptr)};
          },
          "values"_a, "probabilities"_a, "tail"_a = py::none());
  py::class_<AggregateLoss>(module, "AggregateLoss")
      .def(py::init([](const HeldSeverity& severity, std::uint64_t fixed, int family, double size,
                       double probability, const Array& table, double deductible, double limit) {
             if (table.size() > 0) size = static_cast<double>(table.size());
             return AggregateLoss(
                 severity.distribution,
                 {fixed, static_cast<Count::Family>(family), size, probability, table.data()},
                 {deductible, limit});
           }),
           "severity"_a, "fixed"_a, "family"_a, "size"_a, "probability"_a, "table"_a,
           "deductible"_a, "limit"_a)
      .def(
          "mean_survivals",
          [](const AggregateLoss& loss, double origin, double step, std::size_t cells) {
            Array out(static_cast<py::ssize_t>(cells));
            loss.mean_survivals_from(origin, step, cells, out.mutable_data());
            return out;
          },
          "origin"_a, "step"_a, "cells"_a)
      .def("payment_excess", py::vectorize(&AggregateLoss::payment_excess), "y"_a)
      .def("payment_survival", &AggregateLoss::payment_survival, "y"_a)
      .def("payment_quantile", &AggregateLoss::payment_quantile, "tail"_a)
      .def_property_readonly("mean_count", &AggregateLoss::mean_count)
      .def_property_readonly("tail_index", &AggregateLoss::tail_index);
}

}  // namespace

void bind_aggregates(py::module_& module) {
  bind_model(module);
  module.def("power_series", &power_series, "coefficients"_a, "z"_a);
  using Kind = ClaimMixture::Kind;
  py::class_<ClaimSampler, Sampler>(module, "ClaimSampler")
      .def(py::init<AggregateLoss>(), "loss"_a)
      .def_static(
          "conditional",
          [](const AggregateLoss& loss, double threshold, double reach) {
            return ClaimSampler(loss, {Kind::conditional, threshold, reach});
          },
          "loss"_a, "threshold"_a, "reach"_a)
      .def_static(
          "scaling",
          [](const AggregateLoss& loss, double threshold, double factor) {
            return ClaimSampler(loss, {Kind::scaling, threshold, 0.5, factor});
          },
          "loss"_a, "threshold"_a, "factor"_a);
  py::class_<ConditionalSample>(module, "ConditionalSample")
      .def("estimate", &estimate_of<VaR>, "measure"_a, "threads"_a)
      .def("estimate", &estimate_of<ES>, "measure"_a, "threads"_a)
      .def("estimate", &estimate_of<TailProbability>, "measure"_a, "threads"_a)
      .def(
          "survival_by_section",
          [](const ConditionalSample& sample, double x, int threads) {
            return run_released(threads, [&](const Execution& execution) {
              return sample.survival_by_section(x, execution);
            });
          },
          "x"_a, "threads"_a);
  py::class_<ConditionalEstimator>(module, "ConditionalEstimator")
      .def(py::init(
               [](const AggregateLoss& loss, const std::vector<Measure>& measures, const Run& run) {
                 return run_released(1, [&](const Execution& execution) {
                   return ConditionalEstimator(loss, measures, run, execution);
                 });
               }),
           "loss"_a, "measures"_a, "run"_a)
      .def(
          "sample",
          [](const ConditionalEstimator& estimator, std::uint64_t seed, std::uint64_t first,
             std::size_t count, int threads) {
            return run_released(threads, [&](const Execution& execution) {
              return estimator.sample(seed, first, count, execution);
            });
          },
          "seed"_a, "first"_a, "count"_a, "threads"_a)
      .def_property_readonly("pilot_size", &ConditionalEstimator::pilot_size)
      .def_property_readonly("settled", &ConditionalEstimator::settled)
      .def_property_readonly("hazard_tilt", &ConditionalEstimator::hazard_tilt);
}

}  // namespace quantail::bindings
