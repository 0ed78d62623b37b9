#include "api/periodic_sides.hpp"

#include "base/error.hpp"

namespace lsfem::detail {
namespace {

/// The facets that pass the test, of a mesh that is not yet scaled.
std::vector<Side> passing_sides(const Mesh& mesh, const MeshState::NamedBoundary& named, double scale) {
  const Topology topology(mesh);
  Boundary boundary(mesh, topology);
  boundary.add_part(named.name, substitute(named.test, [&](int variable) {
                      return std::optional(scale * Expression::variable(variable));
                    }));
  std::vector<Side> sides;
  for (const int member : boundary.members(count(boundary.parts()) - 1))
    sides.push_back(boundary.sides()[member]);
  return sides;
}

/// Each label stands for a combination of groups, so each gets a twin for that with the new group.
void add_facet_group(Mesh& mesh, const std::string& name, const std::vector<Side>& sides) {
  int offset = 1;
  Group added = {name, 1};
  for (const Group& group : mesh.facet_groups) {
    for (const int label : group.labels) offset = std::max(offset, label + 1);
    added.number = std::max(added.number, group.number + 1);
  }
  std::vector<double> is_used(offset);
  for (const auto& [cell, facet] : sides) {
    int& label = mesh.cells[cell].facet_labels[facet];
    is_used.at(label) = 1;
    label += offset;
  }
  mesh.communicator.sum_each(is_used);
  for (int label = 0; label < offset; ++label) {
    if (is_used[label] == 0) continue;
    added.labels.push_back(label + offset);
    for (Group& group : mesh.facet_groups) {
      if (std::ranges::count(group.labels, label) > 0) group.labels.push_back(label + offset);
    }
  }
  mesh.facet_groups.push_back(std::move(added));
}

std::string side_of_box(const Mesh& box, const std::vector<Side>& sides) {
  const std::set<Side> passed(sides.begin(), sides.end());
  for (const Group& group : box.facet_groups) {
    const std::vector<Side> own =
        sides_where(box, [&](int label) { return std::ranges::count(group.labels, label) > 0; });
    if (!box.communicator.any(std::set(own.begin(), own.end()) != passed)) return group.title();
  }
  throw input_error("it is to be periodic, and so must be one whole side of the box");
}

}  // namespace

void adopt_periodic_sides(MeshSource& source, std::vector<MeshState::NamedBoundary>& boundaries) {
  for (auto& [first, second] : source.periodic) {
    for (std::string* name : {&first, &second}) {
      const auto named = std::ranges::find_if(boundaries, [&](const MeshState::NamedBoundary& boundary) {
        return Group{boundary.name}.is_called(*name);
      });
      if (named == boundaries.end() || source.file_mesh.patchwork) continue;
      in_context(named->origin, [&] {
        if (!source.box)
          return add_facet_group(source.file_mesh, named->name,
                                 passing_sides(source.file_mesh, *named, source.scale));
        const Mesh box = make_box(source.communicator, *source.box);
        *name = side_of_box(box, passing_sides(box, *named, source.scale));
      });
      boundaries.erase(named);
    }
  }
}

}  // namespace lsfem::detail
