#include "balance/contact_iteration.hpp"

#include "balance/policy.hpp"

namespace lsfem::detail::balance {

bool has_nonlinear_contact(const Problem& problem) {
  return std::ranges::any_of(problem.contacts, &Condition::is_nonlinear, &BoundaryCondition::condition);
}

// An iterate may stray to where the conductance is negative.
Problem with_contacts_at(Problem problem, const Expression& mean) {
  for (BoundaryCondition& contact : problem.contacts) {
    Expression& conductance = contact.condition.transfer;
    if (holds_unknown(conductance))
      conductance = max(abs(substitute(conductance, symbol::unknown, mean)), policy::least_conductance);
  }
  return problem;
}

bool ContactIteration::goes_on(const DiscreteProblem& discrete, const LocalVector& state, double tolerance,
                               double reduction) {
  const Space& space = discrete.space();
  const Expression mean = given_mean(space, state);
  Sampler sampler(space, rules_of(discrete.quadrature()));
  double change = 0;
  bool is_negative = false;
  for (const BoundaryCondition& contact : problem_.contacts) {
    const Expression used = substitute(contact.condition.transfer, symbol::unknown, mean_);
    const Expression found = substitute(contact.condition.transfer, symbol::unknown, mean);
    const auto ranges = sampler.ranges(discrete.batching().on(contact.sides), {found, found - used});
    if (!ranges[1].finite) failure_ = "a contact's conductance is not finite at the u that it reaches";
    is_negative |= ranges[0].least < 0;
    change = std::max(change, ranges[1].magnitude() / ranges[0].magnitude());
  }
  if (++rounds_ == 1) first_change_ = change;
  if (!failure_.empty()) return false;
  if (change <= std::max({tolerance, detail::policy::rounding, reduction * std::min(first_change_, 1.0)})) {
    if (is_negative) failure_ = "a contact's conductance is negative at the u that it reaches";
    return false;
  }
  if (rounds_ == policy::most_contact_rounds) {
    failure_ = "a contact's conductance does not settle; if it jumps with u, smooth that with tanh";
    return false;
  }
  relax(space.communicator(), state);
  mean_ = given_mean(space, lagged_);
  return true;
}

// The secant rule for the steps r: omega <- -omega r_old . (r - r_old) / |r - r_old|^2.
void ContactIteration::relax(const Communicator& communicator, const LocalVector& state) {
  if (rounds_ == 1) {
    lagged_ = state;
    return;
  }
  const Vector step = as_vector(state) - as_vector(lagged_);
  if (rounds_ > 2) {
    const double secant = -relaxation_ * communicator.sum(step_.dot(step - step_)) /
                          communicator.sum((step - step_).squaredNorm());
    relaxation_ = secant > 0 ? std::min(secant, 1.0) : 1;
  }
  step_ = step;
  for (int k = 0; k < count(lagged_); ++k) lagged_[k] += relaxation_ * step[k];
}

}  // namespace lsfem::detail::balance
