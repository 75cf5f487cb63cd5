#include <new>
#include <optional>
#include <string>

#include "families/black_box/factor_map.hpp"
#include "quantail/black_box.hpp"
#include "quantail/quantail.h"
#include "require.hpp"

// NOLINTNEXTLINE(readability-identifier-naming)
struct quantail_run {
  std::optional<quantail::RiskFactors> factors;
  std::vector<quantail::Measure> measures;
  std::optional<quantail::AskTell> machine;
  std::vector<quantail::BlackBoxEstimate> results;
  std::vector<std::string> warnings;  ///< for each measure, with a line for each
  std::string error;
};

namespace {

using quantail::require;

template <class Work>
int guarded(quantail_run* run, const Work& work) noexcept {
  if (run == nullptr) return QUANTAIL_BAD_INPUT;
  const auto fail = [&](int status, const char* text) noexcept {
    try {
      run->error = text;
    } catch (const std::bad_alloc&) {
      run->error.clear();
    }
    return status;
  };
  try {
    work();
    return fail(QUANTAIL_OK, "");
  } catch (const quantail::InputError& error) {
    return fail(QUANTAIL_BAD_INPUT, error.what());
  } catch (const std::exception& error) {
    return fail(QUANTAIL_FAILED, error.what());
  } catch (...) {
    return fail(QUANTAIL_FAILED, "an unknown failure");
  }
}

/// For the calls that describe a run.
template <class Work>
int before_start(quantail_run* run, const Work& work) noexcept {
  return guarded(run, [&] {
    require(!run->machine, "the run has started; describe it before quantail_start.");
    work();
  });
}

quantail::AskTell& started(quantail_run& run) {
  if (!run.machine) throw quantail::InputError("the run has not started; call quantail_start.");
  return *run.machine;
}

std::vector<double> copy_of(const char* name, const double* values, std::size_t count) {
  require(values != nullptr, name, " is null; give ", count, " numbers.");
  return {values, values + count};
}

double df_of(double df) { return df == 0 ? quantail::kInfinity : df; }

void check_factor_count(std::size_t count) {
  require(count >= 1 && count <= 1000, "count is ", count, "; give 1 to 1,000 factors.");
}

quantail::Measure measure_of(int kind, double level, double gamma) {
  if (kind == QUANTAIL_TAIL_PROBABILITY) {
    require(level > -quantail::kInfinity && level < quantail::kInfinity, "the threshold is ", level,
            "; give a finite loss.");
    return quantail::TailProbability{level};
  }
  quantail::tail_of(level);
  if (kind == QUANTAIL_VAR) return quantail::VaR{level};
  if (kind == QUANTAIL_ES) return quantail::ES{level};
  require(kind == QUANTAIL_POWER_TAIL, "kind is ", kind, "; give one such as QUANTAIL_ES.");
  return quantail::Distortion::power_tail(level, gamma);
}

void set_factors(quantail_run& run, quantail::RiskFactors factors) {
  const quantail::black_box::FactorMap checked(factors.joint);  // so that this call is refused
  run.factors = std::move(factors);
}

}  // namespace

quantail_run* quantail_new(void) { return new (std::nothrow) quantail_run(); }

void quantail_free(quantail_run* run) { delete run; }

const char* quantail_error(const quantail_run* run) {
  return run != nullptr ? run->error.c_str() : "the run is null; make one with quantail_new.";
}

int quantail_set_factors(quantail_run* run, size_t count, const double* mean, const double* shape,
                         double df) {
  return before_start(run, [&] {
    check_factor_count(count);
    set_factors(*run, quantail::Factors{copy_of("mean", mean, count),
                                        copy_of("shape", shape, count * count), df_of(df)});
  });
}

int quantail_set_copula(quantail_run* run, size_t count, const double* correlation, double df) {
  return before_start(run, [&] {
    check_factor_count(count);
    const quantail::Marginal uniform{[](double probability) { return probability; }};
    set_factors(
        *run, quantail::RiskFactors(std::vector(count, uniform),
                                    copy_of("correlation", correlation, count * count), df_of(df)));
  });
}

int quantail_add_measure(quantail_run* run, int kind, double level, double gamma) {
  return before_start(run, [&] { run->measures.push_back(measure_of(kind, level, gamma)); });
}

int quantail_start(quantail_run* run, uint64_t n, uint64_t seed, double rtol, unsigned rounds) {
  return before_start(run, [&] {
    if (!run->factors)
      throw quantail::InputError("there are no factors; call quantail_set_factors.");
    run->machine.emplace(*run->factors, run->measures, quantail::CallBudget{n, seed, rtol, rounds});
  });
}

size_t quantail_round_size(const quantail_run* run) {
  return run != nullptr && run->machine ? run->machine->round_size() : 0;
}

int quantail_ask(quantail_run* run, size_t first, size_t count, double* rows) {
  return guarded(run, [&] {
    require(rows != nullptr, "rows is null; give room for the scenarios.");
    started(*run).ask(first, count, rows);
  });
}

int quantail_tell(quantail_run* run, size_t count, const double* losses) {
  return guarded(run, [&] {
    quantail::AskTell& machine = started(*run);
    require(count == machine.round_size(), "count is ", count,
            "; give a loss for each of the round's ", machine.round_size(), " scenarios.");
    machine.tell(copy_of("losses", losses, count));
    if (!machine.done()) return;
    run->results = machine.results();
    for (const quantail::BlackBoxEstimate& result : run->results) {
      std::string& lines = run->warnings.emplace_back();
      for (const std::string& warning : result.warnings) lines += warning + '\n';
    }
  });
}

int quantail_result(quantail_run* run, size_t measure, double* figures) {
  return guarded(run, [&] {
    require(started(*run).done(), "the run still waits for losses; call quantail_tell.");
    require(measure < run->results.size(), "measure is ", measure,
            "; give the place of one of the ", run->results.size(), " measures, from 0.");
    require(figures != nullptr, "figures is null; give room for five numbers.");
    const quantail::BlackBoxEstimate& result = run->results[measure];
    for (const double figure : {result.value, result.standard_error, result.lower, result.upper,
                                static_cast<double>(result.n)})
      *figures++ = figure;
  });
}

const char* quantail_warnings(const quantail_run* run, size_t measure) {
  return run != nullptr && measure < run->warnings.size() ? run->warnings[measure].c_str() : "";
}
