// The cell shapes and their reference cells: the local numbering of vertices, edges and faces, and the
// facets' normals. Dof numbering, orientation and refinement all rest on this numbering.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "base/numeric.hpp"

namespace lsfem::detail {

/// The order means nothing. What differs between shapes is asked of their `ReferenceCell`, or is a switch
/// without a default, so that the compiler finds the places that must know a new shape.
enum class Shape : std::uint8_t {
  point,
  interval,
  quadrilateral,
  hexahedron,
  triangle,
  tetrahedron,
  prism,
  pyramid
};
inline constexpr int shape_count = static_cast<int>(Shape::pyramid) + 1;  // after the last
inline constexpr int most_vertices = 8;
inline constexpr int most_facets = 6;

std::array<Shape, shape_count> all_shapes();
Shape tensor_shape(int dimension);
Shape simplex_shape(int dimension);
Shape shape_with(int dimension, int vertices);

/// Tensor cells are [0, 1]^d with their vertices in lexicographic order, x fastest. Their facet
/// 2 k + s lies in the plane xi_k = s. Simplices have their vertices at the origin and at the unit
/// vectors, and facet k lies opposite vertex k. A prism is the triangle times [0, 1], with the lower vertices
/// first. A pyramid has the square as its base, and its apex at (0, 0, 1).
struct ReferenceCell {
  /// A vertex, edge or face, or the cell itself.
  struct Entity {
    Shape shape;
    std::vector<int> vertices;  // in the order of the entity's own reference cell
  };

  struct Facet {
    int entity;
    Point normal;              // outward, times the measure of the facet over that of its own reference cell
    bool counts_inward;        // whether flux unknowns on it are positive for inflow
    std::vector<int> closure;  // the entities that lie in it, itself included
  };

  /// The point of the cell with coordinates `local` in one of its entities.
  [[nodiscard]] Point place(int entity, const Point& local) const;
  /// The vertex that lies one unit along `axis` from vertex 0.
  [[nodiscard]] int axis_vertex(int axis) const { return axis_vertices[axis]; }
  /// The entity that has these vertices, in any order.
  [[nodiscard]] int entity_with(std::vector<int> corners) const;
  /// The cell is the image of a cube, in which each axis shrinks by 1 - t along some later ones (Duffy's
  /// map).
  [[nodiscard]] bool shrinks(int axis, int along) const {
    return axis < along && ((collapsing >> along) & 1U) != 0;
  }
  /// The power of 1 - t in that map's Jacobian.
  [[nodiscard]] int collapse(int along) const { return shrinks(0, along) ? along : 0; }
  [[nodiscard]] Shape facet_shape(int facet) const { return entities[facets[facet].entity].shape; }
  [[nodiscard]] int interior() const { return count(entities) - 1; }
  [[nodiscard]] Point centre(int entity) const;
  [[nodiscard]] Point centre() const { return centre(interior()); }
  /// The affine image of a point, in a cell with these corners.
  [[nodiscard]] Point image(const std::vector<Point>& corners, const Point& point) const;
  /// How far beyond a facet a point is, times the length of its `normal`.
  [[nodiscard]] double height(const Facet& facet, const Point& point) const;
  /// How far outside the cell a point is; negative inside.
  [[nodiscard]] double outside(const Point& point) const;

  std::string name;
  int dimension = 0;
  bool is_simplex = false;  // a triangle or tetrahedron
  bool is_tensor = false;   // a product of intervals; points and intervals count as these, not as simplices
  int highest_degree = 0;   // of an element on it
  unsigned collapsing = 0;  // a bit for each axis along which the earlier ones shrink
  std::array<int, 3> axis_vertices = {1, 2, 4};
  std::vector<Point> vertices;
  std::vector<Entity> entities;  // by dimension: entity k is vertex k, and the cell comes last
  std::vector<Facet> facets;
};

const ReferenceCell& reference_cell(Shape shape);

/// Each of these is a look-up; a loop over points should keep the `ReferenceCell`.
inline bool is_simplex(Shape shape) { return reference_cell(shape).is_simplex; }
inline bool is_tensor(Shape shape) { return reference_cell(shape).is_tensor; }
inline int highest_degree(Shape shape) { return reference_cell(shape).highest_degree; }

}  // namespace lsfem::detail
