// The finite elements: Lagrange (spectral) elements for H1 and Raviart-Thomas elements for H(div), with their
// local dofs and the tabulation of their shape functions. GLL stands for Gauss-Lobatto-Legendre, and a jet is
// a value or first derivative, as listed in family.hpp.
#pragma once

#include <array>
#include <vector>

#include "basis/family.hpp"
#include "basis/lagrange.hpp"
#include "basis/quadrature.hpp"

namespace lsfem::detail {

/// A nodal basis on a reference cell.
///
/// On tensor cells, `lagrange` is Q_p on GLL nodes. Component k of `raviart_thomas` has degree p on
/// GLL nodes in direction k, and degree p - 1 on Gauss nodes in the others. Each is a `Part`, numbered
/// with x fastest.
///
/// On simplices, `lagrange` is P_p on recursive GLL nodes, in the order of `lattice`. `raviart_thomas` has
/// a divergence of degree p - 1 as well. Its nodes are recursive Gauss nodes: on each facet for the normal
/// flux, then inside for each component. Edges have the same nodes in both kinds of cell.
///
/// Prisms and pyramids have the spaces of modal.hpp, and on each facet the nodes of those two kinds. A
/// prism's `lagrange` nodes are the triangle's at each GLL height; a pyramid's lie in squares that shrink
/// upward, x fastest. The flux has those of the facets first.
class Element {
 public:
  struct Node {
    Point point;
    int entity;
    /// Whole numbers that place the node between the vertices of its entity. Cells that share the
    /// entity agree on them, however each of them is turned.
    std::array<int, most_vertices> weights;
    Point direction;  // for `raviart_thomas`, the coefficient is the value at the point times this
  };

  struct Part {
    int offset;
    std::vector<Lagrange1D> factors;
  };

  /// What one part adds to a jet: the Kronecker product of `factors`, x fastest.
  struct Term {
    int offset;
    std::vector<Matrix> factors;
  };

  Element(Shape shape, Family family, int degree);

  [[nodiscard]] Shape shape() const { return shape_; }
  [[nodiscard]] Family family() const { return family_; }
  [[nodiscard]] int degree() const { return degree_; }
  [[nodiscard]] int dimension() const { return cell_->dimension; }
  [[nodiscard]] int size() const { return count(nodes_); }
  [[nodiscard]] const std::vector<Node>& nodes() const { return nodes_; }
  [[nodiscard]] const std::vector<Part>& parts() const { return parts_; }
  [[nodiscard]] const std::vector<int>& entity_nodes(int entity) const { return entity_nodes_[entity]; }
  /// The nodes whose basis functions have a value, or a normal flux, on a facet or the `whole_cell`;
  /// ascending.
  [[nodiscard]] std::vector<int> nodes_on(int facet) const;

  /// A jet at the points of a rule, in as many factors as the element and the rule have.
  [[nodiscard]] std::vector<Term> terms(int jet, const Rule& rule) const;
  /// A jet with a row for each point, and a column for each of `nodes` or for all.
  [[nodiscard]] Matrix table(int jet, const Rule& rule, const std::vector<int>& nodes) const;
  [[nodiscard]] Matrix table(int jet, const Rule& rule) const;
  /// The value or outward flux of `nodes_on`, at the points of a rule on that facet.
  [[nodiscard]] Matrix trace(int facet, const Rule& rule) const;

  /// For the Lagrange family at one point: a row for each node and a column for each jet.
  [[nodiscard]] Matrix jets_at(const Point& point) const;
  [[nodiscard]] double value_at(const Point& point, const Vector& coefficients) const;

 private:
  void build_tensor();
  void add_part(const std::array<bool, 3>& continuous);
  void add_simplex_nodes();
  void add_prism_nodes();
  void add_pyramid_nodes();
  void add_facet_fluxes();
  void choose_inner_fluxes();
  /// `weights` has one for each vertex of the cell.
  void add_node(const Point& point, const std::vector<int>& weights, const Point& direction = {});
  /// A row for each spanning function, and a column for each node.
  [[nodiscard]] Matrix vandermonde(const std::vector<Node>& nodes) const;
  void build_dense();
  void add_simplex_node(int entity, const std::vector<int>& steps, Quadrature::Kind kind,
                        const Point& direction);
  [[nodiscard]] Matrix spanning_jets(const Point& point) const;
  [[nodiscard]] Matrix dense_table(int jet, const Rule& rule) const;
  [[nodiscard]] std::vector<Matrix> dense_factors(int jet, const Rule& rule) const;

  Shape shape_;
  const ReferenceCell* cell_;
  Family family_;
  int degree_;
  std::vector<Node> nodes_;
  std::vector<Part> parts_;  // on tensor cells
  Matrix from_spanning_;     // on the others
  std::vector<std::vector<int>> entity_nodes_;
};

/// The one Element of this kind, built on first use.
const Element& element(Shape shape, Family family, int degree);

/// The nodes of the Lagrange element, or its `nodes_on`, as a rule whose weights mean nothing.
Rule node_rule(Shape shape, int degree, int facet = whole_cell);

}  // namespace lsfem::detail
