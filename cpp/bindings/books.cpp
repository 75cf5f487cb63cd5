#include <algorithm>
#include <array>
#include <cmath>
#include <memory>

#include "bindings.hpp"
#include "families/portfolios/holdings/effects.hpp"
#include "families/portfolios/ladders.hpp"
#include "parallel/parallel_for.hpp"

namespace quantail::bindings {
namespace {

/// Each row of `terms` has the fields of a `Position`, in their order.
std::vector<Position> positions_of(const Array& terms) {
  const auto table = terms.unchecked<2>();
  std::vector<Position> positions;
  positions.reserve(static_cast<std::size_t>(table.shape(0)));
  for (py::ssize_t p = 0; p < table.shape(0); ++p) {
    positions.push_back({static_cast<std::size_t>(table(p, 0)),
                         static_cast<Instrument>(static_cast<int>(table(p, 1))), table(p, 2),
                         table(p, 3), table(p, 4), table(p, 5),
                         static_cast<Exercise>(static_cast<int>(table(p, 6))), table(p, 7)});
  }
  return positions;
}

/// A row of `Width` numbers for each position, from `work(its place, it)`.
template <std::size_t Width, class Work>
Array for_each_position(const Array& terms, const Work& work) {
  const std::vector<Position> positions = positions_of(terms);
  Array rows({positions.size(), Width});
  double* out = rows.mutable_data();
  constexpr std::size_t kInTask = 256;  // a few milliseconds of American options
  run_released(0, [&](const Execution& execution) {
    parallel::parallel_for((positions.size() + kInTask - 1) / kInTask, execution,
                           [&](std::size_t task) {
                             for (std::size_t p = task * kInTask;
                                  p < std::min(positions.size(), (task + 1) * kInTask); ++p)
                               std::copy_n(work(p, positions[p]).begin(), Width, out + p * Width);
                           });
  });
  return rows;
}

Array greeks_of(const Market& market, const Array& terms) {
  return for_each_position<8>(terms, [&](std::size_t /*p*/, const Position& position) {
    const Greeks g = greeks(position, market);
    return std::array{g.value, g.delta, g.gamma, g.vega, g.theta, g.rho, g.vanna, g.volga};
  });
}

/// Each option's volatility, or NaN, and the two bounds on its price.
Array implied_volatilities(const Market& market, const Array& terms,
                           const std::vector<double>& prices) {
  return for_each_position<3>(terms, [&](std::size_t p, const Position& option) {
    const auto [lower, upper] = price_bounds(option, market);
    return std::array{implied_volatility(option, market, prices.at(p)).value_or(std::nan("")),
                      lower, upper};
  });
}

/// For each row of factors, a row of `width` losses, which `revalue(factors, losses)` gives by
/// tiles.
template <class Revalue>
Array by_tiles(const Revaluation& book, const Array& factors, std::size_t width,
               const Revalue& revalue) {
  const std::size_t size = book.factor_count();
  if (factors.ndim() != 2 || static_cast<std::size_t>(factors.shape(1)) != size) {
    throw InputError("factors must have one column for each factor.");
  }
  const auto count = static_cast<std::size_t>(factors.shape(0));
  Array result({count, width});
  double* out = result.mutable_data();
  std::vector<double> tile(size * kTileSize), losses(width * kTileSize);
  run_released(1, [&](const Execution& execution) {
    parallel::parallel_for((count + kTileSize - 1) / kTileSize, execution, [&](std::size_t part) {
      const std::size_t start = part * kTileSize;
      const std::size_t lanes = std::min(kTileSize, count - start);
      rows_to_tile(factors.data() + start * size, lanes, size, tile.data());
      revalue(tile.data(), losses.data());
      tile_to_rows(losses.data(), lanes, width, out + start * width);
    });
  });
  return result;
}

Array losses_of(const Revaluation& book, const Array& factors) {
  return by_tiles(book, factors, 1,
                  [&](const double* tile, double* out) { book.losses(tile, kTileSize, out); });
}

template <class Positions>
Array losses_by_position(const Positions& book, const Array& factors) {
  return by_tiles(book, factors, book.position_count(),
                  [&](const double* tile, double* out) { book.position_losses(tile, out); });
}

Array losses_by_underlying(const OptionBook& book, const Array& factors) {
  return by_tiles(book, factors, book.underlying_count(), [&](const double* tile, double* out) {
    for (std::size_t i = 0; i < book.underlying_count(); ++i)
      book.underlying_losses(i, tile, out + i * kTileSize);
  });
}

Array effects_of(const Revaluation& book, const Array& factors) {
  return by_tiles(book, factors, book.factor_count(), [&](const double* tile, double* out) {
    models::factor_effects(book, tile, out);
  });
}

py::tuple guide_of(const Revaluation& book, const Array& mean, const Array& shape, double df) {
  const Factors factors{to_vector(mean), to_vector(shape), df};
  const DeltaGamma guide = run_released(
      0, [&](const Execution& execution) { return fit_guide(book, factors, execution); });
  return py::make_tuple(guide.delta,
                        Array(static_cast<py::ssize_t>(guide.gamma.size()), guide.gamma.data()),
                        guide.carry);
}

/// Each spot's cash dividends are pairs of a time and an amount.
Market market_of(std::vector<double> spots, double horizon, double rate, bool log_returns,
                 std::vector<double> dividends,
                 std::vector<std::optional<std::size_t>> volatility_factors,
                 const std::vector<std::vector<std::pair<double, double>>>& cash_dividends) {
  Market market{std::move(spots),
                horizon,
                rate,
                log_returns,
                std::move(dividends),
                std::move(volatility_factors)};
  for (const auto& pairs : cash_dividends) {
    auto& own = market.cash_dividends.emplace_back();
    for (const auto& [time, amount] : pairs) own.push_back({time, amount});
  }
  return market;
}

using FactorPlaces = std::vector<std::size_t>;

std::shared_ptr<Book> book_of(std::size_t factor_count,
                              const std::vector<std::shared_ptr<Holding>>& holdings,
                              const std::vector<std::pair<FactorPlaces, FactorPlaces>>& crosses,
                              bool log_returns) {
  std::vector<CrossRate> rates;
  rates.reserve(crosses.size());
  for (const auto& [times, over] : crosses) rates.push_back({times, over});
  return std::make_shared<Book>(
      factor_count, std::vector<std::shared_ptr<const Holding>>(holdings.begin(), holdings.end()),
      std::move(rates), log_returns);
}

}  // namespace

void bind_books(py::module_& module) {
  py::class_<Market>(module, "Market")
      .def(py::init(&market_of), "spots"_a, "horizon"_a, "rate"_a, "log_returns"_a, "dividends"_a,
           "volatility_factors"_a, "cash_dividends"_a = py::list())
      .def("greeks", &greeks_of, "terms"_a)
      .def("implied_volatilities", &implied_volatilities, "terms"_a, "prices"_a);
  py::class_<Revaluation, std::shared_ptr<Revaluation>>(module, "Revaluation")
      .def("losses", &losses_of, "factors"_a)
      .def("factor_effects", &effects_of, "factors"_a)
      .def("fit_guide", &guide_of, "mean"_a, "shape"_a, "df"_a);
  py::class_<Holding, Revaluation, std::shared_ptr<Holding>>(module, "Holding")
      .def_property_readonly("values", &Holding::values);
  py::class_<models::Ladders, Holding, std::shared_ptr<models::Ladders>>(module, "Ladders")
      .def(py::init([](const OptionBook& book, const Array& centres, const Array& scales) {
             const std::vector<double> middles = to_vector(centres), sizes = to_vector(scales);
             return run_released(0, [&](const Execution& execution) {
               return std::make_shared<models::Ladders>(book, middles, sizes, execution);
             });
           }),
           "book"_a, "centres"_a, "scales"_a);
  py::class_<OptionBook, Holding, std::shared_ptr<OptionBook>>(module, "OptionBook")
      .def(py::init([](const Array& terms, const Market& market) {
             const std::vector<Position> positions = positions_of(terms);
             return run_released(0, [&](const Execution& execution) {
               return std::make_shared<OptionBook>(positions, market, execution);
             });
           }),
           "terms"_a, "market"_a)
      .def("losses_by_position", &losses_by_position<OptionBook>, "factors"_a)
      .def("losses_by_underlying", &losses_by_underlying, "factors"_a);
  py::class_<Book, Revaluation, std::shared_ptr<Book>>(module, "Book")
      .def(py::init(&book_of), "factor_count"_a, "holdings"_a, "crosses"_a, "log_returns"_a)
      .def("losses_by_position", &losses_by_position<Book>, "factors"_a);
}

}  // namespace quantail::bindings
