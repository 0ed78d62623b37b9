// A scalar or vector field that is stored cell by cell, in H1 or H(div), and its use as data on any other
// mesh. Its values are always its own: nothing is interpolated or projected.
#pragma once

#include "basis/element.hpp"
#include "expression/cell_data.hpp"
#include "mesh/mesh.hpp"

namespace lsfem::detail {

/// Each rank has some of the cells.
struct CellField {
  [[nodiscard]] const Element& element_on(CellKind kind) const {
    return element(kind.shape, family, degree + kind.raise);
  }

  std::shared_ptr<const Mesh>
      mesh;  // with no more than its cells' kinds and nodes, and its radial coordinate
  Family family = Family::lagrange;
  int degree = 1;  // of the cells that are not raised
  int components = 1;
  bool is_vector = false;
  bool is_rational = false;
  /// For each cell, a row for each node. In H1 there is a column for each component. If the field is
  /// rational, these are the numerators, and the denominator follows. In H(div) there is one column.
  std::vector<Matrix> coefficients = {};
  std::string path = {};  // of its file, if it has one
  /// The `components` are then the gradient of a scalar in H1, or the divergence of a field in H(div).
  bool is_derivative = false;
};

/// The field's components, as data. If it has no value at a point, they are not a number there.
std::vector<Expression> as_data(CellField field, const std::string& origin);

/// The same for fields at ascending times, as functions of t that are linear between them. Beyond the first
/// and last time, the expressions hold stand-ins that have `known_times`. Fields with the same `mesh` share
/// the search for their cells.
std::vector<Expression> as_data(std::vector<CellField> fields, const std::vector<double>& times,
                                const std::string& origin);

}  // namespace lsfem::detail
