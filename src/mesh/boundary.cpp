#include "mesh/boundary.hpp"

#include <algorithm>
#include <set>

#include "base/error.hpp"
#include "base/text.hpp"
#include "mesh/geometry.hpp"

namespace lsfem::detail {

Boundary::Boundary(const Mesh& mesh, const Topology& topology) : mesh_(mesh), sides_(topology.boundary()) {
  std::map<int, std::vector<int>> by_label;
  for (int s = 0; s < count(sides_); ++s)
    by_label[mesh.cells[sides_[s].cell].facet_labels[sides_[s].facet]].push_back(s);
  for (const Group& group : mesh.facet_groups) {
    std::vector<int> members;
    for (const int label : group.labels)
      members.insert(members.end(), by_label[label].begin(), by_label[label].end());
    add(group, std::move(members));
  }
}

void Boundary::add(Group part, std::vector<int> members) {
  totals_.push_back(mesh_.communicator.sum(GlobalIndex{count(members)}));
  parts_.push_back(std::move(part));
  members_.push_back(std::move(members));
}

void Boundary::add_part(const std::string& name, const Expression& test) {
  if (std::any_of(parts_.begin(), parts_.end(), [&](const Group& part) { return part.is_called(name); })) {
    throw input_error("the mesh has a boundary '{}' already; choose another name", name);
  }
  Geometry centres(mesh_, rules_of({Quadrature::gauss, 1}));
  Program program({test});
  std::set<std::pair<int, int>> passed;
  mesh_.communicator.agree([&] {
    for (const Batch& batch : make_batches(mesh_, sides_)) {
      const Pack value = centres.run(program, batch)[0][0];
      for (int lane = 0; lane < batch.size; ++lane) {
        if (std::isnan(value[lane])) {
          throw input_error("not a number at {}",
                            format_point(centres.position(batch, 0, lane), mesh_.dimension));
        }
        if (value[lane] != 0) passed.emplace(batch.cells[lane], batch.facet);
      }
    }
  });
  std::vector<int> members;
  for (int s = 0; s < count(sides_); ++s) {
    if (passed.contains({sides_[s].cell, sides_[s].facet})) members.push_back(s);
  }
  add({name}, std::move(members));
  if (totals_.back() == 0) {
    throw input_error(
        "no boundary facet has a centre that passes the test; allow for rounding, as in \"y<1e-9\"");
  }
}

std::string Boundary::key(int part) const {
  const std::string title = parts_[part].title();
  const bool is_shared = std::count_if(parts_.begin(), parts_.end(),
                                       [&](const Group& other) { return other.title() == title; }) > 1;
  return is_shared ? fmt::format("{} ({})", title, parts_[part].number) : title;
}

}  // namespace lsfem::detail
