// What high-order elements on triangles and tetrahedra are built from: an orthogonal modal basis, and
// recursive interpolation nodes. With x_0 ... x_n the 1D nodes, the multi-index a of sum n has the node
//     b(a) = sum_i x_(n - a_i) b(a without a_i) / sum_i x_(n - a_i),
// in barycentric coordinates, where b(a without a_i) lies on facet i.
#pragma once

#include <vector>

#include "basis/dense.hpp"
#include "basis/quadrature.hpp"

namespace lsfem::detail {

/// Dubiner's orthonormal polynomials on the reference simplex, up to a total degree. There is
/// a row for each, by ascending degree, and a column for the value and each partial derivative.
Matrix orthogonal_jets(int dimension, int degree, const Point& point);

/// The value and slope of the polynomial of this degree that is orthonormal on [0, 1] under the weight (1 -
/// x)^alpha.
std::array<double, 2> jacobi_jet(int degree, int alpha, double x);

/// The number of polynomials up to a total degree; 0 below degree 0.
int simplex_space_size(int dimension, int degree);

/// The ways to write `total` as a sum of `parts` whole numbers from 0. Part 1 runs fastest, then
/// part 2, and so on; part 0 is what is left.
std::vector<std::vector<int>> lattice(int parts, int total);

/// The barycentric coordinates of a lattice point among Isaac's recursive nodes. They are
/// symmetric, and on an edge they are the 1D nodes of this kind.
std::vector<double> recursive_node(const std::vector<int>& lattice_point, Quadrature::Kind kind);

}  // namespace lsfem::detail
