// Functions that are stored cell by cell, without a dof map: their transfer to other meshes and degrees,
// first guesses, and L2 distances.
#pragma once

#include <vector>

#include "expression/expression.hpp"
#include "space/space.hpp"

namespace lsfem::detail {

/// A scalar function as its values at each cell's Lagrange nodes. It needs no numbering, so it outlives
/// its space, and carries a solution to other meshes, degrees and numbers of ranks.
struct CellFunction {
  [[nodiscard]] const Element& element_on(CellKind kind) const {
    return element(kind.shape, Family::lagrange, degree + kind.raise);
  }

  Mesh mesh;
  int degree = 1;                    // of the cells that are not raised
  std::vector<Vector> values;        // of each local cell
  std::vector<Vector> weights = {};  // if it is rational, as a mesh can be
};

/// The coefficients of a block's element on each local cell. For NURBS they are those of the numerator.
std::vector<Vector> nodal_values(const Space& space, int block, const LocalVector& vector);

/// A copy of one Lagrange block of a vector.
CellFunction cell_function(const Space& space, int block, const LocalVector& vector);

/// The values at each rank's own points. Just outside the mesh they are extrapolated, and further out
/// not a number. Collective.
std::vector<double> values_at(const CellFunction& function, const std::vector<Point>& points);

/// Each of the blocks in H1.
using BlockFunctions = std::map<int, CellFunction>;
BlockFunctions continuous_blocks(const Space& space, const LocalVector& vector);

/// An expression of a vector's fields, interpolated on each local cell. Collective.
CellFunction cell_interpolant(const Space& space, const LocalVector& vector, const Expression& expression);
/// The same as a function, which is not a number beyond those cells.
Expression::Function local_interpolant(const Space& space, const LocalVector& vector,
                                       const Expression& expression);

/// Sets a block in H1 to a first guess: the interpolant in a Lagrange basis, and for splines local means,
/// which are of second order only but cannot overshoot. The expression holds no field. Collective.
void approximate(const Space& space, int block, const CellFunction& function, LocalVector& vector);
void approximate(const Space& space, int block, const Expression& expression, LocalVector& vector);

/// The same for each block in H1 that a space of another degree, on the same mesh, has too.
void approximate(const Space& space, const Space& other, const LocalVector& from, LocalVector& vector);

/// Shifts a vector of a broken scalar space, on each cell, so that it has the integral that `function` has
/// there. That is known where the cell is a union of the function's; what is left over in all is spread
/// evenly. Collective.
void match_integrals(const Space& space, const CellFunction& function, LocalVector& vector);

/// The space's mesh, which carries the vector's blocks in H1 through refinement, after what it has carried so
/// far. A pressure is left out.
Mesh carrying(const Space& space, const LocalVector& vector);
/// Sets those blocks from the last that the space's mesh has carried. Collective, as is the next.
void unload(const Space& space, LocalVector& vector);
/// The L2 distances of the first block, which is in H1, from each earlier one that the mesh has carried.
std::vector<double> distances_from_carried(const Space& space, const LocalVector& vector);

/// The L2 norm of the difference, integrated on the cells of `coarse` where both are defined. Collective.
double l2_distance(const CellFunction& coarse, const CellFunction& fine);

}  // namespace lsfem::detail
