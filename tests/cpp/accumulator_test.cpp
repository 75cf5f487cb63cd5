#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <future>

#include "quantail/quantail.hpp"

namespace quantail {
namespace {

constexpr std::size_t kSize = 400'003;
const std::vector<Measure> kMeasures{VaR{0.99}, ES{0.9999}, TailProbability{3},
                                     Distortion::power_tail(0.99, 2)};

/// Feeds three threads, each in uneven pieces, and compares with the whole arrays.
void expect_same_as_sample(const std::vector<double>& losses, const std::vector<double>& logs) {
  const auto feed = [&](std::size_t first, std::size_t last) {
    Accumulator part(kMeasures, kSize);
    for (std::size_t piece = 1; first < last; first += piece) {
      piece = std::min(3 * piece, last - first);
      part.add(&losses[first], &logs[first], piece);
    }
    return part;
  };
  auto second = std::async(std::launch::async, feed, 10, 250'000);
  auto third = std::async(std::launch::async, feed, 250'000, kSize);
  Accumulator total = feed(0, 10);
  total.merge(second.get());
  total.merge(third.get());
  const auto found = total.estimates();
  const auto read = Sample::importance(losses.data(), logs.data(), kSize).estimate(kMeasures);
  for (std::size_t k = 0; k < kMeasures.size(); ++k) {
    EXPECT_NEAR(found[k].value / read[k].value, 1, 1e-11) << k;
    EXPECT_NEAR(1 / found[k].standard_error, 1 / read[k].standard_error,
                1e-6 / read[k].standard_error)
        << k;
    EXPECT_EQ(found[k].n, kSize);
  }
}

TEST(Accumulator, MatchesTheWholeSampleInAnyOrder) {
  for (const double tilt : {0.0, 2.0}) {
    std::vector<double> losses(kSize);
    RandomStream(1).normal(0, kSize, losses.data());
    for (double& loss : losses) loss += tilt;
    for (int order = 0; order < 3; ++order) {
      if (order == 1) std::sort(losses.begin(), losses.end());
      if (order == 2) std::reverse(losses.begin(), losses.end());
      std::vector<double> logs;
      for (const double loss : losses) logs.push_back(tilt * (tilt / 2 - loss));
      expect_same_as_sample(losses, logs);
      logs[order == 1 ? kSize - 900 : 900] = std::log(3000);  // one weight nearly fills the tail
      expect_same_as_sample(losses, logs);
    }
  }
}

TEST(Accumulator, RefusesBadInputAndKeepsWhatItHas) {
  const std::vector<double> losses{1, 2, 3, std::nan("")};
  Accumulator total({VaR{0.5}}, 5);
  EXPECT_THROW((void)total.estimates(), InputError);
  total.add(losses.data(), nullptr, 3);
  EXPECT_THROW(total.add(&losses[2], nullptr, 2), InputError);
  EXPECT_THROW(total.add(losses.data(), &losses[2], 2), InputError);
  EXPECT_THROW(total.merge(Accumulator(total)), InputError);  // six of five
  EXPECT_THROW(total.merge(Accumulator({ES{0.5}}, 5)), InputError);
  EXPECT_EQ(total.size(), 3U);
  EXPECT_EQ(total.estimates()[0].value, 2);
}

}  // namespace
}  // namespace quantail
