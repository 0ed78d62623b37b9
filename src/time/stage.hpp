// An implicit stage of a time step: the steady problem in which dU/dt stands for shift (U - base).
#pragma once

#include "cut_cell/cut_rules.hpp"
#include "solver/policy.hpp"
#include "space/cell_function.hpp"
#include "space/evaluator.hpp"
#include "system/fields.hpp"

namespace lsfem::detail {

/// An earlier state: a vector of the problem's space or, at the start, the initial data.
struct PastState {
  /// The value of a field, which `variable` is in `physical` expressions and `quantity` on the reference
  /// cell.
  [[nodiscard]] Expression value(const Space& space, int variable, const Expression& quantity) const {
    if (values) return given(borrowed(space), values, quantity);
    return data.contains(variable) ? data.at(variable) : 0;
  }

  std::shared_ptr<const LocalVector> values;
  std::map<int, Expression> data = {};
  std::optional<Interval> bounds = {};  // on the true first field, if an earlier part of the run knows them
};

/// A state that comes from another mesh or degree.
struct Remap {
  CellFunction from;
  CellFunction interpolant;  // on the new mesh
  Expression value;          // the same, as data
  bool has_integrals;        // those of `from`, on the new cells and in all
};

struct Stage {
  struct Earlier {
    double weight;
    PastState state;
  };

  double time;
  double shift;
  PastState base;
  /// On request, the backward difference itself: dF/dt = shift F(U) + the sum of weight F(state), for any F.
  /// The latest state comes first.
  std::vector<Earlier> earlier = {};
  std::shared_ptr<const LocalVector> latest = {};  // the last accepted state, if there is one
  double tolerance = policy::linear_tolerance;     // relative to the error of the first guess
  bool is_trial = false;                           // its solution will not be kept
  bool is_settling = false;                        // it starts the run, or follows a switch
};

/// Solves a stage from the guess in `state`. Returns why it failed, or nothing.
using StageSolver = std::function<std::string(const Stage&, LocalVector& state)>;

inline std::shared_ptr<const LocalVector> shared(LocalVector values) {
  return std::make_shared<LocalVector>(std::move(values));
}

inline LocalVector minus(LocalVector a, const LocalVector& b, double factor = 1) {
  for (int k = 0; k < count(a); ++k) a[k] -= factor * b[k];
  return a;
}

/// How a problem changes in time, as far as the choice of steps goes.
struct Dynamics {
  struct Blocks {
    int begin;
    int end;
  };

  /// A part of the equations that may be nonlinear. Its expressions are on the reference cell, and may depend
  /// on the time, the shift and the frozen state, which is that at the start of the step.
  struct Term {
    Expression value;
    std::vector<Expression> effects;  // how far an error of 1 in it moves each of the `fields`, in one step
    Sides sides = {};
    /// The share of that which is left at the end of the step. With 0, only the term's features count, and
    /// not its curvature.
    Expression lasting = 0;
  };

  std::vector<Blocks> fields;         // those under a time derivative; the others follow from them
  std::vector<Expression> data = {};  // all that may depend on the time
  bool needs_earlier_states = false;
  /// Every mode decays, and each on its own; so what steps get wrong in the fast ones is soon gone.
  bool is_dissipative = false;
  /// Set if a law without a time derivative binds the fields, as div u = 0 does. The mesh's error then
  /// depends on the step, and a step's own error cannot be told from that. This gives the derivative of the
  /// last stage's solution by the logarithm of the step, as far as the mesh causes it. Collective.
  std::function<LocalVector(const LocalVector& solution)> noise = {};
  /// Hears that a step of this size has ended on the last stage, with this solution. Collective.
  std::function<void(double, const LocalVector&)> accept = [](double /*size*/, const LocalVector& /*state*/) {
  };
  /// Encloses the true first field so far, as far as the data alone tell. Collective.
  std::function<Interval()> true_range = [] { return Interval(); };
  /// Whether the first field has a front between these values that the mesh does not resolve.
  std::function<bool(const Interval&)> has_front = [](const Interval& /*values*/) { return false; };
  /// The largest rate at which a reaction may amplify a small part of the solution, as far as that is known
  /// by now.
  std::function<double()> growth_rate = [] { return 0.0; };
  double own_time = HUGE_VAL;  // about how long the slowest mode lasts, if that is known
  std::vector<Term> terms = {};
  /// Bounds on the true first field up to the last stage, if any are known.
  std::function<std::optional<Interval>()> bounds = [] { return std::nullopt; };
  /// What takes the place of `terms` from the last stage on, if anything does. Collective.
  std::function<std::optional<std::vector<Term>>()> new_terms = [] { return std::nullopt; };
  /// The initial data of the first field that have the energy of an earlier state. Collective.
  std::function<Expression(const Remap&)> keep_energy = [](const Remap& remap) { return remap.value; };
};

/// What the time, the shift and the past of these fields stand for at a stage, for `Fields::bind`. The past
/// of any other is not a number.
std::map<int, Expression> bindings_at(const Stage& stage, const Space& space, const Fields& fields,
                                      const std::vector<Dynamics::Blocks>& moving);

}  // namespace lsfem::detail
