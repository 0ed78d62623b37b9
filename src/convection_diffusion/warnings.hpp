// The reasons not to trust a solution of convection-diffusion; docs/choosing.md lists them.
#pragma once

#include "convection_diffusion/form.hpp"
#include "study/result.hpp"

namespace lsfem::detail::convection_diffusion {

/// The data that may have a feature between the quadrature points: they hold the position but have
/// one value at all of them, or have a test that holds at none. `given` has them as the user wrote them,
/// without a source that is derived. Collective, as are the next two.
std::vector<std::string> unseen_data(const Equation& given, const Problem& problem,
                                     const DiscreteProblem& discrete);
/// Whether a test in the data changes inside a cell or facet, where no rule integrates them well.
bool has_cut_data(const Problem& problem, const DiscreteProblem& discrete);

std::vector<Warning> find_warnings(const Form& form, const std::vector<std::string>& unseen,
                                   const Result& result);

}  // namespace lsfem::detail::convection_diffusion
