// The instruments that a `Book` adds up, beside options. Each takes a row of terms for a position.
#include <cmath>
#include <optional>

#include "bindings.hpp"

namespace quantail::bindings {
namespace {

std::size_t place_of(double number) { return static_cast<std::size_t>(number); }

/// A row has the fields of a `Bond` in their order, and -1 for no spread.
std::vector<Bond> bonds_of(const Array& terms) {
  const auto table = terms.unchecked<2>();
  std::vector<Bond> held;
  for (py::ssize_t p = 0; p < table.shape(0); ++p) {
    held.push_back({table(p, 0), table(p, 1), table(p, 2), table(p, 3), table(p, 4),
                    place_of(table(p, 5)), place_of(table(p, 6)), table(p, 7)});
    if (table(p, 8) >= 0) held.back().spread = place_of(table(p, 8));
  }
  return held;
}

std::vector<std::array<double, 3>> bond_prices(const Array& terms) {
  std::vector<std::array<double, 3>> prices;
  for (const Bond& bond : bonds_of(terms)) {
    const auto [dirty, slope, convexity] = bond_price(bond);
    prices.push_back({dirty, slope, convexity});
  }
  return prices;
}

/// NaN where no yield gives the price.
std::vector<double> bond_yields(const Array& terms, const std::vector<double>& prices) {
  std::vector<double> yields;
  for (const Bond& bond : bonds_of(terms))
    yields.push_back(bond_yield(bond, prices.at(yields.size())).value_or(std::nan("")));
  return yields;
}

std::shared_ptr<Holding> forwards_of(const Array& terms, const Market& market) {
  const auto table = terms.unchecked<2>();
  std::vector<Forward> contracts;
  contracts.reserve(static_cast<std::size_t>(table.shape(0)));
  for (py::ssize_t p = 0; p < table.shape(0); ++p)
    contracts.push_back({place_of(table(p, 0)), table(p, 1), table(p, 2), table(p, 3)});
  return forwards(contracts, market);
}

}  // namespace

void bind_holdings(py::module_& module) {
  module.def("cash", &cash, "amounts"_a);
  module.def("forwards", &forwards_of, "terms"_a, "market"_a);
  module.def(
      "bonds", [](const Array& terms, double horizon) { return bonds(bonds_of(terms), horizon); },
      "terms"_a, "horizon"_a);
  module.def("bond_prices", &bond_prices, "terms"_a);
  module.def("bond_yields", &bond_yields, "terms"_a, "prices"_a);
  module.def(
      "converted",
      [](const std::shared_ptr<Holding>& holding, double today, std::size_t factor,
         bool log_returns) { return converted(holding, {today, factor, log_returns}); },
      "holding"_a, "today"_a, "factor"_a, "log_returns"_a);
}

}  // namespace quantail::bindings
