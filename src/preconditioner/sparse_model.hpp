// A sparse matrix that stands in for a Jacobian's first block, a Lagrange scalar, on the same dofs.
//
// It is B^T D B with the Jacobian's D. A hexahedron of high degree would couple too many dofs, so its nodes
// are taken as those of trilinear subcells, with D interpolated to their quadrature points: a low-order
// refined matrix. Other cells keep their own basis.
#pragma once

#include "operator/jacobian.hpp"
#include "space/assembler.hpp"

namespace lsfem::detail {

bool is_subdivided(Shape shape, int degree);
/// The nodes of each subcell, for `make_matrix`.
CellParts subcells_of(const Space& space);

/// With `upwinding`, each pair of a cell's nodes gets the diffusion that keeps convection from making their
/// entries positive. That is of first order only, but algebraic multigrid converges on it.
enum class Stabilisation { none, upwinding };

/// The rows must know the system's constraints. Collective.
void assemble_sparse_model(const Jacobian& jacobian, const DofSubset& rows, Mat matrix,
                           Stabilisation stabilisation);

}  // namespace lsfem::detail
