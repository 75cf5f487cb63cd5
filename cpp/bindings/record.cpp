// A sampler that keeps the scenarios of its run, so that later questions need not draw them again.
#include <algorithm>
#include <atomic>
#include <map>
#include <mutex>

#include "bindings.hpp"
#include "parallel/parallel_for.hpp"

namespace quantail::bindings {
namespace {

class Record final : public Sampler {
 public:
  /// Keeps the first `most` scenarios, and the factors of as many as `most_factors` numbers hold.
  Record(const Sampler& sampler, std::uint64_t most, std::uint64_t most_factors)
      : sampler_(&sampler), most_(most) {
    find_factors<GuidedSampler>();
    find_factors<InsuranceSampler>();
    most_with_factors_ = width_ > 0 ? most_factors / width_ : 0;
  }

  void draw(std::uint64_t seed, std::uint64_t first, std::size_t count, double* losses,
            double* log_ratios) const override {
    std::vector<double> rows(first + count <= most_with_factors_ ? count * width_ : 0);
    draw_anew(seed, {first, count}, losses, log_ratios, rows.empty() ? nullptr : rows.data());
    if (first + count > most_) return;
    Kept kept{{losses, losses + count}, {log_ratios, log_ratios + count}, std::move(rows)};
    const std::scoped_lock lock(mutex_);
    kept_[{first, count}] = std::move(kept);
  }

  /// Returns the blocks of the finished run that start before scenario `end`, with their sections.
  [[nodiscard]] std::vector<std::pair<BlockSpan, std::uint64_t>> blocks(std::uint64_t end) const {
    std::vector<std::pair<BlockSpan, std::uint64_t>> spans;
    for (const Blocks& stage : stages) {
      for (std::uint64_t k = 0; k < stage.count() && stage.start_of(k) < end; ++k)
        spans.emplace_back(stage.span_of(k), k % Blocks::kSections);
    }
    return spans;
  }

  /// Returns the losses, log ratios and factors of these blocks. Those not kept are drawn again.
  py::tuple scenarios(std::uint64_t seed, const std::vector<BlockSpan>& spans, bool with_factors,
                      int threads) const {
    std::vector<std::size_t> starts{0};
    for (const BlockSpan& span : spans) starts.push_back(starts.back() + span.second);
    const std::size_t width = with_factors ? width_ : 0;
    const auto size = static_cast<py::ssize_t>(starts.back());
    Array losses(size), log_ratios(size), factors({starts.back(), width});
    double *loss = losses.mutable_data(), *ratio = log_ratios.mutable_data();
    double* factor = factors.mutable_data();
    run_released(threads, [&](const Execution& execution) {
      parallel::parallel_for(spans.size(), execution, [&](std::size_t k) {
        double* rows = width > 0 ? factor + starts[k] * width : nullptr;
        const auto kept = kept_.find(spans[k]);
        if (kept == kept_.end() || (rows != nullptr && kept->second.factors.empty())) {
          draw_anew(seed, spans[k], loss + starts[k], ratio + starts[k], rows);
          return;
        }
        std::copy_n(kept->second.losses.data(), spans[k].second, loss + starts[k]);
        std::copy_n(kept->second.log_ratios.data(), spans[k].second, ratio + starts[k]);
        std::copy_n(kept->second.factors.data(), spans[k].second * width, rows);
      });
    });
    return py::make_tuple(losses, log_ratios, factors);
  }

  bool stratified() const override { return sampler_->stratified(); }
  std::uint64_t least_sections() const override { return sampler_->least_sections(); }
  std::uint64_t least_block() const override { return sampler_->least_block(); }
  std::uint64_t first_stage() const override { return sampler_->first_stage(); }
  double cost() const override { return sampler_->cost(); }
  std::uint64_t pilot_size() const override { return sampler_->pilot_size(); }
  PilotScenarios pilot() const override { return sampler_->pilot(); }
  bool may_miss_losses() const override { return sampler_->may_miss_losses(); }
  bool can_exceed(double loss) const override { return sampler_->can_exceed(loss); }
  double tail_index() const override { return sampler_->tail_index(); }
  double moment_limit(double exponent) const override { return sampler_->moment_limit(exponent); }

  [[nodiscard]] const Sampler& sampler() const { return *sampler_; }
  [[nodiscard]] std::uint64_t drawn() const { return drawn_; }

  std::vector<Blocks> stages;

 private:
  struct Kept {
    std::vector<double> losses, log_ratios, factors;
  };

  template <class Kind>
  void find_factors() {
    if (const auto* known = dynamic_cast<const Kind*>(sampler_)) {
      width_ = known->factor_count();
      draw_factors_ = [known](auto... arguments) { known->draw(arguments...); };
    }
  }

  void draw_anew(std::uint64_t seed, BlockSpan span, double* losses, double* log_ratios,
                 double* factors) const {
    drawn_ += span.second;
    if (factors != nullptr) {
      draw_factors_(seed, span.first, span.second, losses, log_ratios, factors);
    } else {
      sampler_->draw(seed, span.first, span.second, losses, log_ratios);
    }
  }

  const Sampler* sampler_;
  std::uint64_t most_, most_with_factors_ = 0;
  std::size_t width_ = 0;
  std::function<void(std::uint64_t, std::uint64_t, std::size_t, double*, double*, double*)>
      draw_factors_;
  mutable std::mutex mutex_;
  mutable std::map<BlockSpan, Kept> kept_;
  mutable std::atomic<std::uint64_t> drawn_{0};
};

}  // namespace

std::vector<Blocks>* stages_of(Sampler& sampler) {
  auto* record = dynamic_cast<Record*>(&sampler);
  return record != nullptr ? &record->stages : nullptr;
}

void bind_records(py::module_& module) {
  py::class_<Record, Sampler>(module, "Record")
      .def(py::init<const Sampler&, std::uint64_t, std::uint64_t>(), "sampler"_a, "most"_a,
           "most_factors"_a, py::keep_alive<1, 2>())
      .def_property_readonly("sampler", &Record::sampler, py::return_value_policy::reference)
      .def_property_readonly("drawn", &Record::drawn)
      .def("blocks", &Record::blocks, "end"_a)
      .def("scenarios", &Record::scenarios, "seed"_a, "blocks"_a, "with_factors"_a, "threads"_a);
}

}  // namespace quantail::bindings
