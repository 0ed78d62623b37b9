// Solves Galerkin's equations for the fields of a system: at once if they are linear, and else by Newton's
// method, with continuation if that fails.
#pragma once

#include <list>

#include "laws/free_motions.hpp"

namespace lsfem::detail::laws {

/// Everything here is collective. The form and the problem must outlast it.
class Solver : NonCopyable {
 public:
  Solver(Form& form, DiscreteProblem& discrete);

  /// To a relative `tolerance`. Throws if it finds no solution.
  void solve(const Guess& guess, LocalVector& state, double tolerance);
  /// Poses the steady equations without solving them.
  void pose_at(const LocalVector& state);
  /// Iterates on: a linear problem by this factor, and a nonlinear one to rounding.
  void improve(LocalVector& state, double tolerance);
  /// The form must have the stage's bindings. Returns why it failed, or nothing.
  std::string solve_stage(LocalVector& state, double tolerance);
  /// Takes out of a solution what the equations leave free: rigid motions, and the levels of fields.
  void normalise(LocalVector& state) const;

  /// Without the pins of what is free.
  [[nodiscard]] EssentialConditions conditions(const Settings& settings) const {
    return essential_conditions(form_.system, supported_, settings);
  }
  /// For a problem with these integrals, and the fields of the form, near a state.
  [[nodiscard]] Equations equations(std::vector<Integral> integrals, const LocalVector& state) const;
  [[nodiscard]] const std::vector<std::vector<CellEntity>>& supported() const { return supported_; }
  [[nodiscard]] const Bodies& bodies() const { return bodies_; }
  /// How many each law has.
  [[nodiscard]] std::vector<int> free_motions() const;

 private:
  /// Whether a uniform pressure would change nothing.
  [[nodiscard]] bool is_enclosed(const Pressure& pressure) const;
  /// The facets across which the vector of a pressure is free to flow, and the others.
  [[nodiscard]] std::array<std::vector<Side>, 2> open_and_closed(const Pressure& pressure) const;
  [[nodiscard]] PressureModel model_of(int law, const LocalVector& state) const;
  /// Refuses data that put more into an enclosed fluid than they take out, or less.
  void balance_volume(const Pressure& pressure);
  void constrain(const LocalVector& state, bool are_moving);
  /// Less `share` times the residual of a `start`, if there is one.
  void pose(const LocalVector& state, const LocalVector* start = nullptr, double share = 0);
  /// Returns whether the weights have changed.
  bool weigh_laws(const LocalVector& state);
  std::string solve_nonlinear(bool has_guess, LocalVector& state, double tolerance);
  /// Blames data that are not finite, if there are any.
  void refuse_bad_data(const LocalVector& state) const;

  Form& form_;
  DiscreteProblem& discrete_;
  Bodies bodies_;
  std::vector<std::vector<CellEntity>> supported_;
  std::list<FreeMotions> motions_;
  std::map<int, std::array<std::vector<Side>, 2>> openings_;  // of each pressure
  std::vector<int> enclosed_;                                 // the blocks of such pressures
};

}  // namespace lsfem::detail::laws
