// Completes a program's convection-diffusion problem with what the options add: boundary conditions, and the
// manufactured solution of -exact with the data that follow from it.
#pragma once

#include "app/boundary_options.hpp"
#include "app/pipeline.hpp"
#include "balance/problem.hpp"

namespace lsfem::detail {

struct PosedCondition {
  std::string claim;  // in words
  BoundaryPlace place;
  Condition condition;
};

/// Also gives `posed` its data, description, exact solution and guess. Where `conditions` overlap, the later
/// one holds. `may_depend_on_u` is about the options for Neumann and Robin data. Collective.
balance::Problem complete_problem(const Equation& equation, const std::vector<PosedCondition>& conditions,
                                  bool may_depend_on_u, PosedProblem& posed);

}  // namespace lsfem::detail
