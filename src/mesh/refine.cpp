#include "mesh/refine.hpp"

#include <algorithm>
#include <map>
#include <stdexcept>

#include "basis/element.hpp"
#include "mesh/geometry.hpp"

namespace lsfem::detail {
namespace {

/// How a child lies in its parent.
struct Embedding {
  Embedding(Shape shape, int geometry_degree, const std::vector<int>& vertices);

  std::vector<int> parent_facets;  // that each facet lies in, or -1
  Matrix from_parent_nodes;
};

Embedding::Embedding(Shape shape, int geometry_degree, const std::vector<int>& vertices) {
  const ReferenceCell& reference = reference_cell(shape);
  for (const auto& facet : reference.facets) {
    const auto holds_facet = [&](const ReferenceCell::Facet& outer) {
      return std::ranges::all_of(reference.entities[facet.entity].vertices, [&](int v) {
        return std::ranges::binary_search(outer.closure, vertices[v]);
      });
    };
    const auto outer = std::find_if(reference.facets.begin(), reference.facets.end(), holds_facet);
    parent_facets.push_back(
        outer == reference.facets.end() ? -1 : static_cast<int>(outer - reference.facets.begin()));
  }
  const Element& map = element(shape, Family::lagrange, geometry_degree);
  const Point origin = reference.centre(vertices[0]);
  from_parent_nodes.resize(map.size(), map.size());
  for (int n = 0; n < map.size(); ++n) {
    Point point = origin;
    for (int axis = 0; axis < reference.dimension; ++axis) {
      const Point end = reference.centre(vertices[reference.axis_vertex(axis)]);
      for (int d = 0; d < 3; ++d) point[d] += map.nodes()[n].point[axis] * (end[d] - origin[d]);
    }
    from_parent_nodes.row(n) = map.table(0, point_rule(shape, point));
  }
}

Subdivision tetrahedron_halves() {
  // Bey's (1995) order, under which repeated refinement makes at most three shapes.
  constexpr int m01 = 4, m02 = 5, m12 = 6, m03 = 7, m13 = 8, m23 = 9;
  return {{0, m01, m02, m03},   {m01, 1, m12, m13},   {m02, m12, 2, m23},   {m03, m13, m23, 3},
          {m01, m02, m03, m13}, {m01, m02, m12, m13}, {m02, m03, m13, m23}, {m02, m12, m13, m23}};
}

Subdivision tensor_halves(const ReferenceCell& reference) {
  Subdivision children;
  for (const Point& a : reference.vertices) {
    std::vector<int>& child = children.emplace_back();
    for (const Point& b : reference.vertices) {
      int entity = 0;
      while (reference.centre(entity) != Point{(a[0] + b[0]) / 2, (a[1] + b[1]) / 2, (a[2] + b[2]) / 2})
        ++entity;
      child.push_back(entity);
    }
  }
  return children;
}

Subdivision halves_of(Shape shape) {
  switch (shape) {
    case Shape::point:
    case Shape::interval:
    case Shape::quadrilateral:
    case Shape::hexahedron: return tensor_halves(reference_cell(shape));
    case Shape::triangle: return {{0, 3, 4}, {3, 1, 5}, {4, 5, 2}, {5, 4, 3}};
    case Shape::tetrahedron: return tetrahedron_halves();
  }
  throw std::logic_error("a shape has no refinement");
}

}  // namespace

Mesh subdivide(const Mesh& mesh, const Topology& topology,
               const std::function<Subdivision(int)>& children_of) {
  const std::vector<GlobalIndex> numbers = topology.global_numbers();
  std::map<std::pair<Shape, std::vector<int>>, Embedding> embeddings;
  Mesh fine = mesh;
  fine.grid.reset();
  fine.cells.clear();
  fine.nodes.clear();
  for (int c = 0; c < count(mesh.cells); ++c) {
    const Cell& parent = mesh.cells[c];
    for (const std::vector<int>& vertices : children_of(c)) {
      const auto& [parent_facets, from_parent_nodes] =
          embeddings.try_emplace({parent.shape, vertices}, parent.shape, mesh.geometry_degree, vertices)
              .first->second;
      Cell& cell = fine.cells.emplace_back(parent);
      for (int v = 0; v < count(vertices); ++v) cell.vertices[v] = numbers[topology.entity(c, vertices[v])];
      for (int f = 0; f < count(parent_facets); ++f)
        cell.facet_labels[f] = parent_facets[f] < 0 ? 0 : parent.facet_labels[parent_facets[f]];
      const Eigen::Map<const Matrix> from(mesh.cell_nodes(c)->data(), 3, from_parent_nodes.cols());
      const Matrix to =
          ((from.colwise() - from.col(0)) * from_parent_nodes.transpose()).colwise() + from.col(0);
      for (int n = 0; n < mesh.nodes_per_cell(); ++n)
        fine.nodes.push_back({to(0, n % to.cols()), to(1, n % to.cols()), to(2, n % to.cols())});
    }
  }
  GlobalIndex id = mesh.communicator.offset(count(fine.cells));
  for (Cell& cell : fine.cells) cell.id = id++;
  examine_cells(fine);
  return fine;
}

Mesh refine(const Mesh& mesh) {
  std::map<Shape, Subdivision> halves;
  for (const Shape shape : mesh.shapes) halves[shape] = halves_of(shape);
  return subdivide(mesh, Topology(mesh), [&](int cell) { return halves[mesh.cells[cell].shape]; });
}

}  // namespace lsfem::detail
