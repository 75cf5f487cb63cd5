// The state machine of a black box, whose loss only Python can call.
#include <utility>

#include "bindings.hpp"
#include "families/black_box/factor_map.hpp"
#include "families/black_box/machine.hpp"
#include "require.hpp"
#include "samplers/stored_sampler.hpp"

namespace quantail::bindings {
namespace {

using black_box::CountedCalls;
using black_box::FactorMap;
using black_box::Machine;
using Sections = py::array_t<std::uint8_t, py::array::c_style | py::array::forcecast>;

PilotScenarios scenarios_of(const Array& losses, const Array& log_ratios) {
  return {losses.data(), log_ratios.data(),
          static_cast<std::size_t>(std::min(losses.size(), log_ratios.size()))};
}

/// It keeps its arrays alive.
class StoredArrays final : public samplers::StoredSampler {
 public:
  StoredArrays(const Array& losses, const Array& log_ratios, bool stratified,
               const std::pair<Array, Array>& pilot)
      : StoredSampler(scenarios_of(losses, log_ratios), stratified,
                      scenarios_of(pilot.first, pilot.second)),
        arrays_{losses, log_ratios, pilot.first, pilot.second} {}

 private:
  std::array<Array, 4> arrays_;
};

template <class Number>
py::array_t<Number> copy_of(const std::vector<Number>& values) {
  return py::array_t<Number>(static_cast<py::ssize_t>(values.size()), values.data());
}

void bind_factor_map(py::module_& module) {
  py::class_<FactorMap>(module, "FactorMap")
      .def(py::init([](const Array& mean, const Array& shape, double df) {
             return FactorMap({to_vector(mean), to_vector(shape), df});
           }),
           "mean"_a, "shape"_a, "df"_a)
      .def_property_readonly("coordinate_count", &FactorMap::coordinate_count)
      .def(
          "apply",
          [](const FactorMap& map, const Array& points) {
            const auto count = static_cast<std::size_t>(points.size()) / map.coordinate_count();
            Array rows({count, map.factor_count()});
            map.apply(points.data(), count, rows.mutable_data());
            return rows;
          },
          "points"_a);
}

void bind_counted_calls(py::module_& module) {
  py::class_<BlackBoxEstimate, Estimate>(module, "BlackBoxEstimate")
      .def_readonly("variance_ratio", &BlackBoxEstimate::variance_ratio);
  py::class_<CountedCalls>(module, "CountedCalls")
      .def(py::init([](const Array& losses, const Array& log_ratios, const Sections& sections) {
             const std::vector<std::uint8_t> places(sections.data(),
                                                    sections.data() + sections.size());
             require(losses.size() == log_ratios.size() && losses.size() == sections.size() &&
                         losses.size() > 1 &&
                         *std::max_element(places.begin(), places.end()) < Blocks::kSections,
                     "each call needs a loss, a likelihood ratio and a section.");
             CountedCalls calls(true);
             calls.add(losses.data(), to_vector(log_ratios), places);
             return calls;
           }),
           "losses"_a, "log_ratios"_a, "sections"_a)
      .def(
          "results",
          [](const CountedCalls& counted, const std::vector<Measure>& measures, std::uint64_t calls,
             int threads) {
            return run_released(threads, [&](const Execution& execution) {
              return counted.results(measures, calls, {execution.threads, execution.cancel});
            });
          },
          "measures"_a, "calls"_a, "threads"_a)
      .def_property_readonly("losses", [](const CountedCalls& c) { return copy_of(c.losses); })
      .def_property_readonly("log_ratios",
                             [](const CountedCalls& c) { return copy_of(c.log_ratios); })
      .def_property_readonly("sections", [](const CountedCalls& c) { return copy_of(c.sections); });
}

std::unique_ptr<Machine> machine_of(const std::tuple<std::size_t, bool, bool>& coordinates,
                                    std::vector<Measure> measures, const Run& run, unsigned rounds,
                                    const std::optional<py::function>& plain_seeds,
                                    const std::vector<Measure>& later) {
  Machine::Seeds seeds;
  if (plain_seeds) {
    seeds = [shared = share(*plain_seeds)] {
      const py::gil_scoped_acquire gil;
      return (*shared)().cast<std::uint64_t>();
    };
  }
  const auto [count, discrete, has_shock] = coordinates;
  return std::make_unique<Machine>(
      black_box::Coordinates{count, discrete, has_shock}, std::move(measures),
      CallBudget{run.n, run.seed, run.rtol, rounds}, std::move(seeds), later);
}

void bind_machine(py::module_& module) {
  py::class_<Machine>(module, "CallMachine")
      .def(py::init(&machine_of), "coordinates"_a, "measures"_a, "run"_a, "rounds"_a,
           "plain_seeds"_a, "later"_a)
      .def_property_readonly("size", &Machine::size)
      .def_property_readonly("counted_size", &Machine::counted_size)
      .def_property_readonly("expected_calls", &Machine::expected_calls)
      .def_property_readonly("counted", &Machine::counted)
      .def(
          "points",
          [](Machine& machine, std::size_t start, std::size_t stop) {
            Array rows({stop - start, machine.plan().mixture.axes.rows});
            machine.write_points(start, stop - start, rows.mutable_data());
            return rows;
          },
          "start"_a, "stop"_a)
      .def(
          "tell",
          [](Machine& machine, const Array& losses, int threads) {
            require(static_cast<std::size_t>(losses.size()) == machine.size(),
                    "each point needs a loss.");
            run_released(threads, [&](const Execution& execution) {
              machine.tell(losses.data(), {execution.threads, execution.cancel});
            });
          },
          "losses"_a, "threads"_a)
      .def(
          "results",
          [](const Machine& machine, int threads) {
            return run_released(threads, [&](const Execution& execution) {
              return machine.results({execution.threads, execution.cancel});
            });
          },
          "threads"_a)
      .def("counted_points",
           [](Machine& machine) {
             const numeric::Matrix points = machine.counted_points();
             return Array({points.rows, points.columns}, points.entries.data());
           })
      .def_property_readonly("fell_back", [](const Machine& m) { return m.plan().useless; })
      .def_property_readonly("facts", [](const Machine& machine) {
        const black_box::Plan& plan = machine.plan();
        return py::dict("guide_fit"_a = plan.fit,
                        "guide_share"_a = 1 - plan.mixture.components[0].share,
                        "regions"_a = plan.regions, "sobol"_a = plan.mixture.sobol);
      });
}

}  // namespace

void bind_black_boxes(py::module_& module) {
  bind_factor_map(module);
  bind_counted_calls(module);
  bind_machine(module);
  py::class_<StoredArrays, Sampler>(module, "StoredSampler")
      .def(py::init<const Array&, const Array&, bool, const std::pair<Array, Array>&>(), "losses"_a,
           "log_ratios"_a, "stratified"_a, "pilot"_a);
}

}  // namespace quantail::bindings
