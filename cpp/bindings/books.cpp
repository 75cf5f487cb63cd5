#include <algorithm>
#include <memory>

#include "bindings.hpp"
#include "parallel/parallel_for.hpp"

namespace quantail::bindings {
namespace {

/// Each row of `terms` is underlying, kind, quantity, strike, expiry and volatility.
std::shared_ptr<OptionBook> make_book(const Array& terms, const Array& spots, double horizon,
                                      double rate, bool log_returns) {
  const auto table = terms.unchecked<2>();
  std::vector<Position> positions;
  positions.reserve(static_cast<std::size_t>(table.shape(0)));
  for (py::ssize_t p = 0; p < table.shape(0); ++p) {
    positions.push_back({static_cast<std::size_t>(table(p, 0)),
                         static_cast<Instrument>(static_cast<int>(table(p, 1))), table(p, 2),
                         table(p, 3), table(p, 4), table(p, 5)});
  }
  return std::make_shared<OptionBook>(positions,
                                      Market{to_vector(spots), horizon, rate, log_returns});
}

/// For each row of factors, a row with the book's loss, or with that of each position.
Array losses_of(const OptionBook& book, const Array& factors, bool by_position) {
  const std::size_t size = book.factor_count();
  if (factors.ndim() != 2 || static_cast<std::size_t>(factors.shape(1)) != size) {
    throw InputError("factors must have one column for each spot.");
  }
  const auto count = static_cast<std::size_t>(factors.shape(0));
  const std::size_t width = by_position ? book.position_count() : 1;
  Array result({count, width});
  double* out = result.mutable_data();
  run_released(1, [&](const Execution& execution) {
    parallel::parallel_for((count + kTileSize - 1) / kTileSize, execution, [&](std::size_t part) {
      const std::size_t start = part * kTileSize;
      const std::size_t lanes = std::min(kTileSize, count - start);
      std::vector<double> tile(size * kTileSize);
      std::vector<double> losses(width * kTileSize);
      rows_to_tile(factors.data() + start * size, lanes, size, tile.data());
      if (by_position) {
        book.position_losses(tile.data(), losses.data());
      } else {
        book.losses(tile.data(), lanes, losses.data());
      }
      tile_to_rows(losses.data(), lanes, width, out + start * width);
    });
  });
  return result;
}

}  // namespace

void bind_books(py::module_& module) {
  py::class_<OptionBook, std::shared_ptr<OptionBook>>(module, "OptionBook")
      .def(py::init(&make_book), "terms"_a, "spots"_a, "horizon"_a, "rate"_a, "log_returns"_a)
      .def("losses", &losses_of, "factors"_a, "by_position"_a)
      .def(
          "fit_guide",
          [](const OptionBook& book, const Array& mean, const Array& diagonal, double df) {
            const Factors factors{to_vector(mean), to_vector(diagonal), df};
            const DeltaGamma guide = run_released(
                1, [&](const Execution& execution) { return fit_guide(book, factors, execution); });
            return py::make_tuple(guide.delta, guide.gamma, guide.carry);
          },
          "mean"_a, "diagonal"_a, "df"_a);
}

}  // namespace quantail::bindings
