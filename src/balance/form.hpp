// A convection-diffusion problem under one method, as the integrals and constraints of a discrete problem.
// Dirichlet data fix u. Neumann data fix the normal flux where the space has dofs for it, and like Robin data
// are else a term on the boundary.
#pragma once

#include "balance/problem.hpp"

namespace lsfem::detail::balance {

/// The factor on the weight of the balance in the coupled functional.
double balance_factor(const Problem& problem);

struct Form {
  /// Poses the problem on `discrete`. The method must be decided. In a nonlinear problem the weights of the
  /// functional are frozen at `state`, which is where the bounds were taken. Collective.
  Form(Problem posed, const Formulation& method, const CoefficientBounds& sizes, DiscreteProblem& discrete,
       const LocalVector& state);

  Problem problem;
  Formulation formulation;
  CoefficientBounds bounds;
  ConvectionDiffusion physics;
  std::string doubt;  // that a second opinion has cast on its solution
};

}  // namespace lsfem::detail::balance
