#include <algorithm>
#include <optional>

#include "bindings.hpp"

namespace quantail::bindings {
namespace {

void copy_result(const py::object& result, std::size_t size, double* out) {
  const auto values = result.cast<Array>();
  if (static_cast<std::size_t>(values.size()) != size) {
    throw InputError("a function of a diffusion returned the wrong number of values.");
  }
  std::copy_n(values.data(), size, out);
}

/// The functions get copies of the rows, so they may change or keep them.
Diffusion python_diffusion(const Array& x0, std::size_t motions, const py::function& drift,
                           const py::function& diffusion, const py::function& loss) {
  const auto size = static_cast<std::size_t>(x0.size());
  return {to_vector(x0), motions,
          [size, f = share(drift)](double t, const double* x, std::size_t count, double* out) {
            const py::gil_scoped_acquire gil;
            copy_result((*f)(t, Array({count, size}, x)), count * size, out);
          },
          [size, motions, g = share(diffusion)](double t, const double* x, const double* dw,
                                                std::size_t count, double* out) {
            const py::gil_scoped_acquire gil;
            copy_result((*g)(t, Array({count, size}, x), Array({count, motions}, dw)), count * size,
                        out);
          },
          [size, h = share(loss)](const double* x, std::size_t count, double* out) {
            const py::gil_scoped_acquire gil;
            copy_result((*h)(Array({count, size}, x)), count, out);
          }};
}

void bind_processes(py::module_& module) {
  module.attr("MAX_STEPS") = kMaxSteps;
  module.attr("MAX_PATH_VARIABLES") = kMaxPathVariables;
  py::class_<GBM>(module, "GBM")
      .def(py::init([](double x0, double drift, double volatility, bool euler) {
             return GBM{x0, drift, volatility, euler ? GBM::Scheme::euler : GBM::Scheme::exact};
           }),
           "x0"_a, "drift"_a, "volatility"_a, "euler"_a);
  py::class_<Heston>(module, "Heston")
      .def(py::init<double, double, double, double, double, double, double>(), "x0"_a, "drift"_a,
           "v0"_a, "kappa"_a, "theta"_a, "xi"_a, "rho"_a);
  py::class_<Diffusion>(module, "Diffusion")
      .def(py::init(&python_diffusion), "x0"_a, "motions"_a, "drift"_a, "diffusion"_a, "loss"_a);
  py::class_<PathLoss>(module, "PathLoss")
      .def(py::init<decltype(PathLoss::process), double, std::uint32_t, bool>(), "process"_a,
           "horizon"_a, "steps"_a, "worst"_a);
}

}  // namespace

void bind_paths(py::module_& module) {
  bind_processes(module);
  using Rule = Elasticity::Rule;
  py::enum_<Rule>(module, "ElasticityRule")
      .value("constant", Rule::constant)
      .value("closed_form", Rule::closed_form)
      .value("quadrature", Rule::quadrature)
      .value("linear_grid", Rule::linear_grid)
      .value("cubic_grid", Rule::cubic_grid);
  py::class_<Elasticity>(module, "Elasticity")
      .def(py::init<Rule, double, std::size_t, std::optional<double>>(), "rule"_a, "value"_a = 0.0,
           "points"_a = Elasticity().points, "aim"_a = py::none());
  py::class_<StepBias>(module, "StepBias")
      .def_readonly("value", &StepBias::value)
      .def_readonly("standard_error", &StepBias::standard_error);
  using Measures = std::vector<Measure>;
  py::class_<PathSampler, Sampler>(module, "PathSampler")
      .def_static("plain", &PathSampler::plain, "model"_a)
      .def_static(
          "elastic",
          [](const PathLoss& model, const Measures& measures, const Elasticity& elasticity,
             const Run& run, int threads) {
            return run_released(threads, [&](const Execution& execution) {
              return PathSampler::elastic(model, measures, elasticity, run, execution);
            });
          },
          "model"_a, "measures"_a, "elasticity"_a, "run"_a, "threads"_a)
      .def_static(
          "adaptive",
          [](const PathLoss& model, const Measures& measures, const Run& run, int threads) {
            return run_released(threads, [&](const Execution& execution) {
              return PathSampler::adaptive(model, measures, run, execution);
            });
          },
          "model"_a, "measures"_a, "run"_a, "threads"_a)
      .def("halved", &PathSampler::halved)
      .def("step_bias", &PathSampler::step_bias, "whole"_a, "halves"_a);
}

}  // namespace quantail::bindings
