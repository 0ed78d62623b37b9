// Data that jump in u, as the conductivity of ice and water does, leave the discrete equations without a
// root. Here each test a < b on u becomes the step (1 + tanh((b - a) / width)) / 2, which keeps the Kirchhoff
// integral across it.
#pragma once

#include "convection_diffusion/problem.hpp"

namespace lsfem::detail::convection_diffusion {

bool tests_u(const Equation& equation);

/// Each width is `share` of the range that b - a has at `state`. Collective.
Problem smoothed(Problem problem, double share, const DiscreteProblem& discrete, const LocalVector& state);

}  // namespace lsfem::detail::convection_diffusion
