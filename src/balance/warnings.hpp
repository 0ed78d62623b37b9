// The reasons not to trust a solution of convection-diffusion; docs/warnings.md lists them.
#pragma once

#include "balance/form.hpp"
#include "study/result.hpp"

namespace lsfem::detail::balance {

/// Collective.
std::vector<Warning> find_warnings(const Form& form, const Result& result);

}  // namespace lsfem::detail::balance
