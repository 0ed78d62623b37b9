#include "mesh/bisect.hpp"

#include <algorithm>

#include "basis/element.hpp"
#include "mesh/refine.hpp"

namespace lsfem::detail {
namespace {

/// The edge between two vertices of the reference cell.
int edge_between(const ReferenceCell& reference, int a, int b) {
  const std::vector<int> ends = {std::min(a, b), std::max(a, b)};
  int entity = reference.interior();
  while (reference.entities[entity].vertices != ends) --entity;
  return entity;
}

/// The vertex of a triangle opposite its longest edge. Rounding does not decide between equal edges.
int apex_of(const Mesh& mesh, int cell) {
  const Element& map = element(Shape::triangle, Family::lagrange, mesh.geometry_degree);
  const auto corner = [&](int v) { return mesh.cell_nodes(cell)[map.entity_nodes(v % 3)[0]]; };
  const auto opposite = [&](int v) { return distance(corner(v + 1), corner(v + 2)); };
  // Relative: large against rounding in the lengths, and too small to matter for the angles.
  constexpr double tie = 1e-9;
  int apex = 0;
  for (const int v : {1, 2}) apex = opposite(v) > opposite(apex) * (1 + tie) ? v : apex;
  return apex;
}

}  // namespace

bool can_bisect(const Mesh& mesh) {
  return mesh.shapes == std::vector{Shape::interval} || mesh.shapes == std::vector{Shape::triangle};
}

// First the closure: a triangle with any cut edge has its longest one cut too, until no rank changes. Then
// each is split from the midpoint of that edge to its apex, and to the other midpoints.
Mesh bisect(const Mesh& mesh, const Topology& topology, const std::vector<bool>& marked) {
  const ReferenceCell& reference = reference_cell(mesh.shapes[0]);
  const int cells = count(mesh.cells);
  if (mesh.dimension == 1) {
    return subdivide(mesh, topology, [&](int c) {
      return marked[c] ? Subdivision{{0, 2}, {2, 1}} : Subdivision{{0, 1}};
    });
  }
  std::vector<int> apexes(cells);
  for (int c = 0; c < cells; ++c) apexes[c] = apex_of(mesh, c);
  // Edge k lies opposite the k-th vertex from the apex.
  const auto local_edge = [&](int c, int k) {
    return edge_between(reference, (apexes[c] + k + 1) % 3, (apexes[c] + k + 2) % 3);
  };
  std::vector<std::array<int, 3>> edges(cells);
  std::vector<GlobalIndex> is_cut(topology.size());
  for (int c = 0; c < cells; ++c) {
    for (int k = 0; k < 3; ++k) {
      edges[c][k] = topology.entity(c, local_edge(c, k));
      if (marked[c]) is_cut[edges[c][k]] = 1;
    }
  }
  for (bool has_changed = true; mesh.communicator.any(has_changed);) {
    topology.sharing().combine(is_cut);
    for (GlobalIndex& cut : is_cut) cut = std::min<GlobalIndex>(cut, 1);
    has_changed = false;
    for (const auto& [longest, second, third] : edges) {
      if (is_cut[longest] == 1 || is_cut[second] + is_cut[third] == 0) continue;
      is_cut[longest] = 1;
      has_changed = true;
    }
  }
  return subdivide(mesh, topology, [&](int c) {
    if (is_cut[edges[c][0]] == 0) return Subdivision{{0, 1, 2}};
    const int apex = apexes[c];
    const int foot = local_edge(c, 0);
    Subdivision children;
    const auto add_half = [&](int from, int to, int edge) {
      const int middle = local_edge(c, edge);
      if (is_cut[edges[c][edge]] == 0) return children.push_back({foot, from, to});
      children.push_back({foot, from, middle});
      children.push_back({foot, middle, to});
    };
    add_half(apex, (apex + 1) % 3, 2);
    add_half((apex + 2) % 3, apex, 1);
    return children;
  });
}

}  // namespace lsfem::detail
