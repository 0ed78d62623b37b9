// The derivatives of the goals in constants of the data. Each is a difference quotient of the Lagrangian of
// study/adjoint.hpp, which takes one residual and no solve. So the constant may stand anywhere in the data,
// even in the place of a jump.
#pragma once

#include "run/pipeline.hpp"

namespace lsfem::detail {

struct Sensitivity {
  std::string name;
  double value;
  std::function<PosedProblem(double)> pose;  // for another value, on the mesh of the result
};

/// For the result of a problem with goals, before its discrete problem is used again. Collective.
void add_derivatives(const PosedProblem& problem, const std::vector<Sensitivity>& constants, Result& result);

}  // namespace lsfem::detail
