#include "api/state.hpp"

#include <algorithm>

#include "api/solution_fields.hpp"
#include "base/text.hpp"
#include "expression/cell_data.hpp"
#include "system/physical.hpp"

namespace lsfem::detail {
namespace {

int systems_made = 0;

const Group* group_among(const std::vector<Group>& groups, const Domain& domain, const std::string& name) {
  const auto is_meant = [&](const Group& group) {
    return group.is_called(name) || to_integer(name) == group.number;
  };
  const auto found = std::ranges::find_if(groups, is_meant);
  if (found == groups.end() || std::ranges::any_of(domain.boundary.parts(), is_meant)) return nullptr;
  refuse_left_out(*found, "group");
  return &*found;
}

}  // namespace

const Group* point_group(const Domain& domain, const std::string& name) {
  return group_among(domain.mesh.point_groups, domain, name);
}

const Group* curve_group(const Domain& domain, const std::string& name) {
  return group_among(domain.mesh.curve_groups, domain, name);
}

void check_call() {
  if (is_in_function)
    throw input_error("a function() must not call lsfem; Solution::data() gives a solution as data");
  if (!petsc_is_running())
    throw system_error("MPI or PETSc has ended; end them after the last call of lsfem");
}

void refuse_local_refinement(const MeshState& place) {
  const Mesh& mesh = place.domain->mesh;
  if (place.source->has_splines || (mesh.patchwork && !mesh.periodicity))
    throw input_error("splines and NURBS geometries cannot be refined locally");
}

int part_with_facets(const Domain& domain, const std::string& name, bool for_condition) {
  if (const bool is_point = point_group(domain, name) != nullptr;
      is_point || curve_group(domain, name) != nullptr)
    throw input_error("'{}' is a group of {}, which have no area for this condition", name,
                      is_point ? "points" : "curves");
  const int part = find_group(domain.boundary.parts(), name, "boundary");
  if (for_condition && domain.boundary.is_periodic(part))
    throw input_error("'{}' is periodic, and so takes no condition", name);
  if (domain.boundary.total(part) > 0) return part;
  if (domain.mesh.radial)
    throw input_error("'{}' has no facet beside the axis, which takes no condition", name);
  throw input_error(
      "'{}' has no facet: it is collapsed, or the cells beside it are in no physical group and so were not "
      "saved",
      name);
}

SystemState::SystemState(MeshState place, std::shared_ptr<ProgramInput> from_user)
    : mesh(std::move(place)),
      id(++systems_made),
      posed{mesh.domain.get(), fields_on(mesh.domain->mesh)},
      balances{mesh.domain.get(), posed.fields},
      problem{mesh.domain, posed.fields},
      input(std::move(from_user)) {}

MeshState MeshState::with_refinements(int times, const Basis& basis) const {
  if (times > 0 || !source->is_as_read()) return with(source->make_mesh(times, basis));
  return with(std::shared_ptr<const Mesh>(source, &source->file_mesh));
}

MeshState MeshState::with(std::shared_ptr<const Mesh> cells) const {
  const auto fine = std::make_shared<Domain>(std::move(cells));
  for (const NamedBoundary& named : boundaries)
    in_context(named.origin, [&] { fine->boundary.add_part(named.name, named.test); });
  MeshState state = *this;
  state.domain = fine;
  return state;
}

void SystemState::on_facets(std::function<void(SystemState&)> action) {
  action(*this);
  actions_on_facets.push_back(std::move(action));
}

SystemState SystemState::moved_to(MeshState place) const {
  SystemState moved = *this;
  moved.mesh = std::move(place);
  for (const auto& data : cell_data) data->bring_to(moved.mesh.domain);
  moved.problem.domain = moved.mesh.domain;
  moved.posed.domain = moved.mesh.domain.get();
  moved.balances.domain = moved.mesh.domain.get();
  moved.balances.supports.clear();
  moved.statements.clear();
  moved.posed.fixed.clear();
  moved.posed.spoken_for.clear();
  std::erase_if(moved.posed.equations, [](const auto& equation) { return equation.sides.has_value(); });
  std::erase_if(moved.problem.integrals, [](const auto& integral) { return integral.sides.has_value(); });
  for (const auto& action : actions_on_facets) action(moved);
  return moved;
}

void SystemState::take_data(const std::shared_ptr<const CellData>& data) const {
  if (std::ranges::count(cell_data, data) > 0) return;
  data->bring_to(mesh.domain);
  cell_data.push_back(data);
}

void SystemState::check(const Scalar& quantity, bool on_boundary) const {
  const auto& [expression, system, leaves] = Access::of(quantity);
  if (system != 0 && system != id)
    throw input_error("this quantity belongs to another system; solution[quantity] takes its values there");
  for (const physical::Jet& jet : physical::jets_in(expression)) {
    if (!posed.fields.has_block(jet.block))
      throw input_error("this quantity holds a field that was added after the solve");
  }
  for (int d = 0; d < 3 && !on_boundary; ++d) {
    if (depends_on(expression, symbol::reference_normal(d)))
      throw input_error("normal() has a value only in conditions and integrals on the boundary");
  }
}

Expression SystemState::own(const Scalar& quantity, bool on_boundary) const {
  check(quantity, on_boundary);
  const Quantity& given = Access::of(quantity);
  holds_time |= depends_on(given.expression, symbol::time);
  Expression value = with_solutions_as_data(given);
  for (const auto& data : cell_data_in(value)) take_data(data);
  return value;
}

void SolutionState::check(const Scalar& quantity, bool on_boundary) const {
  system.check(quantity, on_boundary);
  if (!result.run.time && depends_on(Access::of(quantity).expression, symbol::time))
    throw input_error("a steady solution has no time");
}

std::vector<int> SystemState::members(const lsfem::Boundary& parts, bool for_condition) const {
  const Boundary& boundary = mesh.domain->boundary;
  std::vector<bool> is_member(boundary.all_sides().size());
  if (Access::names(parts).empty()) std::fill_n(is_member.begin(), boundary.sides().size(), true);
  for (const std::string& name : Access::names(parts)) {
    const int part = part_with_facets(*mesh.domain, name, for_condition);
    const auto own = for_condition ? boundary.members(part) : boundary.facing_out(part);
    if (!own)
      throw input_error(
          "'{}' has facets inside the domain, and no region touches them all, so it has no outward side",
          name);
    for (const int side : *own) is_member[side] = true;
  }
  for (const std::string& name : Access::excluded(parts)) {
    for (const int side : members(name, true)) is_member[side] = false;
  }
  std::vector<int> result;
  for (int side = 0; side < count(is_member); ++side) {
    if (is_member[side]) result.push_back(side);
  }
  return result;
}

std::vector<Side> SystemState::sides(const lsfem::Boundary& parts, bool for_condition) const {
  std::vector<Side> result;
  for (const int side : members(parts, for_condition))
    result.push_back(mesh.domain->boundary.all_sides()[side]);
  return result;
}

}  // namespace lsfem::detail
