// A contact whose conductance depends on u, which stands there for the mean of the two sides. Each solve
// takes that mean from the last, so its matrix stays symmetric and its flux conservative. Aitken's relaxation
// damps this fixed-point iteration where it swings.
#pragma once

#include "balance/problem.hpp"

namespace lsfem::detail::balance {

bool has_nonlinear_contact(const Problem& problem);

/// The problem with `mean` for u in its conductances.
Problem with_contacts_at(Problem problem, const Expression& mean);

class ContactIteration {
 public:
  /// The problem must outlast it.
  ContactIteration(const Problem& problem, Expression first_mean)
      : problem_(problem), mean_(std::move(first_mean)) {}

  /// The problem to solve next.
  [[nodiscard]] Problem next() const { return with_contacts_at(problem_, mean_); }
  /// Takes in its solution. The iteration ends when the relative change of the conductances is below
  /// `tolerance`, or has fallen by the factor `reduction`. Collective.
  bool goes_on(const DiscreteProblem& discrete, const LocalVector& state, double tolerance, double reduction);
  /// Why it has ended without a solution, or nothing.
  [[nodiscard]] const std::string& failure() const { return failure_; }

 private:
  void relax(const Communicator& communicator, const LocalVector& state);

  const Problem& problem_;
  Expression mean_;
  LocalVector lagged_;  // the u of that mean
  Vector step_;         // from the one before to its solution
  double relaxation_ = 1;
  double first_change_ = 0;
  int rounds_ = 0;
  std::string failure_;
};

}  // namespace lsfem::detail::balance
