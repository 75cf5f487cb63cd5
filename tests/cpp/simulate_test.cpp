#include <gtest/gtest.h>

#include <atomic>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <future>

#include "numeric/student.hpp"
#include "parallel/quota.hpp"
#include "quantail/quantail.hpp"

namespace quantail {
namespace {

const std::vector<Measure> kMeasures{VaR{0.99}, ES{0.99}, TailProbability{3},
                                     Distortion::power_tail(0.99, 2)};

/// Replays arrays, so that a streamed run can be compared with the same scenarios read at once.
class Replay : public Sampler {
 public:
  explicit Replay(std::size_t n) : losses(n), logs(n) {
    RandomStream(1).normal(0, n, losses.data());
    for (std::size_t i = 0; i < n; ++i) logs[i] = 2 - 2 * (losses[i] += 2);
  }

  void draw(std::uint64_t, std::uint64_t first, std::size_t count, double* x,
            double* l) const override {
    if (first > fail_after) throw std::domain_error("revaluation failed");
    std::copy_n(&losses[first], count, x);
    std::copy_n(&logs[first], count, l);
  }

  void expect_same_as_sample() const {
    const auto streamed = simulate(*this, kMeasures, {losses.size()});
    const auto read =
        Sample::importance(losses.data(), logs.data(), losses.size()).estimate(kMeasures);
    for (std::size_t k = 0; k < kMeasures.size(); ++k) {
      EXPECT_NEAR(streamed[k].value / read[k].value, 1, 1e-12) << k;
      EXPECT_NEAR(streamed[k].standard_error, read[k].standard_error, 1e-9 * read[k].value) << k;
    }
  }

