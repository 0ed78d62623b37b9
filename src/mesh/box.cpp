#include "mesh/box.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/text.hpp"
#include "basis/element.hpp"
#include "mesh/geometry.hpp"
#include "mesh/patchwork.hpp"

namespace lsfem::detail {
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

/// The corners of the square or cube that each of its cells has as vertices. Kuhn's simplices are
/// the d! paths along edges from the lowest corner to the highest.
std::vector<std::vector<int>> pieces_of(Shape shape) {
  const ReferenceCell& reference = reference_cell(shape);
  if (is_tensor(shape)) return {reference.entities.back().vertices};
  std::vector<std::vector<int>> pieces;
  Index axes = {0, 1, 2};
  do {
    std::vector<int>& path = pieces.emplace_back(1, 0);
    for (int k = 0; k < reference.dimension; ++k) path.push_back(path.back() + (1 << axes[k]));
  } while (std::next_permutation(axes.begin(), axes.begin() + reference.dimension));
  return pieces;
}

void add_cell(Mesh& mesh, const Box& box, const Index& grid, const Index& at, const std::vector<int>& corners,
              GlobalIndex id) {
  Cell& cell = mesh.cells.emplace_back(Cell{.id = id, .shape = mesh.shapes[0]});
  const ReferenceCell& reference = reference_cell(cell.shape);
  const auto offset = [&](int v, int d) { return (corners[v] >> d) % 2; };
  for (int v = 0; v < count(corners); ++v) cell.vertices[v] = grid_vertex(grid, at, corners[v]);
  for (int wall = 0; wall < 2 * mesh.dimension; ++wall) {
    const int d = wall / 2;
    if (at[d] != wall % 2 * (grid[d] - 1)) continue;
    for (int f = 0; f < count(reference.facets); ++f) {
      const auto is_on_wall = [&](int v) { return offset(v, d) == wall % 2; };
      if (std::ranges::all_of(reference.entities[reference.facets[f].entity].vertices, is_on_wall))
        cell.facet_labels[f] = wall + 1;
    }
  }
  const std::vector<Element::Node>& nodes =
      element(cell.shape, Family::lagrange, mesh.geometry_degree).nodes();
  for (int n = 0; n < mesh.nodes_per_cell(); ++n) {
    Point& x = mesh.nodes.emplace_back();
    for (int d = 0; d < mesh.dimension; ++d) {
      double inside = 0;
      for (int axis = 0; axis < mesh.dimension; ++axis)
        inside += nodes[n % nodes.size()].point[axis] * offset(reference.axis_vertex(axis), d);
      x[d] = std::lerp(box.lower[d], box.upper[d], (at[d] + std::min(inside, 1.0)) / grid[d]);
    }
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

/// A map may mirror all cells, or none.
void refuse_fold(const Mesh& mesh, const std::vector<Cell>& unmapped) {
  const auto first = [&](bool turned) {
    int c = 0;
    while (c < count(unmapped) && (mesh.cells[c].mirrored != unmapped[c].mirrored) != turned) ++c;
    return c;
  };
  if (!mesh.communicator.any(first(false) < count(unmapped))) return;
  mesh.communicator.agree([&] {
    if (first(true) == count(unmapped)) return;
    throw input_error("the box is folded over itself at {}",
                      format_point(cell_centre(mesh, first(true)), mesh.dimension));
  });
}

void refuse_collapse(const Mesh& mesh) {
  // Of |det J| over its mean in the cell: above rounding, and below what a graded map gives.
  constexpr double singular_ratio = 1e-10;
  const std::vector<Side> walls = sides_where(mesh, [](int label) { return label > 0; });
  const Expression ratio = map_of(mesh).cell_measure / Expression::variable(symbol::mean_determinant);
  mesh.communicator.agree([&] {
    at_centres(mesh, walls, {{ratio, 0, 0}}, [&](Side side, const Point& value) {
      if (value[0] > singular_ratio) return;
      throw input_error(
          "the map is singular on a side of the box, at {}; keep away from that, or use a NURBS geometry, "
          "which may have collapsed sides",
          format_point(side_centre(mesh, side), mesh.dimension));
    });
  });
}

/// A map that grades the box with straight cells moves the knots. Under any other they stay even.
std::shared_ptr<Patchwork> patchwork_of(const Box& box) {
  auto patchwork = std::make_shared<Patchwork>(Patchwork{{Patchwork::Grid{}}, {}});
  for (int d = 0; d < count(box.cells); ++d) {
    Subdivided& line = patchwork->grids[0].lines[d];
    line.widths.assign(box.cells[d], 1);
    line.is_periodic = box.is_periodic[d];
    line.smoothness.assign(box.cells[d] - 1, Subdivided::smooth);
    if (box.map.empty() || box.map_degree > 1 || !is_separable(box.map)) continue;
    std::vector<Point> vertices(box.cells[d] + 1);
    for (int k = 0; k < count(vertices); ++k)
      vertices[k][d] = std::lerp(box.lower[d], box.upper[d], 1.0 * k / box.cells[d]);
    const std::vector<double> knots = evaluate(box.map[d], vertices);
    for (int k = 0; k < box.cells[d]; ++k) line.widths[k] = std::abs(knots[k + 1] - knots[k]);
  }
  return patchwork;
}

}  // namespace

bool is_separable(const std::vector<Expression>& map) {
  for (int d = 0; d < count(map); ++d) {
    if (variables(map[d]) != std::vector{d}) return false;
  }
  return true;
}

GlobalIndex grid_vertex(const std::array<int, 3>& grid, const std::array<int, 3>& at, int corner) {
  GlobalIndex vertex = 0;
  for (int d = 2; d >= 0; --d) vertex = vertex * (grid[d] + 1) + at[d] + (corner >> d) % 2;
  return vertex;
}

Mesh make_box(const Communicator& communicator, const Box& box) {
  Mesh mesh;
  mesh.communicator = communicator;
  mesh.dimension = count(box.cells);
  mesh.geometry_degree = box.map.empty() ? 1 : box.map_degree;
  mesh.shapes = {box.simplices ? simplex_shape(mesh.dimension) : tensor_shape(mesh.dimension)};
  Index grid = {1, 1, 1};
  std::copy(box.cells.begin(), box.cells.end(), grid.begin());
  if (is_tensor(mesh.shapes[0])) mesh.grid = grid;
  for (int side = 0; side < 2 * mesh.dimension; ++side) {
    mesh.facet_groups.push_back(
        {"xyz"[side / 2] + std::string(side % 2 == 0 ? "min" : "max"), side + 1, {side + 1}});
  }
  const auto [begin, extent] = block_of_rank({{}, grid}, communicator.rank(), communicator.size());
  const auto pieces = pieces_of(mesh.shapes[0]);
  for (GlobalIndex k = 0; k < GlobalIndex{extent[0]} * extent[1] * extent[2]; ++k) {
    Index at = grid_position(extent, k);
    for (int d = 0; d < 3; ++d) at[d] += begin[d];
    GlobalIndex id = count(pieces) * (at[0] + grid[0] * (at[1] + GlobalIndex{grid[1]} * at[2]));
    for (const std::vector<int>& corners : pieces) add_cell(mesh, box, grid, at, corners, id++);
  }
  if (box.for_splines) mesh.patchwork = patchwork_of(box);
  examine_cells(mesh);
  if (box.map.empty()) return mesh;
  const std::vector<Cell> unmapped = mesh.cells;
  communicator.agree([&] { apply_map(mesh, box.map); });
  examine_cells(mesh);
  refuse_fold(mesh, unmapped);
  refuse_collapse(mesh);
  return mesh;
}

std::array<int, 3> grid_position(const std::array<int, 3>& grid, GlobalIndex id) {
  return {static_cast<int>(id % grid[0]), static_cast<int>(id / grid[0] % grid[1]),
          static_cast<int>(id / grid[0] / grid[1])};
}

}  // namespace lsfem::detail
