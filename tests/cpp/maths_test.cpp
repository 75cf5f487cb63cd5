// The SIMD functions against the C library's long double ones.
#include <cmath>

#include "backends.hpp"

namespace quantail::kernels {
namespace {

constexpr double kUlp = 0x1p-52;
constexpr std::size_t kCount = 20'001;

class Maths : public OnEachBackend {};
RUN_ON_EACH_BACKEND(Maths);

TEST_P(Maths, ExpIsWithinTwoUlps) {
  std::vector<double> x = uniforms(kCount), out(kCount);
  for (std::size_t i = 0; i < kCount; ++i) x[i] = (2 * x[i] - 1) * (i % 2 ? 708 : 1);
  x[0] = 0;
  table().exp(x.data(), kCount, out.data());
  EXPECT_EQ(out[0], 1);
  for (std::size_t i = 0; i < kCount; ++i) {
    ASSERT_NEAR(static_cast<double>(out[i] / expl(x[i]) - 1), 0, 2 * kUlp) << x[i];
  }
}

TEST_P(Maths, Expm1IsWithinEightUlps) {
  std::vector<double> x = uniforms(kCount), out(kCount);
  const double spreads[] = {700, 1, 1e-8};
  for (std::size_t i = 0; i < kCount; ++i) x[i] = (2 * x[i] - 1) * spreads[i % 3];
  table().expm1(x.data(), kCount, out.data());
  for (std::size_t i = 0; i < kCount; ++i) {
    ASSERT_NEAR(static_cast<double>(out[i] / expm1l(x[i]) - 1), 0, 8 * kUlp) << x[i];
  }
}

TEST_P(Maths, LogIsWithinThreeUlps) {
  std::vector<double> x = uniforms(kCount), out(kCount);
  const double spreads[] = {700, 1, 1e-8};
  for (std::size_t i = 0; i < kCount; ++i) x[i] = std::exp((2 * x[i] - 1) * spreads[i % 3]);
  table().log(x.data(), kCount, out.data());
  for (std::size_t i = 0; i < kCount; ++i) {
    ASSERT_NEAR(out[i], static_cast<double>(logl(x[i])), 3 * kUlp * std::abs(out[i])) << x[i];
  }
}

TEST_P(Maths, NormalQuantileIsWithinSixUlpsOutToTheLastUniform) {
  std::vector<double> p = uniforms(kCount), z(kCount);
  for (std::size_t i = 0; i < kCount; i += 2) p[i] = std::exp2(-53 * p[i]);
  p[0] = 0x1p-53;
  p[1] = 1 - 0x1p-53;
  table().normal_quantile(p.data(), kCount, z.data());
  for (std::size_t i = 0; i < kCount; ++i) {
    const long double size = std::abs(z[i]);
    const long double tail = std::min<long double>(p[i], 1.0L - p[i]);
    const long double density = expl(-size * size / 2) / sqrtl(2 * M_PI);
    const long double newton_step = (erfcl(size / sqrtl(2)) / 2 - tail) / density;
    ASSERT_LE(fabsl(newton_step), 6 * kUlp * size + 1e-18) << p[i];
    ASSERT_EQ(z[i] > 0, p[i] > 0.5);
  }
}

}  // namespace
}  // namespace quantail::kernels
