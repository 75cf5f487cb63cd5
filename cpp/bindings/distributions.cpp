#include "bindings.hpp"
#include "families/portfolios/quadratic/transform.hpp"
#include "numeric/student.hpp"

namespace quantail::bindings {
namespace {

Array survival(const QuadraticForm& form, const Array& x) {
  Array result(std::vector<py::ssize_t>(x.shape(), x.shape() + x.ndim()));
  double* out = result.mutable_data();
  run_released(1, [&](const Execution& execution) {
    for (py::ssize_t i = 0; i < x.size() && !execution.cancel(); ++i)
      out[i] = form.survival(x.data()[i]);
  });
  return result;
}

}  // namespace

void bind_distributions(py::module_& module) {
  module.def("student_tail", py::vectorize(numeric::student_tail), "x"_a, "df"_a);
  module.def("student_quantile", &numeric::student_quantile, "tail"_a, "df"_a);
  module.def(
      "log_gamma_ratio",
      [](long double a, long double b) {
        return static_cast<double>(numeric::log_gamma(a) - numeric::log_gamma(b));
      },
      "a"_a, "b"_a);

  py::enum_<TiltRule>(module, "TiltRule")
      .value("ghs", TiltRule::ghs)
      .value("laplace", TiltRule::laplace)
      .value("optimal", TiltRule::optimal);
  py::class_<QuadraticForm>(module, "QuadraticForm")
      .def(py::init([](double constant, const Array& linear, const Array& quadratic, double df) {
             return QuadraticForm(constant, to_vector(linear), to_vector(quadratic), df);
           }),
           "constant"_a, "linear"_a, "quadratic"_a, "df"_a)
      .def("survival", &survival, "x"_a)
      .def("quantile", &QuadraticForm::quantile, "level"_a)
      .def("upper_quantile", &QuadraticForm::upper_quantile, "tail"_a)
      .def("expected_excess", &QuadraticForm::expected_excess, "x"_a)
      .def(
          "second_survival",
          [](const QuadraticForm& form, double x) {
            return quadratic::survival(form, x, quadratic::Contour::second);
          },
          "x"_a)
      .def(
          "second_expected_excess",
          [](const QuadraticForm& form, double x) {
            return quadratic::expected_excess(form, x, quadratic::Contour::second);
          },
          "x"_a)
      .def("tilt", &QuadraticForm::tilt, "x"_a, "rule"_a)
      .def("log_transform", &QuadraticForm::log_transform, "x"_a, "theta"_a)
      .def("second_moment", &QuadraticForm::second_moment, "x"_a, "theta"_a)
      .def_property_readonly("supremum", &QuadraticForm::supremum)
      .def_property_readonly("tail_index", &QuadraticForm::tail_index)
      .def_property_readonly("constant", &QuadraticForm::constant)
      .def_property_readonly("linear", &QuadraticForm::linear)
      .def_property_readonly("quadratic", &QuadraticForm::quadratic)
      .def_property_readonly("scale", &QuadraticForm::scale)
      .def_property_readonly("df", &QuadraticForm::df);
}

}  // namespace quantail::bindings
