// The pointwise physics of convection-diffusion, as a first-order system in u and the flux w = -mu grad u.
//
//     ls        minimises  |w + mu grad u|^2 / mu + tau (div w + b . grad u + sigma u - f)^2
//     galerkin  tests      mu grad u . grad v + (b . grad u + sigma u - f) v
//     gls       adds delta times the variation of the first to the second (Rud, 2015, chapter 2)
//     split     adds to the second, cell by cell, its strong residual times tau b . grad v, and finds w
//               afterwards
//
// At a stage of a time step, the storage c du/dt joins sigma u in each residual, but in gls not in the test
// function.
#pragma once

#include <functional>
#include <vector>

#include "basis/family.hpp"
#include "system/conductivity.hpp"
#include "system/fields.hpp"
#include "system/streamline.hpp"

namespace lsfem::detail {

/// capacity du/dt - div(diffusion grad u) + velocity . grad u + reaction u = source. Each is an expression of
/// the coordinates, the region, the time, and `symbol::unknown` with its slopes.
struct Equation {
  /// The same with `change` applied to every coefficient.
  [[nodiscard]] Equation transformed(const std::function<Expression(const Expression&)>& change) const;
  [[nodiscard]] bool is_nonlinear() const;
  /// The reaction of the linearised equation: the slope in u of reaction u - source.
  [[nodiscard]] Expression reaction_slope() const;

  Conductivity diffusion = 1;
  VectorExpression velocity = {};
  Expression reaction = 0;
  Expression source = 0;
  Expression capacity = 0;
  Expression storage = 0;  // capacity du/dt, at a stage of a time step
  Expression inertia = 0;  // its slope in u
};

/// Data with the field u, which is the first of every formulation, in the place of `symbol::unknown`.
Expression at_u(const Expression& data);

/// u = value, or else diffusion du/dn + transfer u = value.
struct Condition {
  [[nodiscard]] bool is_nonlinear() const;
  /// Whether it prescribes the normal flux, whatever u is.
  [[nodiscard]] bool fixes_flux() const { return !is_dirichlet && transfer.is(0) && !is_nonlinear(); }
  /// The w . n that it asks for.
  [[nodiscard]] Expression outflow() const {
    return transfer * Expression::variable(symbol::unknown) - value;
  }

  bool is_dirichlet = true;
  Expression value = 0;
  Expression transfer = 0;
  bool is_contact = false;  // then u stands for its jump
};

/// `gls` is Galerkin plus a multiple of least squares (Rud, 2015). `automatic` stands for another until the
/// data are known. `split` is the method of the conservative functional: first u alone, then the flux.
enum class Method { automatic, ls, gls, galerkin, split };

/// `plain` is Rud's unweighted functional, for a constant diffusion. `automatic` is `conservative` if it can
/// be, and else `scaled`.
enum class Functional { conservative, scaled, plain, automatic };

struct Formulation {
  [[nodiscard]] bool is_plain() const { return functional == Functional::plain; }
  /// Whether the flux is no unknown of the equations.
  [[nodiscard]] bool solves_u_alone() const { return method == Method::galerkin || method == Method::split; }

  Method method = Method::automatic;
  Family flux = Family::raviart_thomas;
  Functional functional = Functional::automatic;
  double gls_delta = 0.5;
  bool is_collocated = false;  // then the method is `galerkin`, whose fields and checks it has
};

inline bool is_conservative(const Formulation& formulation) {
  return formulation.functional == Functional::conservative;
}

/// What makes the functional independent of units.
struct Scales {
  double length = 1;
  double diffusion = 1;  // the least
  double balance = 1;    // the weight of the balance in ls, in units of length^2 / diffusion
};

class ConvectionDiffusion {
 public:
  /// `fields` has none yet.
  ConvectionDiffusion(Fields fields, const Equation& equation, const Formulation& formulation,
                      const Basis& basis, const Scales& scales);

  /// The blocks of the space that a formulation needs. That of u comes first.
  static std::vector<Family> blocks(int dimension, const Formulation& formulation);

  /// Gives `split` the field for its flux, once u is known.
  void add_flux_field();

  [[nodiscard]] const Fields& fields() const { return fields_; }
  [[nodiscard]] const ScalarField& u() const { return u_; }
  /// Without such a field, the value is -diffusion grad u.
  [[nodiscard]] const VectorField& flux() const { return w_; }
  /// -diffusion grad u.
  [[nodiscard]] VectorExpression flux_of_u() const {
    return Expression(-1) * (equation_.diffusion * u_.gradient);
  }
  /// The unknowns hold the flux divided by this.
  [[nodiscard]] double flux_unit() const { return formulation_.is_plain() ? scales_.diffusion : 1; }
  /// Says what the `physical` jets of u and of a flux in H(div) stand for, whatever this formulation has for
  /// them.
  void give_jets(Fields& posed) const;
  /// source - velocity . grad u - reaction u - storage, which the divergence of the flux must equal.
  [[nodiscard]] Expression net_source() const;

  [[nodiscard]] Integrand interior() const;
  /// For a condition that is not Dirichlet. With `flux_is_fixed`, constraints already hold w . n.
  [[nodiscard]] Integrand boundary(const Condition& condition, bool flux_is_fixed) const;
  /// The same condition tested with u's functions, as in Galerkin's method; the flux is free there.
  [[nodiscard]] Integrand weak_boundary(const Condition& condition) const;
  /// The size of the outflow's slope in u, at the frozen state. It is kept from zero.
  [[nodiscard]] Expression transfer(const Condition& condition) const;

  /// tau, the weight of the conservation law in the functional.
  [[nodiscard]] Expression balance_weight() const;
  /// The density of the solution's own size, in the norm that the functional measures its error in.
  [[nodiscard]] Expression energy() const;
  /// |velocity| h / (2 diffusion), where h is the cell's width along the flow over the degree.
  [[nodiscard]] Expression cell_peclet() const { return streamlines().peclet(); }

 private:
  void add_square(Integrand& integrand, const Expression& residual, const Expression& variation,
                  const Expression& weight) const;
  [[nodiscard]] Streamlines streamlines() const;
  /// The tau of `gls`: the shortest of the times that flow, diffusion and reaction take between nodes.
  [[nodiscard]] Expression cell_time() const;

  Formulation formulation_;
  Basis basis_;
  Scales scales_;
  Fields fields_;
  ScalarField u_;
  VectorField w_;
  Equation equation_;  // at u
  Expression reaction_slope_;
  bool has_enthalpy_;  // the capacity depends on u
};

}  // namespace lsfem::detail
