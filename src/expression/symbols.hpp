// The variables of a pointwise integrand, and the pull-back to the reference cell. With J = dx/dxi,
//     grad u = J^-T grad_xi u,    w = J w_ref / |det J|  (the contravariant Piola map),
//     dx = |det J| dxi,           n dS = |det J| J^-T n_ref dS_ref  (Nanson's formula).
#pragma once

#include "expression/expression.hpp"

/// The numbers of the variables that expressions are evaluated with.
namespace lsfem::detail::symbol {

constexpr int coordinate(int d) { return d; }
/// The `u` of users' expressions. It is replaced by a field before anything is evaluated.
inline constexpr int unknown = 3;
/// dx_i / dxi_j of the map from the reference cell.
constexpr int jacobian(int i, int j) { return 4 + 3 * i + j; }
/// The outward normal of the reference facet, times that facet's measure.
constexpr int reference_normal(int d) { return 13 + d; }
/// The label of the cell's region.
inline constexpr int region = 16;
/// The mean of |det J| over the cell.
inline constexpr int mean_determinant = 17;
/// A function in H1 is its element's polynomial over W, which is the denominator of NURBS, and else 1.
inline constexpr int inverse_weight = 18;
/// dW / dxi_d.
constexpr int weight_slope(int d) { return 19 + d; }
/// The `t` of users' expressions, and the a of dU/dt = a (U - U_past) at an implicit stage of a time step.
/// Both are replaced by numbers before anything is evaluated.
inline constexpr int time = 22;
inline constexpr int shift = 23;
/// Any `GivenField`.
inline constexpr int given = 24;
/// 2 pi r where a 2D domain stands for a body of revolution, and else 1. It is a factor of det J.
inline constexpr int circumference = 25;
/// A derivative of `unknown`, in a space of this dimension. It is replaced with that.
struct Slope {
  [[nodiscard]] constexpr int number() const {
    return 26 + 3 * (dimension * (dimension - 1) / 2 + codimension) + direction;
  }

  int dimension;
  int codimension;
  int direction;
};
/// d^2 x_i / (dxi_j dxi_k), on curves and surfaces.
constexpr int second_derivative(int i, int j, int k) { return 44 + 3 * i + j + k; }
/// How much higher the cell's degree is than that of the basis.
inline constexpr int raise = 53;

/// A jet is the value or a first derivative of a field on the reference cell. It is taken from the
/// current state, from a frozen state that weights may depend on, or from the test function.
enum class Role { state, frozen, test };
inline constexpr int first_jet = 54;
/// Each scalar field takes up to 4, so this bounds the size of a system; sets of jets have as many bits.
inline constexpr int most_jets = 128;
constexpr int jet(Role role, int index) { return first_jet + static_cast<int>(role) * most_jets + index; }
constexpr bool is_jet(Role role, int number) {
  return number >= jet(role, 0) && number < jet(role, most_jets);
}
inline constexpr int total = jet(Role::test, most_jets);

}  // namespace lsfem::detail::symbol

namespace lsfem::detail {

/// The map from the reference cell, in terms of the symbols.
struct CellMap {
  /// On a curve or surface in space, gradients are tangential and `determinant` is the positive measure.
  explicit CellMap(int dimension, int codimension = 0);

  /// The physical gradient of a function with this gradient on the reference cell.
  [[nodiscard]] VectorExpression gradient(const VectorExpression& reference) const;
  /// The Piola transform J v / |det J|, which keeps outward fluxes whatever the cell's orientation.
  [[nodiscard]] VectorExpression piola(const VectorExpression& reference) const;

  /// On a curve or surface: the part of a vector along it; and the divergence there of a tangential one,
  /// which may depend on x and J.
  [[nodiscard]] VectorExpression tangential(const VectorExpression& vector) const;
  [[nodiscard]] Expression surface_divergence(const VectorExpression& vector) const;

  VectorExpression x;
  std::array<VectorExpression, 3> jacobian;  // rows
  std::array<VectorExpression, 3> tangents;  // its columns
  std::array<VectorExpression, 3> inverse;   // rows: the gradients of the reference coordinates
  Expression determinant;                    // in the plane or space of the mesh
  Expression cell_measure;                   // dx over the quadrature weight
  Expression facet_measure;                  // dS over the quadrature weight
  VectorExpression normal;                   // outward, of length 1
};

/// The degree of each cell, if those that are not raised have this one.
inline Expression cell_degree(int degree) { return degree + Expression::variable(symbol::raise); }

/// 0 where the map is singular, so that a flux has no value, and else 1.
Expression is_regular(const CellMap& map);

bool holds_position(const Expression& expression);
/// Whether data depend on u or on its gradient.
bool holds_unknown(const Expression& expression);
bool holds_unknown_slope(const Expression& expression);
/// Replaces u, and each of its derivatives by what `slope` gives.
Expression with_unknown_as(const Expression& expression, const Expression& value,
                           const std::function<Expression(symbol::Slope)>& slope);
/// The same for a function of the coordinates, with its own derivatives.
Expression with_unknown_as(const Expression& expression, const Expression& value);
inline Expression at_time(const Expression& expression, double time) {
  return substitute(expression, symbol::time, time);
}

/// The same expression of the fields, taken in another role.
Expression in_role(const Expression& expression, symbol::Role role);
VectorExpression in_role(const VectorExpression& vector, symbol::Role role);

/// The jets in this role that `expression` depends on, in ascending order.
std::vector<int> jets_in(const Expression& expression, symbol::Role role);

/// The gradient and divergence of expressions in x, y and z. `radial` is the coordinate that is the radius of
/// a body of revolution.
VectorExpression gradient(const Expression& expression, int dimension);
Expression divergence(const VectorExpression& vector, std::optional<int> radial = {});

}  // namespace lsfem::detail
