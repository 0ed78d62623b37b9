// The stages of a convection-diffusion problem in time. Where the flux is conservative they solve for u
// alone, and the flux is found at the output times.
#pragma once

#include "balance/form.hpp"
#include "balance/maximum_principle.hpp"
#include "balance/smoothing.hpp"
#include "time/stage.hpp"

namespace lsfem::detail::balance {

/// What takes a discrete problem is collective.
class Stages {
 public:
  /// Decides the method, once for the whole run.
  Stages(Problem problem, Formulation formulation);

  [[nodiscard]] Dynamics dynamics(const DiscreteProblem& discrete, const Interval& times,
                                  const LocalVector& guess) const;
  /// Returns why it failed, or nothing.
  std::string solve(const Stage& stage, DiscreteProblem& discrete, LocalVector& state);

  /// The form of the last stage. Throws if its solution has left the values for which the data are defined.
  [[nodiscard]] Form checked_form(const DiscreteProblem& discrete, const LocalVector& state) const;
  /// The energy that has been stored since the start; there is none if the capacity depends on the time.
  [[nodiscard]] OptionalNumber stored_energy(const DiscreteProblem& discrete, const LocalVector& state) const;

 private:
  [[nodiscard]] Problem at(double time) const;
  /// The same with the conductances of the contacts at this state.
  [[nodiscard]] Problem at(double time, const Space& space, const LocalVector& state) const;
  /// The factor by which comparisons on u outside the diffusion are smoothed more narrowly than the mesh
  /// resolves.
  [[nodiscard]] double narrower(const Space& space) const;
  void start(const Stage& stage, const DiscreteProblem& discrete, const LocalVector& guess);
  std::string solve_with_known_contacts(Problem now, const Stage& stage, DiscreteProblem& discrete,
                                        LocalVector& state);
  std::string try_newton(const Problem& sharp, bool smooths, const Stage& stage, DiscreteProblem& discrete,
                         LocalVector& state);
  std::string try_guesses(const Problem& sharp, const Stage& stage, DiscreteProblem& discrete,
                          LocalVector& state);
  std::string try_clipped(const Problem& now, const Stage& stage, DiscreteProblem& discrete,
                          LocalVector& state);
  std::string solve_nonlinear(const Problem& now, const Stage& stage, DiscreteProblem& discrete,
                              LocalVector& state);

  Problem problem_;
  Formulation formulation_;
  bool has_steady_matrix_;
  Roughness roughness_;
  bool is_smoothed_ = false;
  std::optional<MaximumPrinciple> principle_;  // if it is nonlinear, or has convection
  std::optional<MaximumPrinciple> of_data_;    // the same from the data alone, for any problem
  bool is_clipped_ = false;
  std::optional<Interval> clip_;  // the bounds of the last stage that was clipped
  PastState initial_;
  LocalVector first_;  // the initial state, from which the smoothing takes its widths too
  std::unique_ptr<Form> form_;
  double time_ = 0;
  double shift_ = 0;
};

}  // namespace lsfem::detail::balance
