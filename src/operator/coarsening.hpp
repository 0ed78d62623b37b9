// The quadrature data D for the coarse levels of p-multigrid. Each value is a mean of the fine ones near it,
// with positive weights, so a definite D stays so.
#pragma once

#include "operator/jacobian.hpp"

namespace lsfem::detail {

/// The terms of a Jacobian that couple its first block with itself, at the points of other rules. A coarse
/// space of several blocks gets as many, and must have the fine rules: means would resist its rotations.
std::vector<Jacobian::QuadratureData> coarsened_quadrature_data(const Jacobian& fine, Evaluator& coarse);

}  // namespace lsfem::detail
