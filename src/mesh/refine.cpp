#include "mesh/refine.hpp"

#include <algorithm>
#include <map>

#include "basis/element.hpp"
#include "mesh/geometry.hpp"
#include "mesh/topology.hpp"

namespace lsfem {
namespace {

struct Child {
  std::vector<int> vertices;       // each is the centre of this entity of the parent
  std::vector<int> parent_facets;  // that each facet lies in, or -1
  Matrix from_parent_nodes;
};

std::vector<Child> children_of(Shape shape, int geometry_degree) {
  const ReferenceCell& reference = reference_cell(shape);
  const Element& map = element(shape, Family::lagrange, geometry_degree);
  std::vector<Point> centres(reference.entities.size());
  for (int e = 0; e < count(centres); ++e)
    centres[e] = reference.place(e, reference_cell(reference.entities[e].shape).centre());
  std::vector<Child> children;
  for (const Point& corner : reference.vertices) {
    const auto in_parent = [&](const Point& xi) {
      return Point{(corner[0] + xi[0]) / 2, (corner[1] + xi[1]) / 2, (corner[2] + xi[2]) / 2};
    };
    Child child{{}, {}, Matrix(map.size(), map.size())};
    for (const Point& vertex : reference.vertices) {
      child.vertices.push_back(
          static_cast<int>(std::find(centres.begin(), centres.end(), in_parent(vertex)) - centres.begin()));
    }
    for (const auto& facet : reference.facets) {
      const auto holds_facet = [&](const ReferenceCell::Facet& outer) {
        const std::vector<int>& vertices = reference.entities[facet.entity].vertices;
        return std::all_of(vertices.begin(), vertices.end(), [&](int v) {
          return std::binary_search(outer.closure.begin(), outer.closure.end(), child.vertices[v]);
        });
      };
      const auto outer = std::find_if(reference.facets.begin(), reference.facets.end(), holds_facet);
      child.parent_facets.push_back(
          outer == reference.facets.end() ? -1 : static_cast<int>(outer - reference.facets.begin()));
    }
    for (int n = 0; n < map.size(); ++n) {
      child.from_parent_nodes.row(n) = map.table(0, point_rule(shape, in_parent(map.nodes()[n].point)));
    }
    children.push_back(std::move(child));
  }
  return children;
}

}  // namespace

Mesh refine(const Mesh& mesh) {
  const Topology topology(mesh);
  const std::vector<GlobalIndex> numbers = topology.global_numbers();
  std::map<Shape, std::vector<Child>> children;
  for (const Shape shape : mesh.shapes) children[shape] = children_of(shape, mesh.geometry_degree);
  Mesh fine = mesh;
  fine.grid.reset();
  fine.cells.clear();
  fine.nodes.clear();
  for (int c = 0; c < count(mesh.cells); ++c) {
    const Cell& parent = mesh.cells[c];
    GlobalIndex id = parent.id << mesh.dimension;
    for (const Child& child : children[parent.shape]) {
      Cell cell = parent;
      cell.id = id++;
      for (int v = 0; v < count(child.vertices); ++v)
        cell.vertices[v] = numbers[topology.entity(c, child.vertices[v])];
      for (int f = 0; f < count(child.parent_facets); ++f) {
        cell.facet_labels[f] = child.parent_facets[f] < 0 ? 0 : parent.facet_labels[child.parent_facets[f]];
      }
      const Eigen::Index nodes = child.from_parent_nodes.rows();
      const Eigen::Map<const Matrix> from(mesh.cell_nodes(c)->data(), 3, nodes);
      fine.nodes.insert(fine.nodes.end(), mesh.nodes_per_cell(), *mesh.cell_nodes(c));
      Eigen::Map<Matrix> to((fine.nodes.end() - mesh.nodes_per_cell())->data(), 3, nodes);
      to = ((from.colwise() - from.col(0)) * child.from_parent_nodes.transpose()).colwise() + from.col(0);
      fine.cells.push_back(cell);
    }
  }
  examine_cells(fine);
  return fine;
}

}  // namespace lsfem
