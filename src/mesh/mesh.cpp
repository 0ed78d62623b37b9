#include "mesh/mesh.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/nearest_word.hpp"
#include "base/setting.hpp"
#include "base/text.hpp"
#include "base/unicode.hpp"

namespace lsfem::detail {
namespace {

std::string as_in_options(const std::string& name) {
  std::string result = lower_case(plain_characters(name_in_utf8(name)));
  std::replace(result.begin(), result.end(), ' ', '_');
  return result;
}

}  // namespace

bool Group::is_called(const std::string& text) const { return as_in_options(title()) == as_in_options(text); }

std::vector<CellKind> Mesh::kinds() const {
  std::vector<CellKind> all;
  for (const Shape shape : shapes) {
    for (int raise = 0; raise <= most_raise; ++raise) all.push_back({shape, raise});
  }
  return all;
}

Shape typical_shape(const Mesh& mesh) {
  return std::ranges::min(mesh.shapes, {}, [](Shape shape) { return reference_cell(shape).vertices.size(); });
}

int highest_degree(const Mesh& mesh) {
  return highest_degree(
             std::ranges::min(mesh.shapes, {}, [](Shape shape) { return highest_degree(shape); })) -
         mesh.most_raise;
}

void check_room(const Mesh& mesh, double cells, double memory) {
  constexpr double copies = 3;  // while it is partitioned
  const double bytes =
      copies * cells * (sizeof(Cell) + static_cast<double>(sizeof(Point)) * mesh.nodes_per_cell());
  if (bytes > memory)
    throw input_error("{:.3g} cells of degree {} need {:.3g} GB, but there are {:.3g} GB", cells,
                      mesh.geometry_degree, bytes / 1e9, memory / 1e9);
}

std::string group_key(const std::vector<Group>& groups, int index) {
  const Group& group = groups[index];
  std::string key = group.title();
  while (std::ranges::any_of(groups,
                             [&](const Group& other) { return &other != &group && other.title() == key; }))
    key += fmt::format(" ({})", group.number);
  return key;
}

void refuse_left_out(const Group& group, const std::string& kind) {
  if (group.is_left_out)
    throw input_error("the {} '{}' lies outside the regions of {}", kind, group.title(), Setting::subdomain);
}

int find_group(const std::vector<Group>& groups, const std::string& name, const std::string& kind) {
  const auto present = [&](int index) {
    refuse_left_out(groups[index], kind);
    return index;
  };
  std::vector<std::string> titles;
  titles.reserve(groups.size());
  for (const Group& group : groups) titles.push_back(as_in_options(group.title()));
  const auto first = std::find(titles.begin(), titles.end(), as_in_options(name));
  if (first != titles.end()) {
    if (std::find(first + 1, titles.end(), *first) != titles.end()) {
      throw input_error("more than one {} has the name '{}'; use the physical number", kind, name);
    }
    return present(static_cast<int>(first - titles.begin()));
  }
  for (int g = 0; g < count(groups); ++g) {
    if (groups[g].number > 0 && to_integer(name) == groups[g].number) return present(g);
    if (name.ends_with(fmt::format(" ({})", groups[g].number)) && name == group_key(groups, g))
      return present(g);
  }
  if (groups.empty()) throw input_error("there is no {0} '{1}': the mesh names no {0}", kind, excerpt(name));
  const auto nearest = nearest_word(name, titles);
  // Enough for most meshes, and few enough to read in a message.
  constexpr int most_listed = 30;
  if (count(titles) > most_listed) titles.resize(most_listed), titles.emplace_back("...");
  throw input_error("there is no {} '{}'{} The mesh has {}", kind, excerpt(name),
                    nearest ? "; did you mean '" + *nearest + "'?" : ".", join(titles, ", "));
}

double Bounds::longest_side() const {
  return std::max({upper[0] - lower[0], upper[1] - lower[1], upper[2] - lower[2]});
}

bool Bounds::holds(const Point& point) const {
  for (int d = 0; d < 3; ++d) {
    if (!(point[d] >= lower[d] && point[d] <= upper[d])) return false;
  }
  return true;
}

void Bounds::include(const Point& point) {
  for (int d = 0; d < 3; ++d) {
    lower[d] = std::min(lower[d], point[d]);
    upper[d] = std::max(upper[d], point[d]);
  }
}

Bounds bounds_of(std::span<const Point> points) {
  Bounds bounds;
  for (const Point& point : points) bounds.include(point);
  return bounds;
}

Bounds bounding_box(const Mesh& mesh) {
  Bounds bounds = bounds_of(mesh.nodes);
  mesh.communicator.min_each(bounds.lower);
  for (double& upper : bounds.upper) upper = mesh.communicator.max(upper);
  return bounds;
}

std::string kind_of(const Mesh& mesh) {
  const char* kind = mesh.codimension == 0 ? "" : mesh.dimension == 1 ? "a curve in " : "a surface in ";
  return fmt::format("{}{}D", kind, mesh.space_dimension());
}

void refuse_other_dimension(const Mesh& other, const Mesh& mesh) {
  if (kind_of(other) != kind_of(mesh))
    throw input_error("it is {}, but the domain is {}", kind_of(other), kind_of(mesh));
}

}  // namespace lsfem::detail
