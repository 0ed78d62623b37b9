#pragma once

#include <functional>
#include <memory>

#include "solver/discretisation.hpp"
#include "space/cell_function.hpp"

namespace lsfem::detail {

struct Solution {
  std::unique_ptr<Space> space;
  std::unique_ptr<Discretisation> discretisation;
  LocalVector values;
  int newton_iterations = 0;
  int linear_iterations = 0;
  std::vector<double> newton_steps;  // of the last Newton solve, relative to the solution
};

/// Writes a first guess into a vector.
using Guess = std::function<void(const Space&, LocalVector&)>;

/// The guess that sets these blocks. `origin` starts the message if the functions do not cover the domain.
Guess guess_from(BlockFunctions functions, const std::string& origin);

/// Chooses the method if it is `automatic`, and solves. A nonlinear problem starts from `guess` if there
/// is one. Throws rather than return what is no solution. Collective.
Solution solve(const Problem& problem, const Settings& settings, Console& console, const Guess& guess = {});

}  // namespace lsfem::detail
