#include <utility>

#include "bindings.hpp"

namespace quantail::bindings {
namespace {

template <class Kind>
std::pair<double, double> bounds_of(const MomentClass& distributions, Kind measure) {
  const Interval bounds = distributions.bounds(measure);
  return {bounds.lower, bounds.upper};
}

}  // namespace

void bind_bounds(py::module_& module) {
  module.attr("MAX_MOMENTS") = kMaxMoments;
  py::class_<MomentClass>(module, "MomentClass")
      .def(py::init([](const std::vector<double>& moments, double lower, double upper) {
             return MomentClass(moments, {lower, upper});
           }),
           "moments"_a, "lower"_a, "upper"_a)
      .def("bounds", &bounds_of<VaR>, "measure"_a)
      .def("bounds", &bounds_of<ES>, "measure"_a)
      .def("bounds", &bounds_of<TailProbability>, "measure"_a)
      .def_property_readonly("rounding_error", &MomentClass::rounding_error);
  py::class_<FrequencyBand>(module, "FrequencyBand")
      .def(py::init<double>(), "factor"_a)
      .def("least", &FrequencyBand::least, "probability"_a)
      .def("greatest", &FrequencyBand::greatest, "probability"_a)
      .def("lower", &FrequencyBand::lower, "measure"_a)
      .def("upper", &FrequencyBand::upper, "measure"_a);
}

}  // namespace quantail::bindings
