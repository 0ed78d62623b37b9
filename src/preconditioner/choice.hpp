#pragma once

#include <functional>
#include <memory>

#include "preconditioner/fast_diagonalisation.hpp"

namespace lsfem::detail {

/// The preconditioner that suits a system, if any does.
struct PreconditionerChoice {
  std::function<std::unique_ptr<Preconditioner>(Jacobian&)> make = {};
  bool pays = false;  // it is likely to be quicker than the direct solver
};

/// For convection-diffusion. Collective.
PreconditionerChoice choose_preconditioner(const DiscreteSystem& system, const BoxModel& model);

}  // namespace lsfem::detail
