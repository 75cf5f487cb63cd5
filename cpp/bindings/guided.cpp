#include <memory>
#include <optional>

#include "bindings.hpp"
#include "parallel/parallel_for.hpp"

namespace quantail::bindings {
namespace {

/// The losses, log ratios, factors and sections of blocks `first` to `last - 1` of a finished run.
py::tuple replay(const GuidedSampler& sampler, const Run& run, std::uint64_t first,
                 std::uint64_t last, int threads) {
  const Blocks blocks(0, run.n - sampler.pilot_size());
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

}  // namespace

void bind_guided(py::module_& module) {
  module.attr("SECTIONS") = Blocks::kSections;
  py::class_<GuidedModel>(module, "GuidedModel")
      .def(py::init([](const QuadraticForm& guide, const Array& mean, const Array& root,
                       const std::shared_ptr<OptionBook>& book) {
             return GuidedModel{guide, to_vector(mean), to_vector(root), book};
           }),
           "guide"_a, "mean"_a, "root"_a, "book"_a.none(true));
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
             int threads) {
            return run_released(threads, [&](const Execution& execution) {
              return GuidedSampler::adaptive(model, measures, run, execution);
            });
          },
          "model"_a, "measures"_a, "run"_a, "threads"_a)
      .def("replay", &replay, "run"_a, "first"_a, "last"_a, "threads"_a)
      .def_property_readonly("guide_share", &GuidedSampler::guide_share);
}

}  // namespace quantail::bindings
