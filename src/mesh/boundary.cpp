#include "mesh/boundary.hpp"

#include <algorithm>
#include <set>

#include "base/error.hpp"
#include "base/text.hpp"
#include "base/unicode.hpp"
#include "mesh/axis.hpp"
#include "mesh/geometry.hpp"
#include "mesh/periodicity.hpp"

namespace lsfem::detail {

Boundary::Boundary(const Mesh& mesh, const Topology& topology)
    : mesh_(mesh), topology_(topology), sides_(topology.boundary()) {
  std::vector<bool> is_outer(topology.size());
  for (const Side& side : sides_) is_outer[facet_entity(mesh, topology, side)] = true;
  std::erase_if(sides_, [&](Side side) { return is_on_axis(mesh, side); });
  all_sides_ = sides_;
  for (const Side& side : sides_where(mesh, [&](int label) { return label > 0 || mesh.codimension > 0; })) {
    if (!is_outer[facet_entity(mesh, topology, side)]) inner_.insert(side);
  }
  all_sides_.insert(all_sides_.end(), inner_.begin(), inner_.end());
  std::map<int, std::vector<int>> by_label;
  for (int s = 0; s < count(all_sides_); ++s)
    by_label[mesh.cells[all_sides_[s].cell].facet_labels[all_sides_[s].facet]].push_back(s);
  for (const Group& group : mesh.facet_groups) {
    std::vector<int> members;
    for (const int label : group.labels)
      members.insert(members.end(), by_label[label].begin(), by_label[label].end());
    add(group, std::move(members));
  }
}

std::optional<std::vector<int>> Boundary::facing_out(int part) const {
  const std::vector<int>& all = members_[part];
  const auto is_outer = [&](int s) { return s < count(sides_); };
  if (is_periodic(part) || !mesh_.communicator.any(!std::ranges::all_of(all, is_outer))) return all;
  for (const Group& region : mesh_.regions) {
    std::vector<int> inside = all;
    std::erase_if(inside, [&](int s) {
      return std::ranges::count(region.labels, mesh_.cells[all_sides_[s].cell].region_label) == 0;
    });
    std::vector<GlobalIndex> touches(topology_.size());
    for (const int s : inside) touches[facet_entity(mesh_, topology_, all_sides_[s])] = 1;
    topology_.sharing().combine(touches);
    const auto is_apart = [&](int s) { return touches[facet_entity(mesh_, topology_, all_sides_[s])] == 0; };
    if (!mesh_.communicator.any(std::ranges::any_of(all, is_apart))) return inside;
  }
  return std::nullopt;
}

bool Boundary::is_periodic(int part) const { return mesh_.periodicity && mesh_.periodicity->holds(part); }

void Boundary::add(Group part, std::vector<int> members) {
  totals_.push_back(mesh_.communicator.sum(GlobalIndex{count(members)}));
  parts_.push_back(std::move(part));
  members_.push_back(std::move(members));
}

void Boundary::add_part(const std::string& name, const Expression& test) {
  if (std::any_of(parts_.begin(), parts_.end(), [&](const Group& part) { return part.is_called(name); })) {
    throw input_error("the mesh has a boundary '{}' already; choose another name", name);
  }
  std::set<Side> passed;
  mesh_.communicator.agree([&] {
    at_centres(mesh_, sides_, {{test, 0, 0}}, [&](Side side, const Point& value) {
      if (std::isnan(value[0]))
        throw input_error("not a number at {}",
                          format_point(side_centre(mesh_, side), mesh_.space_dimension()));
      if (value[0] != 0) passed.insert(side);
    });
  });
  std::vector<int> members;
  for (int s = 0; s < count(sides_); ++s) {
    if (passed.contains(sides_[s])) members.push_back(s);
  }
  add({name_in_utf8(name)}, std::move(members));
  if (totals_.back() == 0) {
    throw input_error(
        "no boundary facet has a centre that passes the test; allow for rounding, as in \"y<1e-9\"");
  }
}

}  // namespace lsfem::detail
