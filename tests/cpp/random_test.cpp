#include <algorithm>
#include <cmath>

#include "backends.hpp"
#include "quantail/quantail.hpp"
#include "random/philox.hpp"

namespace quantail::kernels {
namespace {

struct KnownAnswer {
  Counter counter;
  std::array<std::uint32_t, 4> words;
};

// From the known-answer file of Random123.
constexpr KnownAnswer kKnownAnswers[] = {
    {{0, 0, 0, 0}, {0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8}},
    {{~0ULL, ~0ULL, ~0U, ~0U}, {0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd}},
    {{0x299f31d0a4093822, 0x85a308d3243f6a88, 0x13198a2e, 0x03707344},
     {0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1}},
};

double uniform_of(std::uint64_t high, std::uint64_t low) {
  return (static_cast<double>((high << 32 | low) >> 12) + 0.5) * 0x1p-52;
}

class Draws : public OnEachBackend {};
RUN_ON_EACH_BACKEND(Draws);

TEST_P(Draws, PhiloxGivesTheKnownAnswers) {
  for (const auto& [counter, words] : kKnownAnswers) {
    EXPECT_EQ(random::philox(counter), words);
    double a = 0, b = 0;
    table().uniform_pairs(counter, 1, &a, &b);
    EXPECT_EQ(a, uniform_of(words[0], words[1]));
    EXPECT_EQ(b, uniform_of(words[2], words[3]));
  }
}

TEST_P(Draws, EveryLaneMatchesTheScalarTwinAcrossACarry) {
  const Counter counter{0x123456789abcdef, 0xFFFFFFFFULL - 40, 7, 9};
  std::vector<double> a(101, -1), b(101, -1);
  table().uniform_pairs(counter, 99, a.data(), b.data());
  for (std::size_t i = 0; i < 99; ++i) {
    ASSERT_EQ(a[i], random::uniform({counter.seed, counter.index + i, 7, 9}));
  }
  EXPECT_EQ(a[99], -1);
  EXPECT_EQ(b[99], -1);
}

TEST_P(Draws, NormalsAreBoxMullerOfTheWordsWithAFinerTail) {
  constexpr std::size_t kCount = 30'001;
  std::vector<double> z(4 * kCount);
  table().normal_quads({3, 0, 0, 0}, kCount, z.data());
  int refined = 0;
  for (std::size_t k = 0; k < 2 * kCount; ++k) {
    const std::size_t pair = k / kCount;
    const auto word = random::philox({3, k % kCount, 0, 0});
    double u = (word[pair] + 0.5) * 0x1p-32;
    if (u < kCoarsest) {
      const auto fine = random::philox({3 + kFineKey, k % kCount, 0, 0});
      u = kCoarsest * uniform_of(fine[2 * pair], fine[2 * pair + 1]);
      ++refined;
    }
    const double radius = std::sqrt(-2 * std::log(u));
    const double angle = M_PI * ((word[pair + 2] | 1) * 0x1p-32 - 0.5 + word[pair + 2] % 2);
    ASSERT_NEAR(z[k], radius * std::cos(angle), 1e-14);
    ASSERT_NEAR(z[k + 2 * kCount], radius * std::sin(angle), 1e-14);
  }
  EXPECT_GT(refined, 3);
}

TEST_P(Draws, GammasAgreeWithTheBaselineToRounding) {
  for (const double shape : {0.125, 1.0, 2.5, 1e4}) {
    std::vector<double> ours(1001), theirs(1001);
    table().log_gammas({5, 17, 1, 0}, shape, 1001, ours.data());
    baseline::kTable.log_gammas({5, 17, 1, 0}, shape, 1001, theirs.data());
    for (std::size_t i = 0; i < 1001; ++i) ASSERT_NEAR(ours[i], theirs[i], 1e-10);
  }
}

TEST(RandomStream, ADrawDependsOnlyOnItsIndex) {
  const RandomStream stream(42, 3);
  const std::function<void(std::uint64_t, std::size_t, double*)> distributions[] = {
      [&](auto... a) { stream.uniform(a...); }, [&](auto... a) { stream.normal(a...); },
      [&](auto... a) { stream.gamma(0.7, a...); }};
  for (const auto& fill : distributions) {
    std::vector<double> whole(3000), part(1777);
    fill(0, whole.size(), whole.data());
    fill(501, part.size(), part.data());
    EXPECT_TRUE(std::equal(part.begin(), part.end(), whole.begin() + 501));
  }
}

TEST(RandomStream, RefusesABadShape) {
  double out = 0;
  for (const double shape : {0.0, -1.0, std::nan(""), HUGE_VAL}) {
    EXPECT_THROW(RandomStream(1).gamma(shape, 0, 1, &out), InputError);
  }
}

}  // namespace
}  // namespace quantail::kernels
