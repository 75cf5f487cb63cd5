#include <tuple>

#include "bindings.hpp"
#include "models/garch.hpp"

namespace quantail::bindings {
namespace {

using models::Garch;

template <auto Recursion>
Array variances(const Garch& garch, const Array& given) {
  Array out(given.size() + 1);
  (garch.*Recursion)(given.data(), static_cast<std::size_t>(given.size()), out.mutable_data());
  return out;
}

}  // namespace

void bind_volatility(py::module_& module) {
  py::class_<Garch>(module, "Garch")
      .def(py::init<double, double, double, double, double>(), "omega"_a, "alpha"_a, "beta"_a,
           "start"_a, "floor"_a)
      .def("filter", &variances<&Garch::filter>, "squares"_a)
      .def("simulate", &variances<&Garch::simulate>, "shocks"_a)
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
