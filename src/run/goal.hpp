// A number that a user wants an error bar on, under its key in the summary.
#pragma once

#include "study/result.hpp"

namespace lsfem::detail {

struct PosedProblem;

struct Goal {
  /// A `reaction` is the force on a support of points or curves.
  enum class Kind { integral, mean, flux, reaction, probe, maximum };

  /// As the result has it. For a maximum, `peak` gets its place. Collective, as are all calls here.
  [[nodiscard]] double value_in(const PosedProblem& problem, const Result& result,
                                std::optional<Location>& peak) const;
  /// Nothing for a reaction.
  [[nodiscard]] std::optional<GoalFunctional> functional(const PosedProblem& problem, const WeakForm& form,
                                                         DiscreteProblem& discrete,
                                                         const std::optional<Location>& peak) const;

  std::string key;
  Kind kind;
  Expression quantity = 0;  // `physical`
  Sides sides = {};
  std::optional<std::vector<int>> labels = {};  // of the region, unless it is the domain
  std::string name = {};                        // of the boundary or the support
  int index = 0;                                // of the probe or the boundary
  int component = -1;                           // of a force
  double sign = 1;                              // -1 turns a maximum into a minimum
};

/// Refuses a key that the problem does not report, and a goal that is infinite at a point source.
Goal goal_for(const std::string& key, const PosedProblem& problem);

}  // namespace lsfem::detail
