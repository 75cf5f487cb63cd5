// The parts that Python puts together for a loss that only it can call.
#include <algorithm>
#include <optional>
#include <utility>

#include "bindings.hpp"
#include "families/portfolios/guided/mixture.hpp"
#include "families/portfolios/guided/selection.hpp"
#include "require.hpp"
#include "samplers/lines/design_points.hpp"

namespace quantail::bindings {
namespace {

/// The guided sampler's draws, from components that each have their own guide.
class GaussianMixture {
 public:
  /// `rotation` takes the components' coordinates to those that `draw` returns.
  explicit GaussianMixture(const Array& rotation)
      : size_(static_cast<std::size_t>(rotation.shape(0))),
        model_({QuadraticForm(0, std::vector<double>(size_), std::vector<double>(size_)),
                std::vector<double>(size_), to_vector(rotation), nullptr}) {}

  void add(const Array& centre, const Array& scale, double share) {
    mixture_.components.push_back(guided::component_of(to_vector(centre), to_vector(scale)));
    mixture_.components.back().share = share;
  }

  /// `effort` is spread evenly over the strata of the last component, from the lowest.
  void stratify(const QuadraticForm& guide, std::size_t strata, const std::vector<double>& effort,
                std::uint64_t seed) {
    guided::Component& last = mixture_.components.back();
    guided::stratify(
        last, guide, kInfinity, strata,
        {seed, std::uint64_t{mixture_.components.size()} << 32, 0, guided::kEdgeStream}, {1, {}});
    for (std::size_t k = 0; k < strata; ++k) last.effort[k] *= effort[k * effort.size() / strata];
  }

  [[nodiscard]] std::pair<Array, Array> draw(std::uint64_t seed, std::uint64_t first,
                                             std::size_t count) const {
    std::pair<Array, Array> drawn{Array({count, size_}), Array(static_cast<py::ssize_t>(count))};
    std::vector<double> unused(count);
    const guided::Output output{unused.data(), drawn.second.mutable_data(), nullptr,
                                drawn.first.mutable_data()};
    const py::gil_scoped_release released;
    mixture_.draw(model_, seed, first, count, output);
    return drawn;
  }

 private:
  std::size_t size_;
  guided::Model model_;
  guided::GuideMixture mixture_{{}, guided::Weighting::marginal, kInfinity, 3};
};

/// Scenarios that were drawn before, in the order of a run of their size.
class StoredSampler final : public Sampler {
 public:
  StoredSampler(Array losses, Array log_ratios, bool stratified, std::pair<Array, Array> pilot)
      : losses_(std::move(losses)),
        log_ratios_(std::move(log_ratios)),
        pilot_(std::move(pilot)),
        stratified_(stratified) {}

  void draw(std::uint64_t /*seed*/, std::uint64_t first, std::size_t count, double* losses,
            double* log_likelihood_ratios) const override {
    const auto size = static_cast<std::uint64_t>(std::min(losses_.size(), log_ratios_.size()));
    require(first + count <= size, "only ", size, " scenarios are stored.");
    std::copy_n(losses_.data() + first, count, losses);
    std::copy_n(log_ratios_.data() + first, count, log_likelihood_ratios);
  }
  [[nodiscard]] bool stratified() const override { return stratified_; }
  /// So that the sections of several stages line up.
  [[nodiscard]] std::uint64_t least_sections() const override { return Blocks::kSections; }
  [[nodiscard]] double cost() const override { return 5; }
  [[nodiscard]] PilotScenarios pilot() const override {
    const auto& [losses, log_ratios] = pilot_;
    return {losses.data(), log_ratios.data(),
            static_cast<std::size_t>(std::min(losses.size(), log_ratios.size()))};
  }

 private:
  Array losses_, log_ratios_;
  std::pair<Array, Array> pilot_;
  bool stratified_;
};

void bind_regions(py::module_& module) {
  using lines::Region;
  using lines::Target;
  py::class_<Target>(module, "Target")
      .def_readonly("depth", &Target::depth)
      .def_readonly("threshold", &Target::threshold);
  module.def("targets_of", &lines::targets_of, "measures"_a);
  py::class_<Region>(module, "Region")
      .def_readonly("direction", &Region::direction)
      .def("loss_at", &Region::loss_at, "distance"_a)
      .def("excess_over", &Region::excess_over, "loss"_a)
      .def("distance_to", py::overload_cast<double>(&Region::distance_to, py::const_), "loss"_a);
  py::class_<lines::Survey>(module, "Survey")
      .def_readonly("regions", &lines::Survey::regions)
      .def_readonly("basis", &lines::Survey::basis)
      .def_readonly("complete", &lines::Survey::complete);
  module.def(
      "find_design_points",
      [](const py::function& loss, std::size_t dimension, double nudge,
         const std::vector<Target>& targets, std::uint64_t budget, std::uint64_t seed,
         const Array& starts) {
        const auto losses = [&](const lines::Vector& points) {
          return to_vector(
              loss(Array({points.size() / dimension, dimension}, points.data())).cast<Array>());
        };
        return lines::find_design_points({dimension, 1, nudge, losses}, targets, budget, seed,
                                         to_vector(starts));
      },
      "loss"_a, "dimension"_a, "nudge"_a, "targets"_a, "budget"_a, "seed"_a, "starts"_a);
  module.attr("WIDE_SPREAD") = lines::kWideSpread;
  module.attr("FURTHEST_PROBE") = lines::kFurthestProbe;
}

}  // namespace

void bind_black_boxes(py::module_& module) {
  bind_regions(module);
  py::class_<GaussianMixture>(module, "GaussianMixture")
      .def(py::init<const Array&>(), "rotation"_a)
      .def("add", &GaussianMixture::add, "centre"_a, "scale"_a, "share"_a)
      .def("stratify", &GaussianMixture::stratify, "guide"_a, "strata"_a, "effort"_a, "seed"_a)
      .def("draw", &GaussianMixture::draw, "seed"_a, "first"_a, "count"_a);
  py::class_<StoredSampler, Sampler>(module, "StoredSampler")
      .def(py::init<Array, Array, bool, std::pair<Array, Array>>(), "losses"_a, "log_ratios"_a,
           "stratified"_a, "pilot"_a);
  module.def(
      "block_starts",
      [](std::uint64_t scenarios) {
        const Blocks blocks(0, scenarios, Blocks::kSections);
        std::vector<std::uint64_t> starts;
        for (std::uint64_t k = 0; k <= blocks.count(); ++k) starts.push_back(blocks.start_of(k));
        return starts;
      },
      "scenarios"_a);
}

}  // namespace quantail::bindings
