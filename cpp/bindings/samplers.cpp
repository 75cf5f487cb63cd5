#include "bindings.hpp"

#include <algorithm>
#include <optional>
#include <string>
#include <utility>

#include "parallel/parallel_for.hpp"
#include "require.hpp"
#include "samplers/pass.hpp"
#include "samplers/stopping.hpp"

namespace quantail::bindings {
namespace {

/// Losses and log ratios, in independent rows of `size` scenarios.
std::pair<Array, Array> draw_rows(const Sampler& sampler, std::uint64_t seed,
                                  std::uint64_t first_row, std::size_t rows, std::size_t size,
                                  int threads) {
  std::pair<Array, Array> drawn{Array({rows, size}), Array({rows, size})};
  double* losses = drawn.first.mutable_data();
  double* log_ratios = drawn.second.mutable_data();
  const std::size_t blocks = (size + kMaxBlockSize - 1) / kMaxBlockSize;
  run_released(threads, [&](const Execution& execution) {
    parallel::parallel_for(rows * blocks, execution, [&](std::size_t task) {
      const std::size_t within = task % blocks * kMaxBlockSize;
      const std::size_t start = task / blocks * size + within;
      const std::size_t count = std::min(kMaxBlockSize, size - within);
      const parallel::CountedBlock counted(count);
      sampler.draw(seed, first_row * size + start, count, losses + start, log_ratios + start);
    });
  });
  return drawn;
}

/// `start` takes a list of jobs, and returns a function that gives one result at each call.
Cluster cluster_of(const py::function& start) {
  return [start = share(start)](const std::vector<std::string>& jobs) -> JobResults {
    const py::gil_scoped_acquire gil;
    py::list list;
    for (const std::string& job : jobs) list.append(py::bytes(job));
    return [next = share((*start)(list))] {
      const py::gil_scoped_acquire again;
      return (*next)().cast<std::string>();
    };
  };
}

/// A sampler that is a Python function of (seed, first, count), for models outside the core.
class FunctionSampler final : public Sampler {
 public:
  explicit FunctionSampler(const py::function& draw) : draw_(share(draw)) {}

  void draw(std::uint64_t seed, std::uint64_t first, std::size_t count, double* losses,
            double* log_likelihood_ratios) const override {
    const py::gil_scoped_acquire gil;
    const auto [values, logs] = (*draw_)(seed, first, count).cast<std::pair<Array, Array>>();
    const auto size = static_cast<py::ssize_t>(count);
    require(values.size() == size && logs.size() == size, "a sampler must return ", count,
            " losses and as many log likelihood ratios.");
    std::copy_n(values.data(), count, losses);
    std::copy_n(logs.data(), count, log_likelihood_ratios);
  }

 private:
  std::shared_ptr<py::function> draw_;
};

}  // namespace

void bind_samplers(py::module_& module) {
  module.attr("SECTIONS") = Blocks::kSections;
  module.attr("MAX_BLOCK_SIZE") = kMaxBlockSize;
  py::class_<Run>(module, "Run")
      .def(py::init<std::uint64_t, std::uint64_t, double>(), "n"_a, "seed"_a, "rtol"_a);
  py::class_<Sampler>(module, "Sampler")
      .def_property_readonly("pilot_size", &Sampler::pilot_size)
      .def_property_readonly("tail_index", &Sampler::tail_index)
      .def("draw", &draw_rows, "seed"_a, "first_row"_a, "rows"_a, "size"_a, "threads"_a)
      .def(
          "simulate",
          [](Sampler& sampler, const std::vector<Measure>& measures, const Run& run, int threads,
             const std::optional<py::function>& start) {
            const Cluster cluster = start ? cluster_of(*start) : Cluster();
            return run_released(threads, [&](const Execution& execution) {
              return samplers::simulate_in_stages(sampler, measures, run, execution, cluster,
                                                  stages_of(sampler));
            });
          },
          "measures"_a, "run"_a, "threads"_a, "cluster"_a = py::none())
      .def(
          "run_job",
          [](const Sampler& sampler, const std::vector<Measure>& measures, int threads,
             const std::string& job) {
            return py::bytes(run_released(threads, [&](const Execution& execution) {
              return run_job(sampler, measures, job, execution);
            }));
          },
          "measures"_a, "threads"_a, "job"_a)
      .def(
          "bisect_var",
          [](const Sampler& sampler, VaR measure, const Run& run, double start, double tolerance,
             int threads) {
            return run_released(threads, [&](const Execution& execution) {
              return bisect_var(sampler, measure, run, start, tolerance, execution);
            });
          },
          "measure"_a, "run"_a, "start"_a, "tolerance"_a, "threads"_a);

  py::class_<FunctionSampler, Sampler>(module, "FunctionSampler")
      .def(py::init<const py::function&>(), "draw"_a);

  module.def("width_ratio", &samplers::width_ratio, "value"_a, "width"_a, "few_tail_points"_a,
             "rtol"_a);
  module.def("needed_growth", &samplers::needed_growth, "ratio"_a);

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
