// The boundary conditions of System.
#include <set>

#include "api/posing.hpp"
#include "api/solution_fields.hpp"
#include "base/text.hpp"
#include "lsfem/tensor.hpp"
#include "solver/boundary_facets.hpp"

namespace lsfem {
namespace {

using detail::Statement;

void remove_from(std::vector<Side>& list, const std::vector<Side>& sides) {
  const std::set<Side> taken(sides.begin(), sides.end());
  std::erase_if(list, [&](Side side) { return taken.contains(side); });
}

/// Takes the facets from the block's earlier conditions.
void add_fixed(SystemState& state, int block, const Expression& value, const std::vector<Side>& sides,
               const Boundary& boundary) {
  for (auto& earlier : state.posed.fixed) {
    if (earlier.block == block) remove_from(earlier.data.sides, sides);
  }
  state.posed.fixed.push_back(
      {state.posed.fields.block_name(block) + " on " + place(boundary), block, {sides, value}});
}

/// Takes the facets from the earlier conditions on the whole vector in H1 that starts at a block.
void release_vector(SystemState& state, int block, const std::vector<Side>& sides) {
  for (auto& earlier : state.posed.fixed) {
    if (earlier.vector == block) remove_from(earlier.data.sides, sides);
  }
  for (auto& earlier : state.posed.equations) {
    if (earlier.vector == block && earlier.sides) remove_from(*earlier.sides, sides);
  }
}

void add_statement(SystemState& state, const std::string& claim, const Boundary& boundary,
                   std::optional<detail::Condition> condition, std::vector<Expression> residuals = {}) {
  detail::add_statement(state, {claim, std::move(condition), std::move(residuals)}, boundary);
}

void add_boundary_equation(SystemState& state, const Vector& residual, const Boundary& boundary,
                           const Scalar& weight) {
  add_equation(state, {residual[0], residual[1], residual[2]}, weight, state.sides(boundary, true));
  const detail::first_order::System::Equation& added = state.posed.equations.back();
  add_statement(state,
                state.convection_diffusion ? "the program's boundary equation holds" : added.name + " holds",
                boundary, std::nullopt, added.residuals);
}

void add_contact(SystemState& state, const Scalar& conductance, const Boundary& surface) {
  if (!std::ranges::all_of(Access::of(conductance).leaves, detail::is_continuous))
    throw input_error(
        "the conductance in contact() holds a field of a solution that may differ between the two sides");
  add_statement(state, "the flux across is a conductance times the jump", surface,
                detail::Condition{false, 0, state.own(conductance, true), true});
}

void add_opening(SystemState& state, const Boundary& boundary) {
  add_statement(state, state.convection_diffusion ? "the flux is zero" : "nothing is asked", boundary,
                detail::Condition{.is_dirichlet = false});
}

/// Adds those of the names that are groups of points or curves, and returns the others.
std::optional<Boundary> add_supports(SystemState& state, int block, const Expression& value,
                                     const Boundary& boundary) {
  std::vector<std::string> others;
  for (const std::string& name : Access::names(boundary)) {
    const detail::Group* points = point_group(*state.mesh.domain, name);
    const detail::Group* group = points != nullptr ? points : curve_group(*state.mesh.domain, name);
    if (group == nullptr) others.push_back(name);
    if (group != nullptr)
      state.balances.supports.push_back({group->title(), block, *group, points == nullptr, value});
  }
  if (others.size() == Access::names(boundary).size()) return boundary;
  return others.empty() ? std::nullopt : std::optional(Boundary(others));
}

void fix_scalar(SystemState& state, const Scalar& field, const Scalar& value, const Boundary& boundary) {
  const int block = continuous_block(state, field, "fix");
  const Expression data = field_free(state, value, true, "fix");
  if (are_alike(data, detail::free_component())) return;
  const std::optional<Boundary> facets = add_supports(state, block, data, boundary);
  if (!facets) return;
  add_fixed(state, block, data, state.sides(*facets, true), *facets);
  add_statement(state, state.posed.fields.block_name(block) + " is fixed", *facets,
                detail::Condition{.value = data});
  state.statements.back().kind = Statement::Kind::fixed;
  state.statements.back().block = block;
}

void fix_vector(SystemState& state, const Vector& field, const Vector& value, const Boundary& boundary) {
  const int first = continuous_block(state, field[0], "fix");
  auto& fixed = state.posed.fixed;
  const std::size_t earlier = fixed.size();
  for (int d = 0; d < state.posed.domain->mesh.space_dimension(); ++d)
    fix_scalar(state, field[d], value[d], boundary);
  if (fixed.size() > earlier) release_vector(state, first, fixed.back().data.sides);
  for (std::size_t k = earlier; k < fixed.size(); ++k) fixed[k].vector = first;
}

void fix_normal_component(SystemState& state, const Vector& field, const Scalar& value,
                          const Boundary& boundary) {
  const Jet first = value_jet(state, field[0], "fix_normal");
  for (int d = 0; d < state.posed.domain->mesh.space_dimension(); ++d) {
    const Jet wanted = first.is_flux ? Jet{first.block, true, 1 + d} : Jet{first.block + d, false, 0};
    if (value_jet(state, field[d], "fix_normal").number() != wanted.number())
      throw input_error("fix_normal() needs a vector field as the system gave it");
  }
  const Expression outflow = field_free(state, value, true, "fix_normal");
  const std::vector<Side> sides = state.sides(boundary, true);
  const detail::Fields& fields = state.posed.fields;
  const Scalar residual = dot(field, normal()) - value;
  add_statement(
      state,
      "the normal component of " + fields.descriptions()[fields.field_of(first.block)].name + " is fixed",
      boundary, first.is_flux ? std::optional(detail::Condition{false, -outflow}) : std::nullopt,
      {state.own(residual, true)});
  if (first.is_flux) return add_fixed(state, first.block, outflow, sides, boundary);
  state.statements.back().kind = Statement::Kind::sliding;
  state.statements.back().block = first.block;
  state.statements.back().residuals.push_back(outflow);
  const detail::Mesh& mesh = state.posed.domain->mesh;
  const auto lists = by_normal(mesh, sides);
  release_vector(state, first.block, sides);
  for (int d = 0; d < state.posed.domain->mesh.space_dimension(); ++d) {
    add_fixed(state, first.block + d, outflow * detail::physical::normal(d), lists[d], boundary);
    state.posed.fixed.back().vector = first.block;
  }
  if (!mesh.communicator.any(!lists[3].empty())) return;
  add_equation(state, {residual}, 1, lists[3]);
  state.posed.equations.back().vector = first.block;
}

/// The block of the first row.
int tensor_block(const SystemState& state, const Tensor& field, const char* caller) {
  const int first = value_jet(state, field[0][0], caller).block;
  const int dimension = state.posed.domain->mesh.space_dimension();
  for (int k = 0; k < dimension * dimension; ++k) {
    if (value_jet(state, field[k / dimension][k % dimension], caller).number() !=
        Jet{first + k / dimension, true, 1 + k % dimension}.number())
      throw input_error("{}() needs a tensor field as the system gave it", caller);
  }
  return first;
}

/// On a facet whose normal is along an axis the other rows are fixed, and elsewhere it is a boundary
/// equation.
void fix_traction(SystemState& state, const Tensor& field, const Vector& value, const Boundary& boundary,
                  bool is_shear) {
  const char* caller = is_shear ? "fix_shear" : "fix_normal";
  const int first = tensor_block(state, field, caller);
  const detail::Mesh& mesh = state.posed.domain->mesh;
  const std::vector<Side> sides = state.sides(boundary, true);
  const auto lists = by_normal(mesh, sides);
  const std::string name = state.posed.fields.descriptions()[state.posed.fields.field_of(first)].name;
  release_vector(state, first, sides);
  for (int row = 0; row < mesh.space_dimension(); ++row) {
    std::vector<Side> held = sides;
    for (const int axis : {row, 3}) remove_from(held, is_shear ? lists[axis] : std::vector<Side>());
    add_fixed(state, first + row, field_free(state, value[row], true, caller), held, boundary);
    state.posed.fixed.back().vector = first;
  }
  add_statement(state, fmt::format("the {} part of {} is fixed", is_shear ? "shear" : "normal", name),
                boundary, std::nullopt);
  for (int row = 0; row < mesh.space_dimension(); ++row)
    state.statements.back().residuals.push_back(state.own(dot(field[row], normal()) - value[row], true));
  if (!is_shear || !mesh.communicator.any(!lists[3].empty())) return;
  const Vector miss = field * normal() - value;
  const Vector shear = miss - dot(miss, normal()) * normal();
  add_equation(state, {shear[0], shear[1], shear[2]}, 1, lists[3],
               fmt::format("the shear of {} on {}", name, place(boundary)));
  state.posed.equations.back().vector = first;
}

}  // namespace

void System::conservation_law(const std::string& name, const Vector& residual, const Boundary& boundary) {
  state_->on_facets([=](SystemState& state) {
    add_equation(state, {residual[0], residual[1], residual[2]}, 1, state.sides(boundary, true),
                 fmt::format("the {} on {}", name, place(boundary)));
    state.posed.equations.back().is_law = true;
    add_statement(state, name + " is balanced", boundary, std::nullopt,
                  state.posed.equations.back().residuals);
  });
}

void System::fix_normal(const Tensor& field, const Vector& value, const Boundary& boundary) {
  state_->on_facets([=](SystemState& state) { fix_traction(state, field, value, boundary, false); });
}

void System::fix_shear(const Tensor& field, const Vector& value, const Boundary& boundary) {
  state_->on_facets([=](SystemState& state) { fix_traction(state, field, value, boundary, true); });
}

void System::add_load(const Vector& field, const Vector& density, const Boundary& boundary) {
  state_->on_facets([=](SystemState& state) {
    Statement load = {.claim = "a load acts",
                      .kind = Statement::Kind::load,
                      .block = continuous_block(state, field[0], "add_load")};
    for (int d = 0; d < state.posed.domain->mesh.space_dimension(); ++d)
      load.residuals.push_back(state.own(density[d], true));
    detail::add_statement(state, load, boundary);
  });
}

void System::fix_at(const Scalar& field, const Scalar& value, const Point& point) {
  const int block = continuous_block(*state_, field, "fix_at");
  state_->posed.pins.push_back({fmt::format("the value of {} at {}", state_->posed.fields.block_name(block),
                                            detail::format_point(point, dimension())),
                                state_->own(field, false) - field_free(*state_, value, false, "fix_at"),
                                point});
}

void System::fix_mean(const Scalar& quantity, const Scalar& value) {
  const Expression own = state_->own(quantity, false);
  if (jets_in(state_->posed.fields.pull_back(own), detail::symbol::Role::state).empty())
    throw input_error("the quantity in fix_mean() holds no field");
  state_->posed.pins.push_back(
      {"the mean in fix_mean()", own - field_free(*state_, value, false, "fix_mean"), {}});
}

void System::boundary_equation(const Scalar& residual, const Boundary& boundary, const Scalar& weight) {
  boundary_equation(Vector(residual, 0), boundary, weight);
}

void System::boundary_equation(const Vector& residual, const Boundary& boundary, const Scalar& weight) {
  state_->on_facets([=](SystemState& state) { add_boundary_equation(state, residual, boundary, weight); });
}

void System::contact(const Scalar& conductance, const Boundary& surface) {
  state_->on_facets([=](SystemState& state) { add_contact(state, conductance, surface); });
}

void System::point_source(const Scalar& strength, const Point& point) {
  const Expression value = state_->own(strength, false);
  if (std::ranges::any_of(variables(value), [](int variable) { return variable != detail::symbol::time; }))
    throw input_error("the strength in point_source() may depend on the time alone");
  const auto number = value.constant();
  state_->problem.point_sources.push_back(
      {point, value, number ? fmt::format("{:g}", *number) : "a strength that varies", "point_source()"});
}

void System::leave_open(const Boundary& boundary) {
  state_->on_facets([=](SystemState& state) { add_opening(state, boundary); });
}

void System::fix(const Scalar& field, const Scalar& value, const Boundary& boundary) {
  state_->on_facets([=](SystemState& state) { fix_scalar(state, field, value, boundary); });
}

void System::fix(const Vector& field, const Vector& value, const Boundary& boundary) {
  state_->on_facets([=](SystemState& state) { fix_vector(state, field, value, boundary); });
}

void System::fix_normal(const Vector& field, const Scalar& value, const Boundary& boundary) {
  state_->on_facets([=](SystemState& state) { fix_normal_component(state, field, value, boundary); });
}

}  // namespace lsfem
