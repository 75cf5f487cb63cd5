#include <cmath>
#include <utility>

#include "families/insurance/aggregate_model.hpp"
#include "require.hpp"

namespace quantail {

AggregateLoss::AggregateLoss(std::shared_ptr<const Severity> severity, const Count& count,
                             const Layer& layer)
    : model_(std::make_shared<const claims::Model>(
          claims::Model{{std::move(severity), layer}, claims::Frequency(count)})) {}

void AggregateLoss::mean_survivals(double step, std::size_t cells, double* out) const {
  mean_survivals_from(0, step, cells, out);
}

void AggregateLoss::mean_survivals_from(double origin, double step, std::size_t cells,
                                        double* out) const {
  require(origin >= 0 && origin < kInfinity, "origin is ", origin, "; give 0 or more.");
  require(step > 0 && step < kInfinity, "step is ", step, "; give a positive number.");
  model_->payment.mean_survivals(origin, step, cells, out);
}

double AggregateLoss::payment_excess(double y) const { return model_->payment.excess(y); }
double AggregateLoss::payment_survival(double y) const { return model_->payment.survival(y); }

double AggregateLoss::payment_quantile(double tail) const {
  require(tail > 0 && tail <= 1, "tail is ", tail, "; give a probability above 0.");
  return model_->payment.at_hazard(-std::log(tail));
}

double AggregateLoss::mean_count() const { return model_->count.mean(); }

double AggregateLoss::tail_index() const {
  return mean_count() > 0 ? model_->payment.tail_index() : kInfinity;
}

}  // namespace quantail
