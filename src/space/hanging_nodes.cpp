#include "space/hanging_nodes.hpp"

#include <algorithm>
#include <set>

namespace lsfem::detail {
namespace {

/// Above the rounding of a basis function at a node, and far below the weights that matter.
constexpr double no_weight = 1e-12;

double outward_sign(Shape shape, int facet) {
  return reference_cell(shape).facets[facet].counts_inward ? -1 : 1;
}

Matrix make_restriction(Shape shape, const IrregularSide& fine, Family family, int degree) {
  const Element& own = element(shape, family, degree);
  const Element& coarse = element(fine.coarse_shape, family, degree);
  const ReferenceCell& cell = reference_cell(shape);
  const auto& [facet_shape, of_facet] = cell.entities[cell.facets[fine.side.facet].entity];
  const auto& vertices = of_facet;  // Clang 14 cannot capture a binding
  const ReferenceCell& facet = reference_cell(facet_shape);
  std::vector<Point> corners(vertices.size());
  for (int k = 0; k < count(corners); ++k)
    corners[k] = reference_cell(fine.coarse_shape).centre(fine.corners[k]);
  const auto from_first = [&](const Point& point) {
    return Vector(Eigen::Vector3d(point.data()) - Eigen::Vector3d(cell.vertices[vertices[0]].data()));
  };
  Matrix axes(3, facet.dimension);
  for (int axis = 0; axis < facet.dimension; ++axis)
    axes.col(axis) = from_first(cell.vertices[vertices[facet.axis_vertex(axis)]]);
  const Matrix to_facet = inverse(axes.transpose() * axes) * axes.transpose();
  const std::vector<int> nodes = own.nodes_on(fine.side.facet);
  Matrix matrix(count(nodes), count(nodes));
  for (int k = 0; k < count(nodes); ++k) {
    Point local{};
    std::ranges::copy(Vector(to_facet * from_first(own.nodes()[nodes[k]].point)), local.begin());
    matrix.row(k) =
        coarse.trace(fine.coarse_facet, point_rule(fine.coarse_shape, facet.image(corners, local)));
  }
  if (family == Family::raviart_thomas)
    matrix *= outward_sign(fine.coarse_shape, fine.coarse_facet) / (1 << facet.dimension);
  return matrix.unaryExpr([](double weight) { return std::abs(weight) < no_weight ? 0 : weight; });
}

/// The local dofs of a block on a side, each with the sign that makes it a value or an outflow.
std::vector<std::pair<int, double>> signed_dofs(const Space& space, int block, Side side) {
  const Shape shape = space.mesh().cells[side.cell].shape;
  std::vector<std::pair<int, double>> dofs;
  for (const int node : space.element(shape, block).nodes_on(side.facet)) {
    const int function = space.cell_offset(shape, block) + node;
    const double sign = space.families()[block] == Family::lagrange ? 1 : outward_sign(shape, side.facet);
    dofs.emplace_back(space.cell_dofs(side.cell)[function],
                      std::ranges::binary_search(space.negated(side.cell), function) ? -sign : sign);
  }
  return dofs;
}

/// The entries that this rank's own fine sides give, by dof.
void add_entries(const Space& space, int block, const std::vector<GlobalIndex>& global,
                 std::map<int, ConstraintEntries>& entries) {
  const Family family = space.families()[block];
  const std::set cuts(space.basis().cuts.begin(), space.basis().cuts.end());
  const std::vector<IrregularSide>& sides = space.topology().irregular();
  std::vector<std::pair<EntityKey, ConstraintEntries>> offers;
  for (const IrregularSide& irregular : sides) {
    ConstraintEntries& masters = offers.emplace_back(irregular.family, ConstraintEntries()).second;
    if (irregular.kind != IrregularSide::coarse) continue;
    for (const auto& [dof, sign] : signed_dofs(space, block, irregular.side))
      masters.push_back({0, global[dof], family == Family::lagrange ? 1 : -sign});
  }
  for (int s = 0; const auto& lists : meet(space.communicator(), offers)) {
    const IrregularSide& fine = sides[s++];
    if (fine.kind != IrregularSide::fine ||
        (family != Family::lagrange && cuts.contains({fine.side.cell, fine.side.facet})))
      continue;
    const ConstraintEntries& masters = *std::ranges::max_element(lists, {}, &ConstraintEntries::size);
    const Matrix& weights = restriction_to(space.mesh(), fine, family, space.degree(block));
    for (int k = -1; const auto& [dof, sign] : signed_dofs(space, block, fine.side)) {
      ++k;
      if (entries.contains(dof) || std::ranges::count(masters, global[dof], &ConstraintEntry::master) > 0)
        continue;
      for (int j = 0; j < count(masters); ++j) {
        if (weights(k, j) != 0)
          entries[dof].push_back({dof, masters[j].master, sign * weights(k, j) * masters[j].weight});
      }
    }
  }
}

}  // namespace

const Matrix& restriction_to(const Mesh& mesh, const IrregularSide& fine, Family family, int degree) {
  static std::map<std::tuple<Shape, int, Shape, int, std::array<int, 4>, Family, int>, Matrix> known;
  const Shape shape = mesh.cells[fine.side.cell].shape;
  const auto [entry, is_new] = known.try_emplace(
      {shape, fine.side.facet, fine.coarse_shape, fine.coarse_facet, fine.corners, family, degree});
  if (is_new) entry->second = make_restriction(shape, fine, family, degree);
  return entry->second;
}

// A rank may have a hanging dof without its facet, and then gets the entries from one that has.
ConstraintEntries hanging_node_constraints(const Space& space) {
  const std::vector<GlobalIndex> global = space.global_dofs();
  std::map<int, ConstraintEntries> by_dof;
  for (int block = 0; block < space.blocks(); ++block) add_entries(space, block, global, by_dof);
  LocalVector knowers(space.local_size());
  LocalVector holders(space.local_size(), 1);
  for (const auto& entry : by_dof) knowers[entry.first] = 1;
  space.sum_over_ranks(knowers);
  space.sum_over_ranks(holders);
  std::vector<int> dofs;
  std::vector<std::pair<EntityKey, ConstraintEntries>> offers;
  for (int dof = 0; dof < space.local_size(); ++dof) {
    if (knowers[dof] > 0 && knowers[dof] < holders[dof])
      offers.emplace_back(EntityKey{global[dofs.emplace_back(dof)]}, by_dof[dof]);
  }
  for (int k = 0; const auto& lists : meet(space.communicator(), offers)) {
    ConstraintEntries& own = by_dof[dofs[k++]];
    if (own.empty()) own = *std::ranges::max_element(lists, {}, &ConstraintEntries::size);
  }
  ConstraintEntries entries;
  for (const auto& [dof, own] : by_dof) {
    for (const ConstraintEntry& entry : own) entries.push_back({dof, entry.master, entry.weight});
  }
  return entries;
}

}  // namespace lsfem::detail
