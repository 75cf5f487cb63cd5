// What the binding files share.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <chrono>
#include <memory>

#include "quantail/quantail.hpp"

namespace quantail::bindings {

namespace py = pybind11;
using namespace pybind11::literals;  // NOLINT(google-build-using-namespace)

using Array = py::array_t<double, py::array::c_style>;

inline std::vector<double> to_vector(const Array& array) {
  return {array.data(), array.data() + array.size()};
}

/// Runs `work(execution)` without the GIL. Every 50 ms, its progress is shown and Python's signal
/// handlers run. What they raise, such as KeyboardInterrupt, ends the work.
template <class Work>
auto run_released(int threads, const Work& work) {
  using Clock = std::chrono::steady_clock;
  auto polled = Clock::now();
  Progress progress;
  const auto poll = [&] {
    if (Clock::now() - polled < std::chrono::milliseconds(50)) return false;
    const py::gil_scoped_acquire gil;
    polled = Clock::now();
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    py::module_::import("quantail.engine")
        .attr("report_drawn")(progress.done.load(), progress.expected.load());
    return false;
  };
  const Execution execution{threads, poll, &progress};
  const py::gil_scoped_release released;
  return work(execution);
}

/// A handle that may be copied and dropped without the GIL.
std::shared_ptr<py::function> share(const py::function& function);

/// A vectorised Python function that overwrites its array. It may be copied, called and dropped
/// without the GIL.
using InPlace = std::function<void(double*, std::size_t)>;
InPlace in_place(const py::function& function);

/// pybind11 holds no pointers to const.
struct HeldSeverity {
  std::shared_ptr<const Severity> distribution;
};

/// Returns where a `Record` keeps the stages of its run, and null for any other sampler.
std::vector<Blocks>* stages_of(Sampler& sampler);

void bind_measures(py::module_& module);
void bind_random(py::module_& module);
void bind_samples(py::module_& module);
void bind_samplers(py::module_& module);
void bind_records(py::module_& module);
void bind_distributions(py::module_& module);
void bind_books(py::module_& module);
void bind_holdings(py::module_& module);
void bind_marginals(py::module_& module);
void bind_guided(py::module_& module);
void bind_aggregates(py::module_& module);
void bind_insurance(py::module_& module);
void bind_credit(py::module_& module);
void bind_paths(py::module_& module);
void bind_black_boxes(py::module_& module);
void bind_volatility(py::module_& module);
void bind_bounds(py::module_& module);
void bind_text(py::module_& module);

}  // namespace quantail::bindings
