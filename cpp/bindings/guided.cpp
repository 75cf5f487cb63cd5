#include <memory>
#include <optional>

#include "bindings.hpp"

namespace quantail::bindings {

void bind_guided(py::module_& module) {
  py::class_<GuidedModel>(module, "GuidedModel")
      .def(py::init([](const QuadraticForm& guide, const Array& mean, const Array& root,
                       const std::shared_ptr<Revaluation>& book, bool single_precision,
                       bool triangular, const std::optional<Array>& left,
                       const std::optional<Array>& right) {
             GuidedModel model{guide, to_vector(mean),  to_vector(root),
                               book,  single_precision, triangular};
             if (left) model.left = to_vector(*left);
             if (right) model.right = to_vector(*right);
             return model;
           }),
           "guide"_a, "mean"_a, "root"_a, "book"_a.none(true), "single_precision"_a = false,
           "triangular"_a = false, "left"_a = py::none(), "right"_a = py::none());
  py::class_<GuidedSampler, Sampler>(module, "GuidedSampler")
      .def_static("plain", &GuidedSampler::plain, "model"_a)
      .def_static(
          "tilted",
          [](const GuidedModel& model, const std::vector<Measure>& measures, TiltRule rule,
             bool stratified, std::optional<double> aim, const Run& run) {
            return GuidedSampler::tilted(model, measures, {rule, stratified, aim}, run);
          },
          "model"_a, "measures"_a, "rule"_a, "stratified"_a, "aim"_a, "run"_a)
      .def_static(
          "adaptive",
          [](const GuidedModel& model, const std::vector<Measure>& measures, const Run& run,
             int threads, bool lines) {
            return run_released(threads, [&](const Execution& execution) {
              return GuidedSampler::adaptive(model, measures, run, execution,
                                             lines ? LineSampling::if_better : LineSampling::never);
            });
          },
          "model"_a, "measures"_a, "run"_a, "threads"_a, "lines"_a = true)
      .def_property_readonly("samples_lines", &GuidedSampler::samples_lines)
      .def_property_readonly("samples_rays", &GuidedSampler::samples_rays)
      .def_property_readonly("guide_share", &GuidedSampler::guide_share);
}

}  // namespace quantail::bindings
