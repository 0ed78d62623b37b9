// Chooses between fast diagonalisation, the multilevel preconditioners and none.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "preconditioner/fast_diagonalisation.hpp"

namespace lsfem::detail {

/// The preconditioner that suits a system, if any does.
struct PreconditionerChoice {
  std::function<std::unique_ptr<Preconditioner>(Jacobian&)> make = {};
  bool pays = false;  // it is likely to be quicker than the direct solver
};

/// There is a `model` for convection-diffusion alone. Collective.
PreconditionerChoice choose_preconditioner(const DiscreteSystem& system,
                                           const std::optional<BoxModel>& model);

}  // namespace lsfem::detail
