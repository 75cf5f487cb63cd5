#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "numeric/matrix.hpp"
#include "quantail/quantail.hpp"

namespace quantail {
namespace {

using numeric::Matrix;

Matrix drawn(std::size_t rows, std::size_t columns, std::uint64_t seed) {
  Matrix matrix{rows, columns};
  RandomStream(seed).normal(0, rows * columns, matrix.entries.data());
  return matrix;
}

void expect_near(const Matrix& a, const Matrix& b, double slack) {
  ASSERT_EQ(a.entries.size(), b.entries.size());
  for (std::size_t k = 0; k < a.entries.size(); ++k) ASSERT_NEAR(a.entries[k], b.entries[k], slack);
}

TEST(Spectrum, RebuildsMatricesOfAnyRankSignAndSize) {
  for (std::uint64_t seed = 0; seed < 60; ++seed) {
    const std::size_t size = 1 + seed % 20 * 3;
    const Matrix a = drawn(size, seed % 7 == 0 ? size : seed % 5, seed);
    Matrix matrix = a * transposed(a);
    const double unit = seed % 4 == 0 ? -1e200 : 1;
    for (std::size_t i = 0; i < size; ++i) matrix[i][i] -= static_cast<double>(seed % 3);
    for (double& x : matrix.entries) x *= unit;
    const auto [values, vectors] = numeric::spectrum(matrix);
    EXPECT_TRUE(std::is_sorted(values.begin(), values.end()));
    Matrix diagonal{size, size};
    for (std::size_t i = 0; i < size; ++i) diagonal[i][i] = values[i];
    expect_near(vectors * transposed(vectors), numeric::identity(size), 1e-13);
    expect_near(transposed(vectors) * diagonal * vectors, matrix, 1e-11 * std::abs(unit));
  }
}

TEST(GuidedModel, HasTheShapeAndTheLossThatItWasGiven) {
  for (const std::size_t rank : {0, 2, 6}) {
    const Matrix loadings = drawn(6, rank, 1), half = drawn(6, 3, 2), x = drawn(rank, 1, 3);
    const Matrix shape = loadings * transposed(loadings);
    Matrix gamma = half * transposed(half);
    gamma[0][0] = -5;
    const DeltaGamma greeks{drawn(6, 1, 4).entries, gamma.entries, 0.7};
    const GuidedModel model = guided_model({drawn(6, 1, 5).entries, shape.entries, 4}, greeks);
    ASSERT_EQ(model.guide.size(), rank);
    const Matrix root{6, rank, model.root};
    expect_near(root * transposed(root), shape, 1e-12);
    Matrix moves = root * x;
    double gain = greeks.carry, loss = model.guide.constant();
    for (std::size_t i = 0; i < 6; ++i) gain += greeks.delta[i] * (moves[i][0] += model.mean[i]);
    gain += (transposed(moves) * gamma * moves)[0][0] / 2;
    for (std::size_t j = 0; j < rank; ++j)
      loss += x[j][0] * (model.guide.linear()[j] + model.guide.quadratic()[j] * x[j][0]);
    EXPECT_NEAR(loss, -gain, 1e-10);
  }
}

TEST(GuidedModel, RefusesWhatIsNoLaw) {
  const DeltaGamma greeks{{1, 1, 1}, {0, 0, 0}};
  for (const std::vector<double>& shape : {std::vector<double>{1, .9, .9, .9, 1., -.9, .9, -.9, 1.},
                                           {1, -1, 1},
                                           {1, 1},
                                           {1, NAN, 1},
                                           {1, .5, 0, 0, 1, 0, 0, 0, 1},
                                           {0, .1, 0, .1, 1, 0, 0, 0, 1}}) {
    EXPECT_THROW(guided_model({{0, 0, 0}, shape}, greeks), InputError);
  }
}

TEST(FitGuide, RecoversSeparateParabolas) {
  struct Parabolas : Revaluation {
    std::size_t factor_count() const override { return 5; }
    void losses(const double* factors, std::size_t count, double* out) const override {
      for (std::size_t s = 0; s < count; ++s) {
        out[s] = 3;
        for (int i = 0; i < 5; ++i) {
          const double x = factors[i * kTileSize + s];
          out[s] -= i * x + (i - 2) * x * x / 2;
        }
      }
    }
  };
  const DeltaGamma guide = fit_guide(Parabolas(), {{1, 0, -2, 0.5, 3}, {1, 4, 0.1, 9, 2}, 5});
  EXPECT_NEAR(guide.carry, -3, 1e-11);
  for (int i = 0; i < 5; ++i) {
    EXPECT_NEAR(guide.delta[i], i, 1e-12);
    EXPECT_NEAR(guide.gamma[i], i - 2, 1e-12);
  }
}

}  // namespace
}  // namespace quantail
