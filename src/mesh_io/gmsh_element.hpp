// Gmsh's element types and node ordering, and the change from its equispaced high-order nodes to our
// Gauss-Lobatto-Legendre ones: V_ours V_gmsh^-1, with V the Vandermonde matrices of the type's polynomials.
#pragma once

#include "basis/dense.hpp"
#include "basis/reference_cell.hpp"

namespace lsfem::detail {

/// One of Gmsh's numbered element types.
struct GmshType {
  Shape shape;
  int order;
  bool edges_only;  // serendipity: no nodes inside faces or the cell
  int nodes;
};

/// Throws an input error for types that cannot be solved on.
GmshType gmsh_type(GlobalIndex number);

/// The position in Gmsh's node list of a vertex of our reference cell.
int gmsh_vertex(Shape shape, int vertex);

/// Maps the nodes of a Gmsh element to those of our Lagrange element of a degree at least as high.
Matrix from_gmsh_nodes(const GmshType& type, int degree);

}  // namespace lsfem::detail
