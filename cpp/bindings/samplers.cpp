#include "bindings.hpp"

namespace quantail::bindings {

void bind_samplers(py::module_& module) {
  py::class_<Run>(module, "Run")
      .def(py::init<std::uint64_t, std::uint64_t, double>(), "n"_a, "seed"_a, "rtol"_a);
  py::class_<Sampler>(module, "Sampler")
      .def(
          "simulate",
          [](const Sampler& sampler, const std::vector<Measure>& measures, const Run& run,
             int threads) {
            return run_released(threads, [&](const Execution& execution) {
              return simulate(sampler, measures, run, execution);
            });
          },
          "measures"_a, "run"_a, "threads"_a)
      .def(
          "bisect_var",
          [](const Sampler& sampler, VaR measure, const Run& run, double start, double tolerance,
             int threads) {
            return run_released(threads, [&](const Execution& execution) {
              return bisect_var(sampler, measure, run, start, tolerance, execution);
            });
          },
          "measure"_a, "run"_a, "start"_a, "tolerance"_a, "threads"_a);

  py::class_<LinearLoss>(module, "LinearLoss")
      .def(py::init<double, double, double>(), "location"_a, "scale"_a, "df"_a);
  py::class_<TiltSettings>(module, "TiltSettings")
      .def(py::init<std::vector<double>, bool>(), "aims"_a, "stratified"_a);
  module.def("choose_aims", &choose_aims, "loss"_a, "measures"_a);
  module.def("choose_settings", &choose_settings, "loss"_a, "measures"_a);
  py::class_<TiltedSampler, Sampler>(module, "TiltedSampler")
      .def(py::init<const LinearLoss&, const TiltSettings&>(), "loss"_a, "settings"_a);
}

}  // namespace quantail::bindings
