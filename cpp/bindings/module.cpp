#include "bindings.hpp"

namespace py = pybind11;

namespace {

py::object python_error(const char* name) {
  return py::module_::import("quantail.errors").attr(name);
}

void translate(std::exception_ptr thrown) {  // NOLINT(performance-unnecessary-value-param)
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (const quantail::MomentError& error) {
    const py::object type = python_error("MomentError");
    py::set_error(type, type(error.what(), error.order()));
  } catch (const quantail::InputError& error) {
    py::set_error(python_error("InputError"), error.what());
  }
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  using namespace quantail::bindings;  // NOLINT(google-build-using-namespace)
  py::register_local_exception_translator(translate);
  module.attr("__version__") = QUANTAIL_VERSION;
  module.def("instruction_set", &quantail::instruction_set, R"(Names the SIMD kernels in use.

Returns
-------
str
    "baseline", "avx2" or "avx512": the widest on offer, unless the environment variable
    QUANTAIL_SIMD names another.

Examples
--------
>>> import quantail as qt
>>> qt.instruction_set() in ("baseline", "avx2", "avx512")
True
)");
  bind_measures(module);
  bind_random(module);
  bind_samples(module);
  bind_samplers(module);
  bind_records(module);
  bind_distributions(module);
  bind_books(module);
  bind_holdings(module);
  bind_marginals(module);
  bind_guided(module);
  bind_aggregates(module);
  bind_insurance(module);
  bind_credit(module);
  bind_paths(module);
  bind_black_boxes(module);
  bind_volatility(module);
  bind_bounds(module);
  bind_text(module);
}
