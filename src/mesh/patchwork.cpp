#include "mesh/patchwork.hpp"

#include <algorithm>

#include "base/disjoint_sets.hpp"
#include "base/error.hpp"
#include "basis/spline.hpp"
#include "mesh/box.hpp"
#include "mesh/geometry.hpp"

namespace lsfem::detail {
namespace {

Subdivided subdivide_direction(const NurbsPatch& patch, int direction, int parts) {
  const int degree = patch.degrees[direction];
  const std::vector<double>& knots = patch.knots[direction];
  Subdivided line{{}, {}, {}};
  for (int span = 0; span + degree < patch.size(direction); ++span) {
    const double begin = knots[span + degree];
    const double width = (knots[span + degree + 1] - begin) / parts;
    for (int part = 0; part < parts && width > 0; ++part) {
      if (!line.widths.empty())
        line.smoothness.push_back(part > 0 ? Subdivided::smooth : degree - span + line.pieces.back().span);
      line.widths.push_back(width);
      line.pieces.push_back({span, begin + part * width});
    }
  }
  return line;
}

void refuse_nonconforming(const Patchwork& patchwork, const Interface& interface, int dimension) {
  // Relative: above the error of knots that are written with few digits, and below a real mismatch.
  constexpr double knot_tolerance = 1e-4;
  for (int d = 0; d < dimension; ++d) {
    if (d == interface.first.side / 2) continue;
    const Subdivided& first = patchwork.grids[interface.first.patch].lines[d];
    Subdivided second = patchwork.grids[interface.second.patch].lines[interface.axes[d]];
    if (interface.reversed[d]) {
      std::ranges::reverse(second.widths);
      std::ranges::reverse(second.smoothness);
    }
    if (first.smoothness == second.smoothness &&
        as_vector(first.widths).normalized().isApprox(as_vector(second.widths).normalized(), knot_tolerance))
      continue;
    throw input_error(
        "patches {} and {} have different knots on their interface; they must conform, and where their "
        "directions are swapped, {} must be the same in both",
        interface.first.patch + 1, interface.second.patch + 1, Setting::cells);
  }
}

class CellMaker {
 public:
  CellMaker(Mesh& mesh, const Patchwork& patchwork)
      : mesh_(mesh), patchwork_(patchwork), nodes_(lobatto_rule(mesh.geometry_degree + 1).points) {
    for (const NurbsPatch& patch : patchwork.geometry.patches) labels_.push_back(patch.side_labels);
    const auto hide = [&](PatchSide side) { labels_[side.patch][side.side] = not_boundary; };
    for (const Collapse& collapse : patchwork.geometry.collapses) hide(collapse.side);
    for (const Interface& interface : patchwork.geometry.interfaces) {
      hide(interface.first);
      hide(interface.second);
    }
  }

  void add(GlobalIndex id) {
    const auto [index, at] = patchwork_.place(id);
    const Patchwork::Grid& grid = patchwork_.grids[index];
    const NurbsPatch& patch = patchwork_.geometry.patches[index];
    const std::array<int, 3> cells = grid.cells();
    Cell& cell = mesh_.cells.emplace_back(
        Cell{.id = id, .region_label = patch.region_label, .shape = mesh_.shapes[0]});
    for (int v = 0; v < 1 << mesh_.dimension; ++v)
      cell.vertices[v] = most_vertices * grid.first_id + grid_vertex(cells, at, v);
    for (int side = 0; side < 2 * mesh_.dimension; ++side) {
      if (at[side / 2] == side % 2 * (cells[side / 2] - 1)) cell.facet_labels[side] = labels_[index][side];
    }
    std::array<int, 3> spans{};
    std::array<const Matrix*, 3> values{};
    for (int d = 0; d < 3; ++d) {
      spans[d] = grid.lines[d].pieces[at[d]].span;
      values[d] = &at_nodes(index, d, at[d]);
    }
    for (int n = 0, size = count(nodes_); n < mesh_.nodes_per_cell(); ++n) {
      const WeightedPoint x =
          patch.combine(spans, {values[0]->col(n % size).data(), values[1]->col(n / size % size).data(),
                                values[2]->col(n / size / size).data()});
      Point& node = mesh_.nodes.emplace_back();
      for (int d = 0; d < mesh_.space_dimension(); ++d) node[d] = x[d] / x[3];
      if (mesh_.is_rational) mesh_.weights.push_back(x[3]);
    }
  }

