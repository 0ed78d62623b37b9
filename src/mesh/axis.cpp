#include "mesh/axis.hpp"

#include "base/error.hpp"
#include "base/text.hpp"
#include "basis/element.hpp"

namespace lsfem::detail {
namespace {

/// Of a cell's largest radius: more than mesh generators leave, and less than any bore.
constexpr double axis_rounding = 1e-9;

double slack_of(const Mesh& mesh, int cell, int radial) {
  return axis_rounding * bounds_of(mesh.cell_nodes(cell)).upper[radial];
}

}  // namespace

void revolve(Mesh& mesh, int radial) {
  if (mesh.dimension != 2 || mesh.codimension > 0)
    throw input_error("the domain must be 2D, but is {}", kind_of(mesh));
  mesh.communicator.agree([&] {
    for (int c = 0; c < count(mesh.cells); ++c) {
      for (const Point& node : mesh.cell_nodes(c)) {
        if (node[radial] < -std::abs(slack_of(mesh, c, radial)))
          throw input_error(
              "{} is the radius, but is negative at {}; give the half of the section beside the axis",
              "xy"[radial], format_point(node, 2));
      }
    }
  });
  mesh.radial = radial;
}

bool is_on_axis(const Mesh& mesh, Side side) {
  if (!mesh.radial) return false;
  const int radial = *mesh.radial;
  return std::ranges::all_of(
      element(mesh.cells[side.cell].shape, Family::lagrange, mesh.geometry_degree).nodes_on(side.facet),
      [&](int node) {
        return mesh.cell_nodes(side.cell)[node][radial] <= slack_of(mesh, side.cell, radial);
      });
}

bool touches_axis(const Mesh& mesh) {
  if (!mesh.radial) return false;
  const Bounds box = bounding_box(mesh);
  return box.lower[*mesh.radial] <= axis_rounding * box.upper[*mesh.radial];
}

}  // namespace lsfem::detail
