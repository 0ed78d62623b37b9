#include "laws/supports.hpp"

#include "base/error.hpp"
#include "laws/corners.hpp"
#include "laws/policy.hpp"
#include "mesh/axis.hpp"
#include "projection/projector.hpp"
#include "study/data_check.hpp"

namespace lsfem::detail::laws {
namespace {

/// A point, or a line element with its nodes at the GLL points.
class Segment {
 public:
  Segment(std::span<const Point> nodes, double tolerance) : nodes_(count(nodes), 3), tolerance_(tolerance) {
    for (int k = 0; k < 3 * count(nodes); ++k) nodes_(k / 3, k % 3) = nodes[k / 3][k % 3];
    centre_ = nodes_.colwise().mean();
    reach_ = (nodes_.row(0) - nodes_.bottomRows(1)).norm() + tolerance;
  }

  /// By Gauss-Newton steps towards the nearest point.
  [[nodiscard]] bool holds(const Point& point) const {
    constexpr int steps = 8;
    const Eigen::RowVector3d x(point.data());
    if ((x - centre_).norm() > reach_) return false;
    if (nodes_.rows() == 1) return true;
    const Lagrange1D& basis =
        element(Shape::interval, Family::lagrange, static_cast<int>(nodes_.rows()) - 1).parts()[0].factors[0];
    double t = 0.5;
    for (int step = 0; step < steps; ++step) {
      const Eigen::Matrix<double, 2, 3> jets = basis.at(t).transpose() * nodes_;
      if ((x - jets.row(0)).norm() <= tolerance_) return true;
      t = std::clamp(t + (x - jets.row(0)).dot(jets.row(1)) / jets.row(1).squaredNorm(), 0.0, 1.0);
    }
    return false;
  }

 private:
  Eigen::MatrixX3d nodes_;
  double tolerance_;
  Eigen::RowVector3d centre_;
  double reach_;
};

}  // namespace

Point vertex_position(const Mesh& mesh, int cell, int vertex) {
  return mesh.cell_nodes(
      cell)[element(mesh.cells[cell].shape, Family::lagrange, mesh.geometry_degree).entity_nodes(vertex)[0]];
}

// Refinement keeps the cells' maps, so the new edges on a curve lie on its old elements.
std::vector<CellEntity> entities_on(const Mesh& mesh, const Support& support) {
  const double tolerance = policy::least_accuracy * bounding_box(mesh).longest_side();
  std::vector<Segment> segments;
  for (const int first : support.group.labels)
    segments.emplace_back(
        std::span(mesh.group_points).subspan(first, support.is_curve ? mesh.geometry_degree + 1 : 1),
        tolerance);
  const auto is_on = [&](const Point& point) {
    return std::ranges::any_of(segments, [&](const Segment& segment) { return segment.holds(point); });
  };
  std::unordered_map<GlobalIndex, bool> known;
  std::vector<CellEntity> found;
  for (int c = 0; c < count(mesh.cells); ++c) {
    const ReferenceCell& cell = reference_cell(mesh.cells[c].shape);
    const auto has_vertex = [&](int vertex) {
      const auto [entry, is_new] = known.try_emplace(mesh.cells[c].vertices[vertex]);
      if (is_new) entry->second = is_on(vertex_position(mesh, c, vertex));
      return entry->second;
    };
    for (int e = 0; e < count(cell.entities); ++e) {
      const std::vector<int>& ends = cell.entities[e].vertices;
      if (count(ends) > (support.is_curve ? 2 : 1)) break;
      if (std::ranges::all_of(ends, has_vertex) &&
          (count(ends) == 1 || is_on(place_in(mesh, c, cell.centre(e)))))
        found.push_back({c, e});
    }
  }
  if (!mesh.communicator.any(!found.empty()))
    throw input_error("'{}' touches no vertex of a cell; embed it in the geometry, and mesh again",
                      support.name);
  return found;
}

LocalVector mark_dofs(const Space& space, int block, const std::vector<CellEntity>& entities) {
  LocalVector marks(space.local_size());
  for (const auto& [cell, entity] : entities) {
    const CellKind kind = space.mesh().cells[cell].kind();
    for (const int node : space.element(kind, block).entity_nodes(entity))
      marks[space.cell_dofs(cell)[space.cell_offset(kind, block) + node]] = 1;
  }
  space.add_to_owners(marks, MPI_MAX);
  space.update_ghosts(marks);
  return marks;
}

void fix_marked(const LocalVector& marks, const LocalVector& values, FixedValues& fixed) {
  std::erase_if(fixed, [&](const FixedValue& entry) { return marks[entry.dof] > 0; });
  for (int dof = 0; dof < count(marks); ++dof) {
    if (marks[dof] > 0) fixed.push_back({dof, values.empty() ? 0 : values[dof]});
  }
}

EssentialConditions essential_conditions(const System& system,
                                         const std::vector<std::vector<CellEntity>>& entities,
                                         const Settings& settings) {
  const Mesh& mesh = system.domain->mesh;
  std::vector<Datum> data;
  EssentialConditions conditions;
  for (const auto& [name, block, part] : system.fixed) {
    data.push_back({"the value of " + name, system.fields.pull_back(part.value), part.sides});
    conditions.fixed[block].push_back({part.sides, data.back().value});
  }
  check_data(*system.domain, data, {}, projection_rules(mesh, settings.basis.degree, settings.lifting));
  conditions.adjust = [&](const Space& space, FixedValues& fixed) {
    for (const Pressure& pressure : system.pressures) {
      if (pressure.is_strict())
        keep_normal_components(system.fixed, system.fields, pressure.vector, space, fixed);
    }
    for (int k = 0; const Support& support : system.supports) {
      LocalVector values(space.local_size());
      if (!support.value.is(0))
        approximate(space, support.block, system.fields.pull_back(support.value), values);
      fix_marked(mark_dofs(space, support.block, entities[k++]), values, fixed);
    }
    for (const Law& law : system.laws) {
      if (!law.is_vector || !mesh.radial) continue;
      std::vector<Side> axis = system.domain->topology.boundary();
      std::erase_if(axis, [&](Side side) { return !is_on_axis(mesh, side); });
      const std::vector<bool> is_on = dofs_on(space, law.block + *mesh.radial, {axis});
      fix_marked({is_on.begin(), is_on.end()}, {}, fixed);
    }
  };
  return conditions;
}

}  // namespace lsfem::detail::laws
