// The summing kernels against naive loops, at every ragged length.
#include <cmath>

#include "backends.hpp"

namespace quantail::kernels {
namespace {

class Tallies : public OnEachBackend {};
RUN_ON_EACH_BACKEND(Tallies);

TEST_P(Tallies, MatchNaiveLoops) {
  for (const std::size_t n : {1, 2, 7, 8, 9, 63, 64, 65, 200, 1023, 1024}) {
    const std::vector<double> x = uniforms(n, 1);
    std::vector<double> logs = uniforms(n, 2), w(n);
    if (n % 2 == 1) logs[n / 2] = -HUGE_VAL;
    const Tally all = table().survey_logs(x.data(), logs.data(), n, w.data());
    const Tally above = table().tally_above(x.data(), w.data(), n, 0.4);
    std::vector<std::uint16_t> found(n), expected;
    found.resize(table().find_between(x.data(), n, x[0] - 0.1, x[0], found.data()));

    double total = 0, squares = 0, count = 0, y = 0, wyy = 0, yyy = 0;
    for (std::size_t i = 0; i < n; ++i) {
      const double weight = std::exp(logs[i]);
      total += weight;
      squares += weight * weight;
      if (x[i] >= x[0] - 0.1 && x[i] <= x[0]) expected.push_back(static_cast<std::uint16_t>(i));
      if (x[i] <= 0.4 || weight == 0) continue;
      const double term = weight * (x[i] - 0.4);
      count += 1;
      y += term;
      wyy += weight * term * term;
      yyy += term * term * term;
    }
    EXPECT_EQ(found, expected);
    EXPECT_EQ(all.count, static_cast<double>(n - n % 2));
    EXPECT_NEAR(all.w, total, 1e-10);
    EXPECT_NEAR(all.ww, squares, 1e-10);
    EXPECT_NEAR(table().survey(x.data(), w.data(), n).w, total, 1e-10);
    EXPECT_EQ(above.count, count);
    EXPECT_NEAR(above.y, y, 1e-10);
    EXPECT_NEAR(above.wyy, wyy, 1e-10);
    EXPECT_NEAR(above.yyy, yyy, 1e-10);
  }
}

TEST_P(Tallies, SurveysCatchABadEntryAtAnyPlace) {
  constexpr std::size_t kCount = 19;
  const std::vector<double> good = uniforms(kCount);
  std::vector<double> scratch(kCount);
  for (std::size_t place = 0; place < kCount; ++place) {
    std::vector<double> bad = good;
    for (const double value : {std::nan(""), HUGE_VAL, -HUGE_VAL}) {
      bad[place] = value;
      EXPECT_TRUE(std::isnan(table().survey(bad.data(), good.data(), kCount).w));
      EXPECT_TRUE(
          std::isnan(table().survey_logs(bad.data(), good.data(), kCount, scratch.data()).w));
    }
    bad[place] = -1e-300;
    EXPECT_TRUE(std::isnan(table().survey(good.data(), bad.data(), kCount).w));
    bad[place] = std::nan("");
    EXPECT_TRUE(std::isnan(table().survey_logs(good.data(), bad.data(), kCount, scratch.data()).w));
  }
}

}  // namespace
}  // namespace quantail::kernels
