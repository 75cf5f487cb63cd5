#include "bindings.hpp"
#include "numeric/pages.hpp"
#include "parallel/parallel_for.hpp"

namespace quantail::bindings {
namespace {

template <class T>
using Field = py::array_t<T, py::array::forcecast>;

/// A column for each field of a `Loan`. Each has an entry for every loan, or none for its default.
using LoanFields = std::tuple<Field<double>, Field<double>, Field<double>, Field<double>,
                              Field<double>, Field<std::int64_t>, Field<std::int64_t>,
                              Field<std::int64_t>, Field<bool>, Field<double>>;
using Stresses = std::vector<std::pair<std::vector<double>, double>>;

/// A column's entries, which may be one number that is repeated with no stride.
template <class T>
class Entries {
 public:
  explicit Entries(const Field<T>& column) : entries_(column.template unchecked<1>()) {}

  template <class Member>
  void copy(py::ssize_t k, Member& field) const {
    if (k < entries_.shape(0)) field = static_cast<Member>(entries_(k));
  }

 private:
  decltype(std::declval<const Field<T>&>().template unchecked<1>()) entries_;
};

CreditPortfolio portfolio_of(const LoanFields& terms, const Array& sectors, double df,
                             const Stresses& stresses, bool comonotone_lgds) {
  CreditPortfolio portfolio{
      {}, static_cast<std::size_t>(sectors.shape(1)), to_vector(sectors), df, {}, comonotone_lgds};
  for (const auto& [direction, probability] : stresses)
    portfolio.stresses.push_back({direction, probability});
  const py::ssize_t size = std::get<0>(terms).size();
  portfolio.loans.reserve(static_cast<std::size_t>(size));
  numeric::advise_huge_pages(portfolio.loans.data(), portfolio.loans.capacity() * sizeof(Loan));
  const auto [exposure, pd, lgd, lgd_sd, correlation, sector, obligor, count, upgrade,
              lgd_correlation] =
      std::apply([](const auto&... columns) { return std::tuple(Entries(columns)...); }, terms);
  for (py::ssize_t k = 0; k < size; ++k) {
    Loan& loan = portfolio.loans.emplace_back();
    exposure.copy(k, loan.exposure);
    pd.copy(k, loan.pd);
    lgd.copy(k, loan.lgd);
    lgd_sd.copy(k, loan.lgd_sd);
    correlation.copy(k, loan.asset_correlation);
    sector.copy(k, loan.sector);
    obligor.copy(k, loan.obligor);
    count.copy(k, loan.count);
    upgrade.copy(k, loan.upgrade);
    lgd_correlation.copy(k, loan.lgd_correlation);
  }
  return portfolio;
}

Array array_of(const std::vector<double>& values) {
  return Array(static_cast<py::ssize_t>(values.size()), values.data());
}

py::list sections(const CreditSampler& sampler, std::uint64_t seed,
                  const std::vector<std::vector<BlockSpan>>& blocks,
                  const std::array<double, 3>& band, int threads) {
  std::vector<CreditSection> found(blocks.size());
  run_released(threads, [&](const Execution& execution) {
    parallel::parallel_for(blocks.size(), execution, [&](std::size_t k) {
      found[k] = sampler.section(seed, blocks[k], {band[0], band[1], band[2]});
    });
  });
  py::list list;
  for (CreditSection& section : found) {
    Array sums({section.sums.size(), section.sums[0].size()});
    double* next = sums.mutable_data();
    for (const std::vector<double>& row : section.sums)
      next = std::copy(row.begin(), row.end(), next);
    list.append(py::make_tuple(section.size, sums, array_of(section.scenarios)));
    section = {};
  }
  return list;
}

void bind_transform(py::module_& module) {
  py::class_<CreditParts>(module, "CreditParts")
      .def(
          "values",
          [](const CreditParts& parts, std::size_t k) { return array_of(parts.values.at(k)); },
          "grouping"_a)
      .def(
          "standard_errors",
          [](const CreditParts& parts, std::size_t k) {
            return array_of(parts.standard_errors.at(k));
          },
          "grouping"_a)
      .def_property_readonly("typical",
                             [](const CreditParts& parts) { return array_of(parts.typical); })
      .def_property_readonly("scenarios",
                             [](const CreditParts& parts) { return array_of(parts.scenarios); });
  using Places = py::array_t<std::uint32_t, py::array::c_style>;
  py::class_<CreditTail>(module, "CreditTail")
      .def(
          "estimate",
          [](const CreditTail& tail, const Measure& measure) {
            const std::optional<TransformEstimate> result = tail.estimate(measure);
            return result
                       ? py::object(py::make_tuple(result->estimate, result->approximation_error))
                       : py::none();
          },
          "measure"_a)
      .def(
          "contributions",
          [](const CreditTail& tail, double level, const std::vector<Places>& groupings,
             std::size_t scenarios, int threads) {
            std::vector<std::vector<std::uint32_t>> places;
            places.reserve(groupings.size());
            for (const Places& groups : groupings)
              places.emplace_back(groups.data(), groups.data() + groups.size());
            return run_released(threads, [&](const Execution& execution) {
              return tail.contributions(level, places, scenarios, execution);
            });
          },
          "level"_a, "groupings"_a, "scenarios"_a, "threads"_a)
      .def(
          "draw",
          [](const CreditTail& tail, std::size_t blocks) {
            Array losses(static_cast<py::ssize_t>(256 * blocks)), log_ratios(losses.size());
            tail.draw(blocks, losses.mutable_data(), log_ratios.mutable_data());
            return py::make_tuple(losses, log_ratios);
          },
          "blocks"_a)
      .def_property_readonly("pilot_size", &CreditTail::pilot_size)
      .def_property_readonly("design_points", &CreditTail::design_points)
      .def_property_readonly("large_obligors", &CreditTail::large_obligors);
  py::class_<CreditTransform>(module, "CreditTransform")
      .def(py::init([](const LoanFields& terms, const Array& sectors, double df,
                       const Stresses& stresses, bool comonotone_lgds) {
             return CreditTransform(portfolio_of(terms, sectors, df, stresses, comonotone_lgds));
           }),
           "terms"_a, "sectors"_a, "df"_a, "stresses"_a, "comonotone_lgds"_a)
      .def(
          "tail",
          [](const CreditTransform& transform, const std::vector<Measure>& measures, const Run& run,
             int threads) {
            return run_released(threads, [&](const Execution& execution) {
              return transform.tail(measures, run, execution);
            });
          },
          "measures"_a, "run"_a, "threads"_a);
}

}  // namespace

void bind_credit(py::module_& module) {
  bind_transform(module);
  py::class_<CreditPortfolio>(module, "CreditPortfolio")
      .def(py::init(&portfolio_of), "terms"_a, "sectors"_a, "df"_a, "stresses"_a,
           "comonotone_lgds"_a);
  py::class_<CreditSampler, Sampler>(module, "CreditSampler")
      .def_static("plain", &CreditSampler::plain, "portfolio"_a,
                  py::call_guard<py::gil_scoped_release>())
      .def_static(
          "two_step",
          [](const CreditPortfolio& portfolio, const std::vector<Measure>& measures, int threads) {
            return run_released(threads, [&](const Execution& execution) {
              return CreditSampler::two_step(portfolio, measures, execution);
            });
          },
          "portfolio"_a, "measures"_a, "threads"_a)
      .def_static(
          "adaptive",
          [](const CreditPortfolio& portfolio, const std::vector<Measure>& measures, const Run& run,
             int threads) {
            return run_released(threads, [&](const Execution& execution) {
              return CreditSampler::adaptive(portfolio, measures, run, execution);
            });
          },
          "portfolio"_a, "measures"_a, "run"_a, "threads"_a)
      .def("keep_defaults", &CreditSampler::keep_defaults, "most_bytes"_a)
      .def_property_readonly("drawn", &CreditSampler::drawn)
      .def("sections", &sections, "seed"_a, "blocks"_a, "band"_a, "threads"_a)
      .def_property_readonly("design_points", &CreditSampler::design_points);
}

}  // namespace quantail::bindings
