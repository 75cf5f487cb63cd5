#include <optional>

#include "bindings.hpp"

namespace quantail::bindings {
namespace {

std::size_t common_size(const Array& losses, const Array& other) {
  if (losses.size() != other.size()) throw InputError("the two arrays differ in length.");
  return static_cast<std::size_t>(losses.size());
}

}  // namespace

// A Sample points into its arrays, so they may not be converted and must live as long as it does.
void bind_samples(py::module_& module) {
  py::class_<Sample>(module, "Sample")
      .def_static(
          "empirical",
          [](const Array& losses, const std::optional<Array>& weights) {
            const std::size_t size = common_size(losses, weights.value_or(losses));
            return Sample::empirical(losses.data(), weights ? weights->data() : nullptr, size);
          },
          "losses"_a.noconvert(), "weights"_a.noconvert(), py::keep_alive<0, 1>(),
          py::keep_alive<0, 2>())
      .def_static(
          "importance",
          [](const Array& losses, const Array& log_ratios) {
            const std::size_t size = common_size(losses, log_ratios);
            return Sample::importance(losses.data(), log_ratios.data(), size);
          },
          "losses"_a.noconvert(), "log_likelihood_ratios"_a.noconvert(), py::keep_alive<0, 1>(),
          py::keep_alive<0, 2>())
      .def(
          "estimate",
          [](const Sample& sample, const std::vector<Measure>& measures, int threads) {
            return run_released(threads, [&](const Execution& execution) {
              return sample.estimate(measures, execution);
            });
          },
          "measures"_a, "threads"_a);
}

}  // namespace quantail::bindings
