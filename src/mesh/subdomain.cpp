#include "mesh/subdomain.hpp"

#include <algorithm>
#include <set>

#include "base/error.hpp"
#include "mesh/bodies.hpp"
#include "mesh/distribute.hpp"
#include "mesh/locate.hpp"

namespace lsfem::detail {
namespace {

/// Keeps the labels that some rank has, of each group. Collective.
void keep_labels(const Communicator& communicator, const std::set<int>& own, std::vector<Group>& groups) {
  const std::vector<int> gathered = communicator.gather(std::vector(own.begin(), own.end()));
  const std::set<int> all(gathered.begin(), gathered.end());
  for (Group& group : groups) {
    std::erase_if(group.labels, [&](int label) { return !all.contains(label); });
    group.is_left_out = group.labels.empty();
  }
}

/// Keeps the points or line elements, of so many nodes, that lie in the mesh. An element must have its middle
/// there too, or it would only span a gap. Collective.
void keep_places(const Mesh& mesh, int nodes, std::vector<Group>& groups) {
  if (groups.empty()) return;
  const PointSearch search(mesh, rounded_input);
  std::set<int> found;
  for (const Group& group : groups) {
    for (const int first : group.labels) {
      std::vector<Point> points(&mesh.group_points[first], &mesh.group_points[first] + nodes);
      if (nodes == 2)
        points.push_back({(points[0][0] + points[1][0]) / 2, (points[0][1] + points[1][1]) / 2,
                          (points[0][2] + points[1][2]) / 2});
      if (std::ranges::all_of(points, [&](const Point& point) { return search.find(point).has_value(); }))
        found.insert(first);
    }
  }
  keep_labels(mesh.communicator, found, groups);
}

}  // namespace

Mesh subdomain_of(const Mesh& mesh, const std::vector<std::string>& regions) {
  if (mesh.patchwork)
    throw input_error(
        "a NURBS geometry cannot be cut to its regions; leave the other patches out of its file");
  if (regions.empty()) throw input_error("it needs the name of a region");
  std::set<int> wanted;
  for (const std::string& name : regions) {
    const std::vector<int>& labels = mesh.regions[find_group(mesh.regions, name, "region")].labels;
    wanted.insert(labels.begin(), labels.end());
  }
  const Communicator& communicator = mesh.communicator;
  Mesh part = mesh;
  part.cells.clear();
  part.nodes.clear();
  std::set<int> region_labels;
  std::set<int> facet_labels;
  std::array<double, shape_count> uses{};
  for (int c = 0; c < count(mesh.cells); ++c) {
    const Cell& cell = mesh.cells[c];
    if (!wanted.contains(cell.region_label)) continue;
    part.cells.push_back(cell);
    part.nodes.insert(part.nodes.end(), mesh.cell_nodes(c).begin(), mesh.cell_nodes(c).end());
    region_labels.insert(cell.region_label);
    facet_labels.insert(cell.facet_labels.begin(), cell.facet_labels.end());
    ++uses[static_cast<int>(cell.shape)];
  }
  if (part.total_cells() == 0) throw input_error("these regions have no cell");
  communicator.sum_each(uses);
  std::erase_if(part.shapes, [&](Shape shape) { return uses[static_cast<int>(shape)] == 0; });
  for (GlobalIndex id = communicator.offset(count(part.cells)); Cell & cell : part.cells) cell.id = id++;
  part = rebalance(std::move(part));
  keep_labels(communicator, region_labels, part.regions);
  keep_labels(communicator, facet_labels, part.facet_groups);
  keep_places(part, 1, part.point_groups);
  keep_places(part, part.geometry_degree + 1, part.curve_groups);
  const Bodies bodies{Domain(part)};
  part.pieces = bodies.size;
  for (int c = 0; c < count(part.cells); ++c) part.cells[c].piece = bodies.of_cells[c];
  return part;
}

}  // namespace lsfem::detail
