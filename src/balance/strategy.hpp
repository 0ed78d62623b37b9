// The strategy for convection-diffusion: it chooses the method, solves, and checks the solution as that
// method and those coefficients call for.
#pragma once

#include "balance/problem.hpp"
#include "study/result.hpp"

namespace lsfem::detail::balance {

/// For a result whose posed fields are u and a flux in H(div).
std::shared_ptr<Strategy> make_strategy(Problem problem, int dimension, const Formulation& formulation);

/// The names of the methods and functionals, in the order of the enumerations; collocation comes last.
std::vector<std::string> method_words();
std::vector<std::string> functional_words();
inline std::string word_for(const Formulation& formulation) {
  return formulation.is_collocated ? method_words().back()
                                   : method_words()[static_cast<int>(formulation.method)];
}

}  // namespace lsfem::detail::balance
