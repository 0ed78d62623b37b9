#include "mesh/refine.hpp"

#include <algorithm>
#include <map>

#include "basis/element.hpp"
#include "basis/pieces.hpp"
#include "mesh/geometry.hpp"
#include "mesh/periodicity.hpp"

namespace lsfem::detail {
namespace {

/// How a child lies in its parent.
struct Embedding {
  Embedding(const Mesh& mesh, CellKind kind, const std::vector<Point>& corners);

  Shape shape;
  std::vector<int> parent_facets;  // that each facet lies in, or -1
  Matrix to_nodes;                 // from the parent's, of the geometry
  Matrix to_carried;
};

// The corners are sums of powers of two, so the test for a facet is exact.
Embedding::Embedding(const Mesh& mesh, CellKind kind, const std::vector<Point>& corners)
    : shape(shape_with(mesh.dimension, count(corners))) {
  const Shape parent = kind.shape;
  const ReferenceCell& whole = reference_cell(parent);
  const ReferenceCell& own = reference_cell(shape);
  for (const auto& facet : own.facets) {
    const auto holds_facet = [&](const ReferenceCell::Facet& outer) {
      return std::ranges::all_of(own.entities[facet.entity].vertices,
                                 [&](int v) { return whole.height(outer, corners[v]) == 0; });
    };
    const auto outer = std::ranges::find_if(whole.facets, holds_facet);
    parent_facets.push_back(outer == whole.facets.end() ? -1
                                                        : static_cast<int>(outer - whole.facets.begin()));
  }
  const auto interpolation = [&](int degree) {
    const Element& from = element(parent, Family::lagrange, degree);
    const Element& to = element(shape, Family::lagrange, degree);
    Matrix matrix(to.size(), from.size());
    for (int n = 0; n < to.size(); ++n)
      matrix.row(n) = from.jets_at(own.image(corners, to.nodes()[n].point)).col(0);
    return matrix;
  };
  to_nodes = interpolation(mesh.geometry_degree);
  if (mesh.carried_degree > 0) to_carried = interpolation(mesh.carried_degree + kind.raise);
}

/// A tetrahedron's inner octahedron is cut along its shortest diagonal, which keeps the shapes bounded.
/// Bey's order takes that from edge 02 to edge 13, so the vertices are turned.
Pieces halves_for(const Mesh& mesh, int cell, unsigned axes) {
  const Shape shape = mesh.cells[cell].shape;
  Pieces pieces = halves_of(shape, axes);
  if (shape != Shape::tetrahedron) return pieces;
  const Element& map = element(shape, Family::lagrange, mesh.geometry_degree);
  using Turn = std::array<int, 4>;
  const auto diagonal = [&](const Turn& turn) {
    Point sum{};
    for (int k = 0; k < 12; ++k)
      sum[k % 3] +=
          (k / 3 % 2 == 0 ? 1 : -1) * mesh.cell_nodes(cell)[map.entity_nodes(turn[k / 3])[0]][k % 3];
    return distance(sum, {});
  };
  constexpr double margin = 1e-6;  // so that rounding does not decide between equal ones
  Turn best = {0, 1, 2, 3};
  for (const Turn& turn : {Turn{0, 2, 1, 3}, Turn{0, 1, 3, 2}})
    best = diagonal(turn) < (1 - margin) * diagonal(best) ? turn : best;
  const ReferenceCell& reference = reference_cell(shape);
  std::vector<int> turned;
  for (std::vector<int> vertices; const auto& entity : reference.entities) {
    vertices = entity.vertices;
    for (int& vertex : vertices) vertex = best[vertex];
    turned.push_back(reference.entity_with(vertices));
  }
  for (std::vector<int>& piece : pieces) {
    for (int& entity : piece) entity = turned[entity];
  }
  return pieces;
}

/// `name` takes an entity of the reference cell.
std::vector<Child> halves(const Mesh& mesh, int cell, unsigned axes,
                          const std::function<GlobalIndex(int)>& name) {
  const Shape shape = mesh.cells[cell].shape;
  std::vector<Child> children;
  for (const std::vector<int>& entities : halves_for(mesh, cell, axes)) {
    Child& child = children.emplace_back();
    child.vertices.fill(-1);
    for (const int entity : entities) {
      child.vertices[child.corners.size()] = name(entity);
      child.corners.push_back(reference_cell(shape).centre(entity));
    }
  }
  return children;
}

}  // namespace

Mesh subdivide(const Mesh& mesh, const std::function<std::vector<Child>(int)>& children_of) {
  std::map<std::pair<CellKind, std::vector<Point>>, Embedding> embeddings;
  Mesh fine = mesh;
  fine.grid.reset();
  fine.patchwork.reset();  // of a periodic box, whose lines are no longer whole
  fine.cells.clear();
  fine.nodes.clear();
  fine.carried.clear();
  std::array<double, shape_count> uses{};
  for (int c = 0; c < count(mesh.cells); ++c) {
    const Cell& parent = mesh.cells[c];
    const std::vector<Child> children = children_of(c);
    if (children.empty()) {
      fine.cells.push_back(parent);
      fine.nodes.insert(fine.nodes.end(), mesh.cell_nodes(c).begin(), mesh.cell_nodes(c).end());
      if (mesh.carried_degree > 0) fine.carried.push_back(mesh.carried[c]);
    }
    for (const auto& [corners, vertices] : children) {
      const auto& [shape, parent_facets, to_nodes, to_carried] =
          embeddings.try_emplace({parent.kind(), corners}, mesh, parent.kind(), corners).first->second;
      Cell& cell = fine.cells.emplace_back(
          Cell{0, vertices, {}, parent.region_label, parent.piece, shape, parent.raise});
      cell.log_expected = parent.log_expected - std::log(static_cast<float>(children.size()));
      ++uses[static_cast<int>(shape)];
      for (int f = 0; f < count(parent_facets); ++f)
        cell.facet_labels[f] = parent_facets[f] < 0 ? 0 : parent.facet_labels[parent_facets[f]];
      const Eigen::Map<const Matrix> from(mesh.cell_nodes(c)[0].data(), 3, to_nodes.cols());
      const Matrix to = ((from.colwise() - from.col(0)) * to_nodes.transpose()).colwise() + from.col(0);
      for (int n = 0; n < mesh.nodes_per_cell(); ++n)
        fine.nodes.push_back({to(0, n % to.cols()), to(1, n % to.cols()), to(2, n % to.cols())});
      if (mesh.carried_degree > 0)
        fine.carried.push_back(std::make_shared<const Matrix>(to_carried * *mesh.carried[c]));
    }
  }
  mesh.communicator.sum_each(uses);
  for (const Shape shape : all_shapes()) {
    if (uses[static_cast<int>(shape)] > 0 && std::ranges::count(fine.shapes, shape) == 0)
      fine.shapes.push_back(shape);
  }
  GlobalIndex id = mesh.communicator.offset(count(fine.cells));
  for (Cell& cell : fine.cells) cell.id = id++;
  examine_cells(fine);
  return fine;
}

Mesh halve(const Mesh& mesh, const std::vector<unsigned>& axes) {
  Mesh fine = subdivide(mesh, [&](int c) {
    const Cell& cell = mesh.cells[c];
    if (axes[c] == 0) return std::vector<Child>();
    return halves(mesh, c, axes[c], [&](int entity) {
      return entity == reference_cell(cell.shape).interior()
                 ? centre_name(std::span(cell.vertices).first(reference_cell(cell.shape).vertices.size()))
                 : centre_name(entity_key(cell, entity));
    });
  });
  fine.is_adapted = true;
  if (mesh.periodicity)
    fine.periodicity = std::make_shared<const Periodicity>(mesh.periodicity->after_halving(fine));
  return fine;
}

Mesh with_raises(Mesh mesh, const std::vector<int>& raises) {
  std::map<std::pair<CellKind, int>, Matrix> interpolations;
  int most = 0;
  for (int c = 0; c < count(raises); ++c) {
    Cell& cell = mesh.cells[c];
    if (mesh.carried_degree > 0 && raises[c] != cell.raise) {
      Matrix& matrix = interpolations[{cell.kind(), raises[c]}];
      if (matrix.size() == 0)
        matrix = element(cell.shape, Family::lagrange, mesh.carried_degree + cell.raise)
                     .table(0, node_rule(cell.shape, mesh.carried_degree + raises[c]));
      mesh.carried[c] = std::make_shared<const Matrix>(matrix * *mesh.carried[c]);
    }
    cell.raise = static_cast<std::uint8_t>(raises[c]);
    most = std::max(most, raises[c]);
  }
  mesh.most_raise = static_cast<int>(mesh.communicator.max(most));
  mesh.is_adapted = true;
  mesh.grid.reset();
  mesh.patchwork.reset();
  return mesh;
}

Mesh refine(const Mesh& mesh) {
  if (mesh.is_adapted) return halve(mesh, std::vector(mesh.cells.size(), all_axes));
  const Topology topology(mesh);
  const std::vector<GlobalIndex> numbers = topology.global_numbers();
  return subdivide(mesh, [&](int c) {
    return halves(mesh, c, all_axes, [&](int entity) { return numbers[topology.entity(c, entity)]; });
  });
}

}  // namespace lsfem::detail
