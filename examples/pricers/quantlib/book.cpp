// The ten-day ES of two swaps and a barrier option that QuantLib values.
// `book 1000000` checks it against a plain run of so many scenarios.
#include <cmath>
#include <cstdio>
#include <ql/quantlib.hpp>
#include <quantail/quantail.hpp>
#include <random>
#include <string>
#include <vector>

namespace ql = QuantLib;
namespace qt = quantail;

namespace {

/// Its quotes are shared with its instruments, so two threads may not value it at once.
class Book {
 public:
  Book() {
    const ql::Date today(15, ql::January, 2025);
    const ql::Actual365Fixed days;
    ql::Settings::instance().evaluationDate() = today;
    const auto flat = [&](double rate) {
      return Curve(ql::ext::make_shared<ql::FlatForward>(today, rate, days));
    };
    const Curve curve(ql::ext::make_shared<ql::PiecewiseZeroSpreadedTermStructure>(
        flat(0.025), std::vector{Quote(short_rate_), Quote(long_rate_)},
        std::vector{today + 2 * ql::Years, today + 16 * ql::Years}));
    const auto euribor = ql::ext::make_shared<ql::Euribor6M>(curve);
    for (const auto& [years, notional] : {std::pair{5, 2e7}, {15, -1e7}}) {
      const ql::ext::shared_ptr<ql::VanillaSwap> payer =
          ql::MakeVanillaSwap(years * ql::Years, euribor, 0.025, 1 * ql::Months);
      trades_.emplace_back(payer, notional);
    }
    barrier_ = ql::ext::make_shared<ql::BarrierOption>(ql::Barrier::DownIn, kBarrier, 0, put(),
                                                       expiry(today));
    const auto process = ql::ext::make_shared<ql::BlackScholesMertonProcess>(
        Quote(spot_), flat(0), curve,
        ql::Handle<ql::BlackVolTermStructure>(ql::ext::make_shared<ql::BlackConstantVol>(
            today, ql::TARGET(), Quote(volatility_), days)));
    barrier_->setPricingEngine(ql::ext::make_shared<ql::AnalyticBarrierEngine>(process));
    knocked_in_ = ql::ext::make_shared<ql::VanillaOption>(put(), expiry(today));
    knocked_in_->setPricingEngine(ql::ext::make_shared<ql::AnalyticEuropeanEngine>(process));
  }

  /// After shifts of the two zero rates, and log moves of the spot and the volatility.
  double value(const std::vector<double>& moves) {
    short_rate_->setValue(moves[0]);
    long_rate_->setValue(moves[1]);
    spot_->setValue(100 * std::exp(moves[2]));
    volatility_->setValue(0.2 * std::exp(moves[3]));
    double total = kPuts * (spot_->value() > kBarrier ? barrier_->NPV() : knocked_in_->NPV());
    for (const auto& [swap, notional] : trades_) total += notional * swap->NPV();
    return total;
  }

 private:
  using Curve = ql::Handle<ql::YieldTermStructure>;
  using Quote = ql::Handle<ql::Quote>;
  using Setting = ql::ext::shared_ptr<ql::SimpleQuote>;
  static constexpr double kBarrier = 85, kPuts = -30'000;

  static ql::ext::shared_ptr<ql::PlainVanillaPayoff> put() {
    return ql::ext::make_shared<ql::PlainVanillaPayoff>(ql::Option::Put, 95);
  }
  static ql::ext::shared_ptr<ql::Exercise> expiry(const ql::Date& today) {
    return ql::ext::make_shared<ql::EuropeanExercise>(today + 6 * ql::Months);
  }
  static Setting setting() { return ql::ext::make_shared<ql::SimpleQuote>(0); }

  Setting short_rate_ = setting(), long_rate_ = setting(), spot_ = setting(),
          volatility_ = setting();
  std::vector<std::pair<ql::ext::shared_ptr<ql::Instrument>, double>> trades_;
  ql::ext::shared_ptr<ql::Instrument> barrier_, knocked_in_;
};

const std::vector<double> kCovariance{1.6e-6,  1.5e-6,  1.0e-5,  -2.0e-5,  // the short rate
                                      1.5e-6,  3.6e-6,  2.0e-5,  -3.0e-5,  // the long rate
                                      1.0e-5,  2.0e-5,  1.6e-3,  -2.4e-3,  // the spot
                                      -2.0e-5, -3.0e-5, -2.4e-3, 1.0e-2};  // the volatility

/// Takes nothing from quantail but the sample's measure.
template <class Loss>
qt::Estimate plain_shortfall(const Loss& loss, std::size_t size) {
  const ql::Matrix root =
      ql::CholeskyDecomposition(ql::Matrix(4, 4, kCovariance.begin(), kCovariance.end()));
  std::mt19937_64 random(1);
  std::normal_distribution<double> normal;
  std::vector<double> losses(size);
  for (double& own : losses) {
    const ql::Array moves =
        root * ql::Array{normal(random), normal(random), normal(random), normal(random)};
    own = loss({moves.begin(), moves.end()});
  }
  qt::Accumulator sample({qt::ES{0.999}}, size);
  sample.add(losses.data(), nullptr, size);
  return sample.estimates()[0];
}

}  // namespace

int main(int count, char** arguments) {
  Book book;
  const double today = book.value({0, 0, 0, 0});
  const auto loss = [&](const std::vector<double>& moves) { return today - book.value(moves); };
  const qt::Factors factors{{0, 0, 0, 0}, kCovariance};
  const auto es = qt::estimate(loss, factors, {qt::ES{0.999}}, {2000, 1, 0, 4})[0];
  std::printf("ES 99.9%%: %.0f +- %.0f from 2,000 calls\n", es.value, es.standard_error);
  for (const std::string& warning : es.warnings) std::puts(warning.c_str());
  if (count == 1) return 0;

  const qt::Estimate plain = plain_shortfall(loss, std::stoul(arguments[1]));
  std::printf("plain:    %.0f +- %.0f\n", plain.value, plain.standard_error);
  const double noise = std::hypot(es.standard_error, plain.standard_error);
  return std::abs(es.value - plain.value) < 3 * noise && es.standard_error < 0.01 * es.value ? 0
                                                                                             : 1;
}