 private:
  /// The patch's B-splines, with a column for each node of one layer of cells.
  const Matrix& at_nodes(int patch, int direction, int layer) {
    const auto [entry, is_new] = tables_.try_emplace({patch, direction, layer});
    if (is_new) {
      const Subdivided& line = patchwork_.grids[patch].lines[direction];
      std::vector<double> points = nodes_;
      for (double& t : points) t = line.pieces[layer].begin + t * line.widths[layer];
      entry->second =
          spline_values(patchwork_.geometry.patches[patch].window(direction, line.pieces[layer].span), points)
              .cast<double>()
              .transpose();
    }
    return entry->second;
  }

  Mesh& mesh_;
  const Patchwork& patchwork_;
  std::vector<double> nodes_;
  std::vector<std::array<int, most_facets>> labels_;
  std::map<std::array<int, 3>, Matrix> tables_;
};

}  // namespace

Patchwork::Place Patchwork::place(GlobalIndex id) const {
  const auto grid = std::ranges::upper_bound(grids, id, {}, &Grid::first_id) - 1;
  return {static_cast<int>(grid - grids.begin()), grid_position(grid->cells(), id - grid->first_id)};
}

Mesh make_patch_mesh(const Communicator& communicator, const NurbsGeometry& geometry,
                     const std::array<int, 3>& parts) {
  auto patchwork = std::make_shared<Patchwork>(Patchwork{{}, geometry});
  Mesh mesh;
  mesh.communicator = communicator;
  mesh.dimension = geometry.dimension;
  mesh.codimension = geometry.space_dimension - geometry.dimension;
  mesh.shapes = {tensor_shape(mesh.dimension)};
  mesh.regions = geometry.regions;
  mesh.facet_groups = geometry.boundaries;
  GlobalIndex total = 0;
  for (const NurbsPatch& patch : geometry.patches) {
    Patchwork::Grid& grid = patchwork->grids.emplace_back(Patchwork::Grid{total, {}});
    for (int d = 0; d < mesh.dimension; ++d) grid.lines[d] = subdivide_direction(patch, d, parts[d]);
    total += GlobalIndex{grid.cells()[0]} * grid.cells()[1] * grid.cells()[2];
    mesh.geometry_degree = std::max(mesh.geometry_degree, std::ranges::max(patch.degrees));
    mesh.is_rational |= std::ranges::any_of(
        patch.points, [&](const WeightedPoint& point) { return point[3] != patch.points[0][3]; });
  }
  check_room(mesh, static_cast<double>(total), communicator.memory());
  for (const Interface& interface : geometry.interfaces)
    refuse_nonconforming(*patchwork, interface, mesh.dimension);
  if (geometry.patches.size() == 1 && geometry.interfaces.empty() && geometry.collapses.empty())
    mesh.grid = patchwork->grids[0].cells();
  CellMaker maker(mesh, *patchwork);
  const auto begin = [&](int rank) { return share_begin(total, rank, communicator.size()); };
  for (GlobalIndex id = begin(communicator.rank()), end = begin(communicator.rank() + 1); id < end; ++id)
    maker.add(id);
  LocalSets joined(count(geometry.patches));
  for (const Interface& interface : geometry.interfaces)
    joined.join(interface.first.patch, interface.second.patch);
  const std::vector<int> pieces = joined.set_numbers();
  for (Cell& cell : mesh.cells) cell.piece = pieces[patchwork->place(cell.id).patch];
  mesh.pieces = 1 + std::ranges::max(pieces);
  mesh.patchwork = std::move(patchwork);
  examine_cells(mesh);
  return mesh;
}

}  // namespace lsfem::detail
