// The reasons not to trust a solution of convection-diffusion; docs/choosing.md lists them.
#pragma once

#include "convection_diffusion/form.hpp"
#include "study/result.hpp"

namespace lsfem::detail::convection_diffusion {

/// `given` has the coefficients as the user wrote them, without a source that is derived. Collective.
std::vector<Warning> find_warnings(const Form& form, const Equation& given, const Result& result);

}  // namespace lsfem::detail::convection_diffusion
