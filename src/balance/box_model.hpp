// The constant coefficients that stand in for a problem in fast diagonalisation, and how far each
// preconditioner can be trusted with it.
#pragma once

#include "balance/form.hpp"

namespace lsfem::detail::balance {

/// `frozen` is the state of the weights, if they have one. Collective.
BoxModel box_model(const Form& form, const DiscreteProblem& discrete, const LocalVector* frozen);

}  // namespace lsfem::detail::balance
