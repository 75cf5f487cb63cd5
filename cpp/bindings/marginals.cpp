#include "families/portfolios/marginals.hpp"

#include "bindings.hpp"

namespace quantail::bindings {

void bind_marginals(py::module_& module) {
  using models::MarginalMap;
  using models::QuantileTable;
  using models::ThroughMarginals;
  py::class_<QuantileTable, std::shared_ptr<QuantileTable>>(module, "QuantileTable")
      .def(py::init([](double reach, std::size_t cells, const Array& below, const Array& above) {
             return std::make_shared<QuantileTable>(reach, cells, to_vector(below),
                                                    to_vector(above));
           }),
           "reach"_a, "cells"_a, "below"_a, "above"_a)
      .def_static("nodes", &QuantileTable::nodes, "reach"_a, "cells"_a);
  py::class_<MarginalMap>(module, "MarginalMap")
      .def(py::init([](const std::vector<std::shared_ptr<QuantileTable>>& tables,
                       const Array& locations, const Array& scales) {
             MarginalMap map{
                 {tables.begin(), tables.end()}, to_vector(locations), to_vector(scales)};
             if (map.locations.size() != tables.size() || map.scales.size() != tables.size())
               throw InputError("give a location and a scale for each table.");
             return map;
           }),
           "tables"_a, "locations"_a, "scales"_a)
      .def(
          "apply",
          [](const MarginalMap& map, const Array& rows) {
            if (rows.ndim() != 2 || static_cast<std::size_t>(rows.shape(1)) != map.tables.size())
              throw InputError("rows must have one column for each factor.");
            Array out({rows.shape(0), rows.shape(1)});
            map.apply_to_rows(rows.data(), static_cast<std::size_t>(rows.shape(0)),
                              out.mutable_data());
            return out;
          },
          "rows"_a);
  py::class_<ThroughMarginals, Revaluation, std::shared_ptr<ThroughMarginals>>(module,
                                                                               "ThroughMarginals")
      .def(py::init<std::shared_ptr<Revaluation>, MarginalMap, double>(), "loss"_a, "map"_a,
           "index"_a);
}

}  // namespace quantail::bindings
