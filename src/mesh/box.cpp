#include "mesh/box.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/text.hpp"
#include "basis/element.hpp"
#include "mesh/geometry.hpp"

namespace lsfem {
namespace {

using Index = std::array<int, 3>;

struct Block {
  Index begin;
  Index extent;
};

/// Halves the ranks and the longest direction until one rank is left.
Block block_of_rank(Block block, int rank, int ranks) {
  while (ranks > 1) {
    int axis = 2;
    for (const int other : {1, 0}) axis = block.extent[other] > block.extent[axis] ? other : axis;
    const int lower_ranks = ranks / 2;
    const int cut = static_cast<int>((GlobalIndex{block.extent[axis]} * lower_ranks + ranks / 2) / ranks);
    if (rank < lower_ranks) {
      block.extent[axis] = cut;
      ranks = lower_ranks;
    } else {
      block.begin[axis] += cut;
      block.extent[axis] -= cut;
      rank -= lower_ranks;
      ranks -= lower_ranks;
    }
  }
  return block;
}

void add_cell(Mesh& mesh, const Box& box, const Index& grid, const Index& at) {
  Cell cell;
  cell.shape = mesh.shapes[0];
  cell.id = at[0] + grid[0] * (at[1] + GlobalIndex{grid[1]} * at[2]);
  for (int v = 0; v < 1 << mesh.dimension; ++v) {
    cell.vertices[v] =
        at[0] + v % 2 + (grid[0] + 1) * (at[1] + v / 2 % 2 + (grid[1] + GlobalIndex{1}) * (at[2] + v / 4));
  }
  for (int d = 0; d < mesh.dimension; ++d) {
    if (at[d] == 0) cell.facet_labels[2 * d] = 2 * d + 1;
    if (at[d] == grid[d] - 1) cell.facet_labels[2 * d + 1] = 2 * d + 2;
  }
  mesh.cells.push_back(cell);
  for (const Element::Node& node : element(cell.shape, Family::lagrange, mesh.geometry_degree).nodes()) {
    Point x{};
    for (int d = 0; d < mesh.dimension; ++d)
      x[d] = std::lerp(box.lower[d], box.upper[d], (at[d] + node.point[d]) / grid[d]);
    mesh.nodes.push_back(x);
  }
}

void apply_map(Mesh& mesh, const std::vector<Expression>& map) {
  const std::vector<Point> original = mesh.nodes;
  for (int d = 0; d < count(map); ++d) {
    const std::vector<double> moved = evaluate(map[d], original);
    for (std::size_t n = 0; n < moved.size(); ++n) {
      if (!std::isfinite(moved[n]))
        throw input_error("not a finite number at {}", format_point(original[n], mesh.dimension));
      mesh.nodes[n][d] = moved[n];
    }
  }
}

void refuse_fold(const Mesh& mesh) {
  const auto first_mirrored =
      std::find_if(mesh.cells.begin(), mesh.cells.end(), [](const Cell& cell) { return cell.mirrored; });
  const bool has_upright =
      std::any_of(mesh.cells.begin(), mesh.cells.end(), [](const Cell& cell) { return !cell.mirrored; });
  if (!mesh.communicator.any(has_upright)) return;
  mesh.communicator.agree([&] {
    if (first_mirrored == mesh.cells.end()) return;
    const Point centre = cell_centre(mesh, static_cast<int>(first_mirrored - mesh.cells.begin()));
    throw input_error("the box is folded over itself at {}", format_point(centre, mesh.dimension));
  });
}

}  // namespace

Mesh make_box(const Communicator& communicator, const Box& box) {
  Mesh mesh;
  mesh.communicator = communicator;
  mesh.dimension = count(box.cells);
  mesh.geometry_degree = box.map.empty() ? 1 : box.map_degree;
  mesh.shapes = {tensor_shape(mesh.dimension)};
  Index grid = {1, 1, 1};
  std::copy(box.cells.begin(), box.cells.end(), grid.begin());
  mesh.grid = grid;
  for (int side = 0; side < 2 * mesh.dimension; ++side) {
    mesh.facet_groups.push_back(
        {"xyz"[side / 2] + std::string(side % 2 == 0 ? "min" : "max"), side + 1, {side + 1}});
  }
  const auto [begin, extent] = block_of_rank({{}, grid}, communicator.rank(), communicator.size());
  for (GlobalIndex k = 0; k < GlobalIndex{extent[0]} * extent[1] * extent[2]; ++k) {
    const Index at = grid_position(extent, k);
    add_cell(mesh, box, grid, {begin[0] + at[0], begin[1] + at[1], begin[2] + at[2]});
  }
  if (!box.map.empty()) communicator.agree([&] { apply_map(mesh, box.map); });
  examine_cells(mesh);
  refuse_fold(mesh);
  return mesh;
}

std::array<int, 3> grid_position(const std::array<int, 3>& grid, GlobalIndex id) {
  return {static_cast<int>(id % grid[0]), static_cast<int>(id / grid[0] % grid[1]),
          static_cast<int>(id / grid[0] / grid[1])};
}

}  // namespace lsfem
