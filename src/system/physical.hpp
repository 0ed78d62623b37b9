// Users' equations are written in the fields' values and derivatives in space, which no mesh enters, so that
// they can be differentiated further. `Fields::pull_back` turns them into expressions on the reference cell.
#pragma once

#include <vector>

#include "expression/symbols.hpp"

namespace lsfem::detail::physical {

/// A jet as `Family` numbers them, with three directions in any dimension.
struct Jet {
  [[nodiscard]] Expression variable() const;
  [[nodiscard]] int number() const;
  /// The variable for U_past in dU/dt = `symbol::shift` (U - U_past).
  [[nodiscard]] int past() const { return symbol::total + number(); }
  [[nodiscard]] bool is_derivative() const { return is_flux == (index == 0); }

  int block;
  bool is_flux;  // in H(div)
  int index;
};

inline constexpr int most_blocks = symbol::most_jets / 4;

/// The equilibrated flux of a system's first law.
inline constexpr int first_flux_block = most_blocks - 1;

Expression normal(int direction);
/// The variable that is 1 if the mesh has this direction, and else 0.
constexpr int has_direction(int direction) { return symbol::jacobian(direction, direction); }
/// The variable that is 1 if x or y is the radius of a body of revolution, and else 0.
constexpr int is_radial(int direction) { return symbol::jacobian(direction, 1 - direction); }
/// The variable for an entry of the projection on a curve or surface; else it is the identity's.
constexpr int projector(int i, int j) { return symbol::second_derivative(i, j, 0); }
/// The gradient of a function of the coordinates, along the domain.
VectorExpression gradient_along(const Expression& function);
/// The jet that a variable stands for, if any.
std::optional<Jet> jet_of(int variable);
std::vector<Jet> jets_in(const Expression& expression);

/// Data with a block in H1 in the place of `symbol::unknown`.
Expression with_field(const Expression& data, int block);

/// Whether the fields enter linearly, and no test or kink holds them.
bool is_affine(const Expression& expression);

/// The total derivatives. They throw an input error if the fields do not have the jets for that.
Expression slope(const Expression& expression, int direction);
Expression divergence(const VectorExpression& vector);
Expression rate(const Expression& expression);
/// What a body of revolution adds to the derivative of a component, in the divergence or the curl: 1 / r
/// along the radius.
Expression hoop(int direction);

}  // namespace lsfem::detail::physical