  std::vector<double> losses, logs;
  std::uint64_t fail_after = ~0ULL;
};

TEST(Simulate, NarrowingWindowsLoseNothing) { Replay(400'003).expect_same_as_sample(); }

TEST(Simulate, RecoversWhenALateWeightMovesTheQuantileOutOfItsWindow) {
  Replay replay(400'003);
  replay.losses.back() = 3.5;
  replay.logs.back() = std::log(3000);
  replay.expect_same_as_sample();
}

TEST(Simulate, RecoversWhenTheFirstScenariosOverstateTheQuantile) {
  Replay replay(400'003);
  for (std::size_t i = 0; i < 40'000; ++i) replay.losses[i] += 5;
  replay.expect_same_as_sample();
}

TEST(Simulate, RethrowsASamplersExceptionFromAnyThread) {
  Replay replay(200'000);
  replay.fail_after = 100'000;
  EXPECT_THROW(simulate(replay, kMeasures, {200'000}, {2, {}}), std::domain_error);
}

TEST(Simulate, RefusesALossThatIsNotFinite) {
  Replay replay(50'000);
  replay.losses[45'678] = std::nan("");
  EXPECT_THROW(simulate(replay, kMeasures, {50'000}), InputError);
}

TEST(Simulate, StopsWhenCancelled) {
  std::atomic<int> polls{0};
  const Execution execution{2, [&] { return ++polls > 10; }};
  EXPECT_THROW(simulate(TiltedSampler({}, {}), {VaR{0.99}}, {1'000'000'000'000}, execution),
               Cancelled);
}

TEST(Simulate, GivesTheSameBitsOnAnyNumberOfThreads) {
  const LinearLoss loss{0.1, 2, 4};
  const TiltedSampler sampler(loss, choose_settings(loss, kMeasures));
  const auto one = simulate(sampler, kMeasures, {300'001, 5}, {1, {}});
  for (const int threads : {2, 7}) {
    const auto many = simulate(sampler, kMeasures, {300'001, 5}, {threads, {}});
    for (std::size_t k = 0; k < kMeasures.size(); ++k) {
      EXPECT_EQ(one[k].value, many[k].value);
      EXPECT_EQ(one[k].standard_error, many[k].standard_error);
    }
  }
}

TEST(Simulate, MayBeCalledFromSeveralThreadsOnOneSampler) {
  const std::vector<Measure> measures{ES{0.99}, Distortion::power_tail(0.99, 2)};
  const Factors factors{{0}, {0.01}, 6};
  const auto book = std::make_shared<OptionBook>(
      std::vector<Position>{{0, Instrument::put, -1, 100, 1, 0.3}}, Market{{100}, 0.1});
  const GuidedSampler sampler = GuidedSampler::adaptive(
      guided_model(factors, fit_guide(*book, factors), book), measures, {40'000});
  const auto run = [&](std::uint64_t seed) {
    return simulate(sampler, measures, {40'000, seed}, {2, {}}).back().value;
  };
  std::vector<std::future<double>> calls;
  for (std::uint64_t seed = 0; seed < 4; ++seed)
    calls.push_back(std::async(std::launch::async, run, seed));
  for (std::uint64_t seed = 0; seed < 4; ++seed) EXPECT_EQ(calls[seed].get(), run(seed));
}

TEST(Simulate, BisectionAgreesWithSelection) {
  const TiltedSampler sampler({}, {{2.3}});
  const quantail::Run run{10'000, 9};
  EXPECT_NEAR(bisect_var(sampler, {0.99}, run, -5, 1e-10),
              simulate(sampler, {VaR{0.99}}, run)[0].value, 1e-10);
}

TEST(Simulate, RefusesBadArguments) {
  const TiltedSampler sampler({}, {});
  EXPECT_THROW(simulate(sampler, {}, {}), InputError);
  EXPECT_THROW(simulate(sampler, {VaR{99}}, {}), InputError);
  EXPECT_THROW(simulate(sampler, {ES{0.9}}, {1}), InputError);
  EXPECT_THROW(simulate(sampler, {ES{0.9}}, {}, {-1, {}}), InputError);
  EXPECT_THROW(TiltedSampler({0, -1}, {}), InputError);
  EXPECT_THROW(TiltedSampler({0, 1, 4}, {{}, false, 5}), InputError);
}

TEST(Student, MatchesTheClosedFormsOfOneAndTwoDegreesOfFreedom) {
  for (const double tail : {0.4, 0.025, 1e-5, 1e-40}) {
    const double cauchy = 1 / std::tan(M_PI * tail);
    const double two = (1 - 2 * tail) / std::sqrt(2 * tail * (1 - tail));
    EXPECT_NEAR(numeric::student_quantile(tail, 1) / cauchy, 1, 1e-11);
    EXPECT_NEAR(numeric::student_quantile(tail, 2) / two, 1, 1e-11);
    EXPECT_NEAR(numeric::student_tail(-two, 2), 1 - tail, 1e-14);
  }
  EXPECT_NEAR(numeric::student_quantile(0.025, 1e7), 1.959964222, 1e-8);
  EXPECT_NEAR(numeric::student_quantile(0.025, HUGE_VAL), 1.959963985, 1e-8);
}

TEST(Student, ItsQuantileInvertsItsTail) {
  for (const double df : {3.0, 4.5, 15.0, 63.0, 2000.0}) {
    for (const double tail : {0.49, 0.2, 0.025, 1e-3, 1e-9, 1e-100}) {
      EXPECT_NEAR(numeric::student_tail(numeric::student_quantile(tail, df), df) / tail, 1, 1e-10);
    }
  }
}

TEST(Quota, TakesTheTightestLimitOfEitherVersion) {
  const std::filesystem::path root =
      testing::TempDir() + "quantail-quota-" + std::to_string(getpid());
  const auto write = [&](const std::string& name, const char* text) {
    std::filesystem::create_directories((root / name).parent_path());
    std::ofstream(root / name) << text;
  };
  const auto quota = [&](const char* name) { return parallel::cpu_quota(root / name, root); };
  write("two", "0::/a/b\n");
  write("a/b/cpu.max", "max 100000\n");
  EXPECT_EQ(quota("two"), std::numeric_limits<int>::max());
  write("a/cpu.max", "250000 100000\n");
  EXPECT_EQ(quota("two"), 3);
  write("one", "5:cpuset:/x\n4:cpu,cpuacct:/hidden\n");
  write("cpu/cpu.cfs_quota_us", "50000\n");
  write("cpu/cpu.cfs_period_us", "100000\n");
  EXPECT_EQ(quota("one"), 1);
  std::filesystem::remove_all(root);
}

}  // namespace
}  // namespace quantail
