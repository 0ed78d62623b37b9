// A system of balance laws as data. Each scalar or vector field U in H1 obeys
//
//     c dU/dt + (b . grad) U + div W = s,
//
// where W, s, b and c may hold any field. A vector may be constrained by a pressure.
#pragma once

#include "study/result.hpp"

namespace lsfem::detail::laws {

/// All expressions here are `physical`.
struct Law {
  /// The same with `change` applied to all terms.
  [[nodiscard]] Law transformed(const std::function<Expression(const Expression&)>& change) const;
  /// s - (b . grad) U - c dU/dt, which the divergence of a row of W must equal. Around an axis, that of the
  /// radial row has W_22 / r too.
  [[nodiscard]] Expression net_source(int row) const;
  /// The K of W = -K grad U, as a scalar. For a vector it is twice the shear modulus, or the viscosity.
  [[nodiscard]] Expression stiffness(int dimension) const;
  /// The velocity with which a row's own component travels: b, plus the slope of W in U.
  [[nodiscard]] VectorExpression drift(int row) const;
  /// The slope in U of -s, in a row.
  [[nodiscard]] Expression reaction(int row) const;
  [[nodiscard]] bool has_block(int other) const { return block <= other && other < block + rows; }

  std::string name = {};
  int block = 0;  // the first of U
  int rows = 1;
  bool is_vector = false;
  int flux_block = 0;  // the first of the equilibrated flux
  std::array<VectorExpression, 3> flux = {};
  VectorExpression source = {};
  VectorExpression velocity = {};
  Expression capacity = 1;
};

/// The field p of one degree less for which div U + compliance p = dilatation, in the cells `where` that is
/// 1. In the others p means nothing.
struct Pressure {
  /// Whether div U = 0 everywhere, as in a fluid.
  [[nodiscard]] bool is_strict() const { return compliance.is(0) && dilatation.is(0) && where.is(1); }

  int block;
  int vector;  // the first block of U
  Expression divergence;
  Expression compliance = 0;
  Expression dilatation = 0;
  Expression where = 1;
  int flux_block = -1;  // of the field in H(div) that is nearest to U and has no divergence, if it is wanted
};

/// The value of a block. Those of one block do not overlap.
struct Fixed {
  std::string name;
  int block;
  FacetData data;
};

/// The same on one of the mesh's groups of points or curves.
struct Support {
  std::string name;
  int block;
  Group group;
  bool is_curve;
  Expression value;
};

/// A term of W . n for the row of a block, off its fixed facets. Terms add up, and without any W . n = 0.
struct Outflow {
  int block;
  std::vector<Side> sides;
  Expression value;
  bool is_reaction = false;  // it holds a sliding boundary, and so is no datum
};

/// U . normal = value, where the traction along the boundary is free.
struct Sliding {
  int block;  // the first of U
  std::vector<Side> sides;
  Expression value;
  VectorExpression correction = {};  // takes the facets' normal to that of the smooth surface
};

/// A quantity that is reported after smoothing. Each component is the value of a block, from `block` on.
struct Recovered {
  int block;
  std::vector<Expression> components;
};

/// Lists have the same entries on all ranks, with each rank's own sides.
struct System {
  [[nodiscard]] int dimension() const { return domain->mesh.dimension; }
  /// The index of the law that a block of a field or of its pressure belongs to.
  [[nodiscard]] int law_of(int block) const;
  /// Null if it has none.
  [[nodiscard]] const Pressure* pressure_of(const Law& law) const;

  const Domain* domain;
  Fields fields;
  std::vector<Law> laws = {};
  std::vector<Pressure> pressures = {};
  std::vector<Recovered> recovered = {};
  int frequencies = 0;  // how many are to be found
  std::vector<Fixed> fixed = {};
  std::vector<Support> supports = {};
  std::vector<Outflow> outflows = {};
  std::vector<Sliding> sliding = {};
  /// For messages: how the user of a program gives each of its kinds of condition.
  std::map<std::string, std::string> condition_names = {};
};

/// The value of a block in H1, and its derivatives.
Expression value_of(int block);
VectorExpression gradient_of(int block);

}  // namespace lsfem::detail::laws
