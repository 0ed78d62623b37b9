#include "mesh/defects.hpp"

#include "base/error.hpp"
#include "base/text.hpp"
#include "mesh/geometry.hpp"
#include "mesh/locate.hpp"

namespace lsfem::detail {

void refuse_overturned_cells(const Mesh& mesh, const Topology& topology) {
  const auto entity_of = [&](Side side) { return facet_entity(mesh, topology, side); };
  const std::vector<Side> sides = sides_where(mesh, [](int /*label*/) { return true; });
  // Of the two outward normals of an inner facet, one must have some of this direction and one against it.
  // It is along no axis or diagonal, so that the facets of regular meshes are not parallel to it.
  const VectorExpression skew = {{0.8037, 0.5319, 0.2667}};
  // A smaller component counts as both signs: large against rounding in a unit normal.
  constexpr double tangential = 1e-6;
  std::array<std::vector<GlobalIndex>, 2> seen = {std::vector<GlobalIndex>(topology.size()),
                                                  std::vector<GlobalIndex>(topology.size())};
  at_centres(mesh, sides, {{dot(map_of(mesh).normal, skew), 0, 0}}, [&](Side side, const Point& along) {
    if (along[0] > -tangential) seen[0][entity_of(side)] = 1;
    if (along[0] < tangential) seen[1][entity_of(side)] = 1;
  });
  for (std::vector<GlobalIndex>& marks : seen) {
    for (const Side& side : topology.boundary()) marks[entity_of(side)] = 1;
    topology.sharing().combine(marks);
  }
  mesh.communicator.agree([&] {
    for (const Side& side : sides) {
      const bool is_glued = mesh.cells[side.cell].facet_labels[side.facet] == not_boundary;
      if (is_glued || (seen[0][entity_of(side)] > 0 && seen[1][entity_of(side)] > 0)) continue;
      throw input_error("the cell at {} is tangled: it overlaps a neighbour; mesh again",
                        format_point(cell_centre(mesh, side.cell), mesh.dimension));
    }
  });
}

std::optional<Point> find_unjoined_contact(const Mesh& mesh, const Topology& topology) {
  const CellMap map = map_of(mesh);
  const Expression thickness = map.cell_measure / map.facet_measure;
  // In cell thicknesses: large against rounding in a file's coordinates, and small against a real gap.
  constexpr double step_outside = 1e-4;
  std::vector<Point> beyond;
  at_centres(mesh, topology.boundary(), map.x + step_outside * thickness * map.normal,
             [&](Side /*side*/, const Point& point) { beyond.push_back(point); });
  const std::vector<double> found =
      sample_anywhere(mesh, beyond, 0, [](const Location& /*location*/) { return 1.0; });
  std::optional<Point> contact;
  for (int k = 0; k < count(found); ++k) contact = found[k] == 1 ? beyond[k] : contact;
  mesh.communicator.broadcast(contact, mesh.communicator.rank_of_min(contact ? 0 : 1));
  return contact;
}

}  // namespace lsfem::detail
