#include "mesh/grading.hpp"

#include <algorithm>

#include "mesh/bisect.hpp"
#include "mesh/distribute.hpp"
#include "mesh/geometry.hpp"
#include "mesh/local_refinement.hpp"

namespace lsfem::detail {
namespace {

using Eigen::Vector3d;

Bounds stretched_box(const Mesh& mesh, int cell, const Eigen::Matrix3d& stretch, const Point& origin) {
  Bounds box;
  for (const Point& node : mesh.cell_nodes(cell)) {
    const Vector3d place = stretch * (Vector3d(node.data()) - Vector3d(origin.data()));
    box.include({place[0], place[1], place[2]});
  }
  return box;
}

/// A cell's width over that which a focus wishes for.
double excess_width(const Mesh& mesh, int cell, const Focus& focus) {
  const Bounds box = stretched_box(mesh, cell, focus.stretch, focus.centre);
  const double gap = Vector3d(box.lower.data()).cwiseMax(-Vector3d(box.upper.data())).cwiseMax(0).norm();
  // Just outside the radius, cells take the slope's width at once.
  return box.longest_side() / (gap < focus.radius ? focus.width : std::max(focus.width, focus.slope * gap));
}

/// For one level.
std::vector<Parcel> grading_wishes(const Mesh& mesh, const std::vector<Focus>& foci) {
  const bool is_bisected = can_bisect(mesh);
  std::vector<Parcel> wishes;
  for (int c = 0; c < count(mesh.cells); ++c) {
    const Cell& cell = mesh.cells[c];
    double excess = 0;
    for (const Focus& focus : foci) excess = std::max(excess, excess_width(mesh, c, focus) / grading_slack);
    if (excess <= 1) continue;
    const int halvings = is_bisected && excess < 2 ? 1 : mesh.dimension;  // of the measure
    wishes.push_back({place_in(mesh, c, reference_cell(cell.shape).centre()),
                      std::ldexp(cell.mean_determinant, -halvings)});
  }
  return wishes;
}

}  // namespace

double stretched_width(const Mesh& mesh, int cell, const Eigen::Matrix3d& stretch) {
  return stretched_box(mesh, cell, stretch, mesh.cell_nodes(cell)[0]).longest_side();
}

std::optional<Mesh> graded(const Mesh& mesh, const std::vector<Focus>& foci, double most_cells) {
  std::optional<Mesh> fine;
  while (true) {
    Mesh next = fine.value_or(mesh);
    const GlobalIndex before = next.total_cells();
    const std::vector<Parcel> wishes = grading_wishes(next, foci);
    next = refined_to(std::move(next), wishes);
    const GlobalIndex after = next.total_cells();
    if (after == before || static_cast<double>(after) > most_cells) break;
    fine = std::move(next);
  }
  return fine ? rebalance(std::move(*fine)) : fine;
}

}  // namespace lsfem::detail
