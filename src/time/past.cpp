#include "time/past.hpp"

#include <stdexcept>

#include "time/policy.hpp"

namespace lsfem::detail {

void Past::restart(double clock, std::shared_ptr<const LocalVector> state) {
  states_ = {{clock, std::move(state)}};
  is_first_step_ = true;
}

void Past::note_stage(double clock, double shift, const LocalVector& state) {
  if (!is_first_step_ || std::abs(shift * (clock - states_[0].clock) - 1) > 2 * policy::same_step) return;
  states_.resize(1);
  states_.push_back({clock, std::make_shared<LocalVector>(state)});
}

void Past::accept(double clock, std::shared_ptr<const LocalVector> state, int order) {
  if (std::exchange(is_first_step_, false) &&
      states_.back().clock >= clock - policy::same_step * (clock - states_[0].clock))
    states_.resize(1);  // the stage that was noted is the whole step
  states_.push_front({clock, std::move(state)});
  if (count(states_) > order + 2) states_.pop_back();
}

double Past::lagrange(double clock, int k, int begin, int end) const {
  double product = 1;
  for (int j = begin; j < end; ++j) {
    if (j != k) product *= (clock - states_[j].clock) / (states_[k].clock - states_[j].clock);
  }
  return product;
}

// The slope at t of the polynomial through t and t_k, k < n, has the weight sum 1 / (t - t_k) at t, and
// -l_k(t) / (t - t_k) at t_k, for the Lagrange polynomials l_k of the t_k alone.
std::vector<Stage::Earlier> Past::difference(double clock, double shift) const {
  double sum = 0;
  for (int n = 1; n <= count(states_); ++n) {
    sum += 1 / (clock - states_[n - 1].clock);
    if (std::abs(sum - shift) > 2 * policy::same_step * shift) continue;
    std::vector<Stage::Earlier> terms(n);
    for (int k = 0; k < n; ++k)
      terms[k] = {-lagrange(clock, k, 0, n) / (clock - states_[k].clock) * shift / sum, {states_[k].values}};
    return terms;
  }
  throw std::logic_error("a stage is no backward difference of the last states");
}

LocalVector Past::predictor_error() const {
  if (count(states_) < 3) return {};
  LocalVector result = *latest();
  for (int k = 1; k < count(states_); ++k) {
    const double weight = lagrange(states_[0].clock, k, 1, count(states_));
    for (int i = 0; i < count(result); ++i) result[i] -= weight * (*states_[k].values)[i];
  }
  return result;
}

}  // namespace lsfem::detail
