// Modal bases of the spaces on the cells that are no tensor products, from which their nodal bases are made.
//
// A prism's spaces are products of those on the triangle and the interval. A pyramid's hold rational
// functions, for no polynomials have the traces of both kinds of neighbour. With t = 1 - z, a = x / t and b =
// y / t, its H1 space is the sum of t^k Q_(k,k)(a, b) for k <= p.
#pragma once

#include "basis/dense.hpp"
#include "basis/family.hpp"
#include "basis/quadrature.hpp"

namespace lsfem::detail {

/// A row for each function of a basis, and a column for each jet.
Matrix spanning_jets(Shape shape, Family family, int degree, const Point& point);

/// Takes values at the points of a rule to their coefficients in an orthonormal basis of the divergences of
/// the flux of `degree` + 1. Those hold the polynomials of `degree`, and the first is the constant. A simplex
/// has them by ascending degree, and a prism has the triangle's for each Legendre polynomial in z.
Matrix modal_projection(Shape shape, int degree, const Rule& rule);
int count_modes(Shape shape, int degree);

}  // namespace lsfem::detail
