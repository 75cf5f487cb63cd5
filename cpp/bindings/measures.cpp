#include <algorithm>
#include <memory>

#include "bindings.hpp"

namespace quantail::bindings {

std::shared_ptr<py::function> share(const py::function& function) {
  return {new py::function(function), [](py::function* held) {
            const py::gil_scoped_acquire gil;
            delete held;
          }};
}

InPlace in_place(const py::function& function) {
  return [shared = share(function)](double* x, std::size_t count) {
    const py::gil_scoped_acquire gil;
    const auto values = (*shared)(Array(static_cast<py::ssize_t>(count), x)).cast<Array>();
    if (static_cast<std::size_t>(values.size()) != count) {
      throw InputError("a function must return one value for each that it is given.");
    }
    std::copy_n(values.data(), count, x);
  };
}

void bind_measures(py::module_& module) {
  py::class_<VaR>(module, "VaR")
      .def(py::init<double>(), "level"_a)
      .def_readonly("level", &VaR::level);
  py::class_<ES>(module, "ES").def(py::init<double>(), "level"_a).def_readonly("level", &ES::level);
  py::class_<TailProbability>(module, "TailProbability").def(py::init<double>(), "threshold"_a);
  py::class_<Distortion>(module, "Distortion")
      .def(py::init([](const py::function& g, bool concurrent) {
             return Distortion(in_place(g), concurrent);
           }),
           "g"_a, "concurrent"_a = false)
      .def_static("power_tail", &Distortion::power_tail, "level"_a, "gamma"_a)
      .def(
          "__call__",
          [](const Distortion& g, const Array& u) {
            Array values(u.size(), u.data());
            g.apply(values.mutable_data(), static_cast<std::size_t>(values.size()));
            return values;
          },
          "u"_a)
      .def_property_readonly("reach", &Distortion::reach)
      .def_property_readonly("exponent", &Distortion::exponent);

  py::enum_<Caveat>(module, "Caveat")
      .value("beyond_sample", Caveat::beyond_sample)
      .value("too_little_weight", Caveat::too_little_weight)
      .value("degenerate_weights", Caveat::degenerate_weights)
      .value("few_tail_points", Caveat::few_tail_points)
      .value("diverges", Caveat::diverges)
      .value("infinite_variance", Caveat::infinite_variance)
      .value("heavy_tailed_error", Caveat::heavy_tailed_error)
      .value("tolerance_not_met", Caveat::tolerance_not_met)
      .value("unfinished_search", Caveat::unfinished_search)
      .value("heavy_summands", Caveat::heavy_summands)
      .value("stray_scenarios", Caveat::stray_scenarios)
      .value("pilot_disagrees", Caveat::pilot_disagrees)
      .value("too_much_weight", Caveat::too_much_weight)
      .value("flat_tail", Caveat::flat_tail)
      .value("may_diverge", Caveat::may_diverge)
      .value("no_guide", Caveat::no_guide)
      .value("no_room_to_learn", Caveat::no_room_to_learn)
      .value("too_few_rounds", Caveat::too_few_rounds)
      .value("remote_scenarios", Caveat::remote_scenarios)
      .value("narrow_band", Caveat::narrow_band);
  py::class_<Estimate>(module, "Estimate")
      .def_readonly("value", &Estimate::value)
      .def_readonly("standard_error", &Estimate::standard_error)
      .def_readonly("lower", &Estimate::lower)
      .def_readonly("upper", &Estimate::upper)
      .def_readonly("n", &Estimate::n)
      .def_property_readonly("diagnostics",
                             [](const Estimate& e) {
                               py::dict facts;
                               facts["ess"] = e.whole.ess;
                               facts["max_weight"] = e.whole.max_weight;
                               facts["tail_count"] = e.tail.count;
                               facts["tail_ess"] = e.tail.ess;
                               facts["tail_max_weight"] = e.tail.max_weight;
                               return facts;
                             })
      .def_readonly("section_errors", &Estimate::section_errors)
      .def_readonly("pareto_k", &Estimate::pareto_k)
      .def(
          "describe", [](const Estimate& e, Caveat caveat) { return describe(caveat, e); },
          "caveat"_a)
      .def_readonly("caveats", &Estimate::caveats);
}

}  // namespace quantail::bindings
