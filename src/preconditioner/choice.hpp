// Chooses between fast diagonalisation, the multilevel preconditioners and none.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "preconditioner/fast_diagonalisation.hpp"
#include "preconditioner/field_cycle.hpp"

namespace lsfem::detail {

/// The preconditioner that suits a system, if any does.
struct PreconditionerChoice {
  std::function<std::unique_ptr<Preconditioner>(Jacobian&)> make = {};
  bool pays = false;  // it is likely to be quicker than the direct solver
};

/// Whether time steps, which share a factorisation, are quicker with it than with the multilevel iteration
/// because the cells are curved and the solid is thin. Collective.
bool is_thin_and_curved(const Space& space);

/// There is a `model` for convection-diffusion alone, and there are `fields` for a system of balance laws.
/// Collective.
PreconditionerChoice choose_preconditioner(const DiscreteSystem& system, const std::optional<BoxModel>& model,
                                           const std::vector<FieldModel>& fields = {});

}  // namespace lsfem::detail
