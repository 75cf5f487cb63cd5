#include "bindings.hpp"

namespace quantail::bindings {
namespace {

template <class Fill>
void fill_released(Array& out, const Fill& fill) {
  double* data = out.mutable_data();
  const auto count = static_cast<std::size_t>(out.size());
  const py::gil_scoped_release released;
  fill(count, data);
}

}  // namespace

void bind_random(py::module_& module) {
  py::class_<RandomStream>(module, "RandomStream")
      .def(py::init<std::uint64_t, std::uint32_t>(), "seed"_a, "stream"_a = 0)
      .def(
          "uniform",
          [](const RandomStream& stream, std::uint64_t first, Array& out) {
            fill_released(out, [&](auto count, double* to) { stream.uniform(first, count, to); });
          },
          "first"_a, "out"_a.noconvert())
      .def(
          "normal",
          [](const RandomStream& stream, std::uint64_t first, Array& out) {
            fill_released(out, [&](auto count, double* to) { stream.normal(first, count, to); });
          },
          "first"_a, "out"_a.noconvert())
      .def(
          "gamma",
          [](const RandomStream& stream, double shape, std::uint64_t first, Array& out) {
            fill_released(out,
                          [&](auto count, double* to) { stream.gamma(shape, first, count, to); });
          },
          "shape"_a, "first"_a, "out"_a.noconvert());
}

}  // namespace quantail::bindings
