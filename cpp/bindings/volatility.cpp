#include <tuple>

#include "bindings.hpp"
#include "volatility/garch.hpp"

namespace quantail::bindings {
namespace {

using models::Garch;

using Places = py::array_t<std::int64_t, py::array::c_style>;

Array filter(const Garch& garch, const Array& squares) {
  Array variances(squares.size() + 1);
  garch.filter(squares.data(), static_cast<std::size_t>(squares.size()), variances.mutable_data());
  return variances;
}

std::tuple<Array, double> simulate(const Garch& garch, const Array& shocks, const Places& places,
                                   std::size_t thinning) {
  const auto count = static_cast<std::size_t>(places.size());
  Array deviations(static_cast<py::ssize_t>((count + thinning - 1) / thinning));
  const double next =
      garch.simulate(shocks.data(), places.data(), count, thinning, deviations.mutable_data());
  return {deviations, next};
}

}  // namespace

void bind_volatility(py::module_& module) {
  py::class_<Garch>(module, "Garch")
      .def(py::init<double, double, double, double, double>(), "omega"_a, "alpha"_a, "beta"_a,
           "start"_a, "floor"_a)
      .def("filter", &filter, "squares"_a)
      .def("simulate", &simulate, "shocks"_a, "places"_a, "thinning"_a)
      .def(
          "scores",
          [](const Garch& garch, const Array& squares) {
            const Garch::Scores found =
                garch.scores(squares.data(), static_cast<std::size_t>(squares.size()));
            return std::tuple(found.deviance, found.gradient, found.information);
          },
          "squares"_a);
}

}  // namespace quantail::bindings
