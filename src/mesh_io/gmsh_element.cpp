#include "mesh_io/gmsh_element.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "basis/element.hpp"
#include "basis/modal.hpp"

namespace lsfem::detail {
namespace {

using Lattice = std::array<int, 3>;

/// What Gmsh defines for a shape. Vertices have Gmsh's numbers.
struct Convention {
  std::vector<int> complete_types;  // by order, from 1
  std::vector<int> edge_types;      // the same without inner nodes
  std::vector<std::array<int, 2>> edges;
  std::vector<std::vector<int>> faces;
};

Convention convention_of(Shape shape) {
  switch (shape) {
    case Shape::point: return {{15}, {}, {}, {}};
    case Shape::interval: return {{1, 8, 26, 27, 28, 62, 63, 64, 65, 66}, {}, {{0, 1}}, {}};
    case Shape::quadrilateral:
      return {{3, 10, 36, 37, 38, 47, 48, 49, 50, 51},
              {3, 16, 39, 40, 41, 57, 58, 59, 60, 61},
              {{0, 1}, {1, 2}, {2, 3}, {3, 0}},
              {}};
    case Shape::hexahedron:
      return {
          {5, 12, 92, 93, 94, 95, 96, 97, 98},
          {5, 17, 99, 100, 101, 102, 103, 104, 105},
          {{0, 1}, {0, 3}, {0, 4}, {1, 2}, {1, 5}, {2, 3}, {2, 6}, {3, 7}, {4, 5}, {4, 7}, {5, 6}, {6, 7}},
          {{0, 3, 2, 1}, {0, 1, 5, 4}, {0, 4, 7, 3}, {1, 2, 6, 5}, {2, 3, 7, 6}, {4, 5, 6, 7}}};
    case Shape::triangle:
      return {{2, 9, 21, 23, 25, 42, 43, 44, 45, 46},
              {2, 9, 20, 22, 24, 52, 53, 54, 55, 56},
              {{0, 1}, {1, 2}, {2, 0}},
              {}};
    case Shape::tetrahedron:
      return {{4, 11, 29, 30, 31, 71, 72, 73, 74, 75},
              {4, 11, 137, 32, 33, 79, 80, 81, 82, 83},
              {{0, 1}, {1, 2}, {2, 0}, {3, 0}, {3, 2}, {3, 1}},
              {{0, 2, 1}, {0, 1, 3}, {0, 3, 2}, {3, 1, 2}}};
    case Shape::prism:
      return {{6, 13, 90, 91, 106, 107, 108, 109},
              {6, 18, 111, 112, 113, 114, 115, 116},
              {{0, 1}, {0, 2}, {0, 3}, {1, 2}, {1, 4}, {2, 5}, {3, 4}, {3, 5}, {4, 5}},
              {{0, 2, 1}, {3, 4, 5}, {0, 1, 4, 3}, {0, 3, 5, 2}, {1, 2, 5, 4}}};
    case Shape::pyramid:
      return {{7, 14, 118, 119, 120, 121, 122, 123},
              {7, 19, 125, 126, 127, 128, 129, 130},
              {{0, 1}, {0, 3}, {0, 4}, {1, 2}, {1, 4}, {2, 3}, {2, 4}, {3, 4}},
              {{0, 1, 4}, {3, 0, 4}, {1, 2, 4}, {2, 3, 4}, {0, 3, 2, 1}}};
  }
  return {};
}

/// Gmsh's node order, on a lattice of `order` steps: vertices, edges, faces, interior. The inside of a
/// face or cell is ordered as a whole element of lower order.
std::vector<Lattice> lattice_nodes(Shape shape, int order, bool edges_only) {
  if (order < 0) return {};
  if (order == 0) return {Lattice{}};
  const ReferenceCell& reference = reference_cell(shape);
  const Convention convention = convention_of(shape);
  std::vector<Lattice> nodes;
  // The node that lies i steps from vertex a towards b, and j steps towards c.
  const auto add = [&](int a, int b, int i, int c, int j) {
    Lattice& node = nodes.emplace_back();
    for (int d = 0; d < 3; ++d) {
      const auto at = [&](int v) { return static_cast<int>(reference.vertices[gmsh_vertex(shape, v)][d]); };
      node[d] = (order - i - j) * at(a) + i * at(b) + j * at(c);
    }
  };
  for (int v = 0; v < count(reference.vertices); ++v) add(v, v, 0, v, 0);
  for (const auto& [a, b] : convention.edges) {
    for (int i = 1; i < order; ++i) add(a, b, i, a, 0);
  }
  if (edges_only || reference.dimension < 2) return nodes;
  for (const std::vector<int>& face : convention.faces) {
    for (const Lattice& inner : face.size() == 3 ? lattice_nodes(Shape::triangle, order - 3, false)
                                                 : lattice_nodes(Shape::quadrilateral, order - 2, false)) {
      add(face[0], face[1], inner[0] + 1, face.back(), inner[1] + 1);
    }
  }
  if (shape == Shape::prism) {
    for (const Lattice& base : lattice_nodes(Shape::triangle, order - 3, false)) {
      for (const Lattice& height : lattice_nodes(Shape::interval, order - 2, false))
        nodes.push_back({base[0] + 1, base[1] + 1, height[0] + 1});
    }
    return nodes;
  }
  const int shell = reference.is_simplex ? reference.dimension + 1 : reference.is_tensor ? 2 : 3;
  for (Lattice inner : lattice_nodes(shape, order - shell, false)) {
    for (int d = 0; d < reference.dimension; ++d) ++inner[d];
    nodes.push_back(inner);
  }
  return nodes;
}

/// The functions of degree 1, and for each edge those that bend it and leave the other edges straight. They
/// are products of those of its vertices a and b, less the square of the factor that both have in a direction
/// across it.
std::vector<double> edge_polynomials(const GmshType& type, const Point& xi) {
  const Element& linear = element(type.shape, Family::lagrange, 1);
  const Matrix hats = linear.jets_at(xi);
  const auto hat = [&](int vertex) {
    return hats(linear.entity_nodes(gmsh_vertex(type.shape, vertex))[0], 0);
  };
  std::vector<double> values(hats.data(), hats.data() + linear.size());
  const Convention convention = convention_of(type.shape);
  for (const auto& [a, b] : convention.edges) {
    double blend = 1;
    if (type.shape == Shape::prism || (type.shape == Shape::pyramid && b < 4)) {
      const double top = b - a == 3 && type.shape == Shape::prism ? hat(a) + hat(b) : 1 - xi[2];
      blend = type.shape == Shape::pyramid ? (hat(a) + hat(b)) / top : a >= 3 ? xi[2] : top;
    }
    constexpr double on_far_side = 1e-13;
    for (int k = 0; k + 2 <= type.order; ++k)
      values.push_back(blend > on_far_side && std::isfinite(blend)
                           ? hat(a) * hat(b) / blend * legendre(k, (hat(a) - hat(b)) / blend)
                           : 0);
  }
  return values;
}

/// A basis of the functions that an element of this type spans.
std::vector<double> polynomials(const GmshType& type, const Point& xi) {
  const int dimension = reference_cell(type.shape).dimension;
  if (!is_tensor(type.shape)) {
    if (type.edges_only) return edge_polynomials(type, xi);
    const Matrix jets = spanning_jets(type.shape, Family::lagrange, type.order, xi);
    return {jets.data(), jets.data() + jets.rows()};
  }
  std::vector<double> values;
  for (int n = 0; n < integer_power(type.order + 1, dimension); ++n) {
    double value = 1;
    int curved_directions = 0;
    for (int d = 0, rest = n; d < dimension; ++d, rest /= type.order + 1) {
      value *= legendre(rest % (type.order + 1), 2 * xi[d] - 1);
      curved_directions += rest % (type.order + 1) > 1 ? 1 : 0;
    }
    if (!type.edges_only || curved_directions <= 1) values.push_back(value);
  }
  return values;
}

}  // namespace

GmshType gmsh_type(GlobalIndex number) {
  for (const Shape shape : all_shapes()) {
    const Convention convention = convention_of(shape);
    for (const bool edges_only : {false, true}) {
      const std::vector<int>& types = edges_only ? convention.edge_types : convention.complete_types;
      const int order = 1 + static_cast<int>(std::find(types.begin(), types.end(), number) - types.begin());
      if (order > count(types)) continue;
      return {shape, order, edges_only, count(lattice_nodes(shape, order, edges_only))};
    }
  }
  throw input_error("Gmsh's element type {} cannot be solved on; mesh with an order of at most 8", number);
}

int gmsh_vertex(Shape shape, int vertex) {
  return is_tensor(shape) || shape == Shape::pyramid ? vertex ^ (vertex / 2 % 2)
                                                     : vertex;  // Gmsh goes round each square
}

Matrix from_gmsh_nodes(const GmshType& type, int degree) {
  Matrix at_theirs(type.nodes, type.nodes);
  int column = 0;
  for (const Lattice& node : lattice_nodes(type.shape, type.order, type.edges_only)) {
    const double order = type.order;
    at_theirs.col(column++) =
        as_vector(polynomials(type, {node[0] / order, node[1] / order, node[2] / order}));
  }
  const Element& ours = element(type.shape, Family::lagrange, degree);
  Matrix at_ours(type.nodes, ours.size());
  for (int n = 0; n < ours.size(); ++n) at_ours.col(n) = as_vector(polynomials(type, ours.nodes()[n].point));
  // Above the rounding of the inverse, and below the entries for nodes that differ.
  constexpr double rounding = 1e-12;
  // Nodes that coincide are copied exactly, so that neighbours keep the same vertices to the last bit.
  return Matrix(inverse(at_theirs) * at_ours).transpose().unaryExpr([](double v) {
    return std::abs(v - std::round(v)) < rounding ? std::round(v) : v;
  });
}

}  // namespace lsfem::detail
