// Losses of a value that follows a stochastic differential equation.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <variant>
#include <vector>

namespace quantail {

/// dX = drift X dt + volatility X dW. The loss is x0 - X.
struct GBM {
  enum class Scheme : std::uint8_t { exact, euler };
  double x0 = 1;
  double drift = 0;
  double volatility = 0;
  Scheme scheme = Scheme::exact;
};

/// dX = drift X dt + sqrt(v) X dW and dv = kappa (theta - v) dt + xi sqrt(v) dB, where W and B have
/// the correlation rho. The loss is x0 - X. The steps are the quadratic-exponential ones of
/// Andersen (2008), so v never turns negative, whether or not Feller's condition holds.
struct Heston {
  double x0 = 1;
  double drift = 0;
  double v0 = 0;
  double kappa = 0;
  double theta = 0;
  double xi = 0;
  double rho = 0;
};

/// dX = f(t, X) dt + g(t, X) dW, by Euler's steps.
///
/// Each function takes `count` paths at once: `x` has a row of `x0.size()` numbers for each, and
/// `dw` a row of `motions`. They are called from several threads at once.
struct Diffusion {
  std::vector<double> x0;
  std::size_t motions = 1;  ///< independent Brownian motions
  /// Writes the rows f(t, x).
  std::function<void(double t, const double* x, std::size_t count, double* out)> drift;
  /// Writes the rows g(t, x) dw, so a sparse g costs no more than its entries.
  std::function<void(double t, const double* x, const double* dw, std::size_t count, double* out)>
      diffusion;
  /// Writes one loss for each row.
  std::function<void(const double* x, std::size_t count, double* out)> loss;
};

inline constexpr std::uint32_t kMaxSteps = 1'000'000;  ///< one path then takes milliseconds
/// The most variables, and the most Brownian motions, of a `Diffusion`.
inline constexpr std::size_t kMaxPathVariables = 2'000;

struct PathLoss {
  std::variant<GBM, Heston, Diffusion> process;
  double horizon = 1;
  std::uint32_t steps = 100;
  /// The largest loss at the start or after any step, instead of the loss at the horizon.
  bool worst = false;
};

}  // namespace quantail
