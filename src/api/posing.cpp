#include "api/posing.hpp"

#include "base/text.hpp"

namespace lsfem::detail {

/// It becomes a path in HDF5 and a key in summaries.
void check_name(const std::string& name, bool is_taken) {
  const auto is_plain = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c >= 0x80; };
  if (name.empty() || !std::ranges::all_of(name, is_plain))
    throw input_error("the name '{}' must consist of letters, digits and underscores", excerpt(name));
  if (is_taken) throw input_error("the name '{}' is given twice", name);
}

void check_field_name(const SystemState& state, const std::string& name) {
  check_name(name, std::ranges::any_of(state.posed.fields.outputs(), [&](const Fields::Output& field) {
               return field.name == name ||
                      (field.rank == 2 &&
                       (name == field.name + "_x" || name == field.name + "_y" || name == field.name + "_z"));
             }));
}

physical::Jet value_jet(const SystemState& state, const Scalar& field, const char* caller) {
  const Expression expression = state.own(field, false);
  const auto jet = expression.operation() == Operation::variable
                       ? physical::jet_of(static_cast<int>(expression.leaf()))
                       : std::nullopt;
  if (!jet || jet->is_derivative())
    throw input_error(
        "{}() needs a field as the system gave it, or a component that the mesh has; other conditions are a "
        "boundary_equation()",
        caller);
  return *jet;
}

int continuous_block(const SystemState& state, const Scalar& field, const char* caller) {
  const physical::Jet jet = value_jet(state, field, caller);
  if (jet.is_flux)
    throw input_error("{}() needs a field in H1, but {} is in H(div); fix_normal() prescribes its flux",
                      caller, state.posed.fields.block_name(jet.block));
  return jet.block;
}

Expression field_free(const SystemState& state, const Scalar& value, bool on_boundary, const char* caller) {
  Expression expression = state.own(value, on_boundary);
  if (!physical::jets_in(expression).empty())
    throw input_error(
        "the value in {}() must not hold a field; a condition that does is a boundary_equation()", caller);
  return expression;
}

void add_equation(SystemState& state, const std::vector<Scalar>& residuals, const Scalar& weight,
                  std::optional<std::vector<Side>> sides, const std::string& name) {
  first_order::System::Equation equation{
      name.empty() ? fmt::format("equation {}", state.posed.equations.size() + 1) : name,
      {},
      1,
      std::move(sides)};
  for (const Scalar& residual : residuals) {
    const Expression expression = state.own(residual, equation.sides.has_value());
    const Expression lowered = state.posed.fields.pull_back(expression);
    if (lowered.is(0)) continue;
    if (!std::isfinite(lowered.constant().value_or(0)))
      throw input_error("{} is not a finite number; look for a division by zero", equation.name);
    if (jets_in(lowered, symbol::Role::state).empty())
      throw input_error("{} has a component that holds no field", equation.name);
    equation.residuals.push_back(expression);
  }
  if (equation.residuals.empty()) throw input_error("{} holds no field", equation.name);
  equation.weight = state.own(weight, equation.sides.has_value());
  state.posed.equations.push_back(std::move(equation));
}

std::string place(const lsfem::Boundary& boundary) {
  const bool is_rest = !Access::excluded(boundary).empty();
  if (Access::names(boundary).empty()) return is_rest ? "the rest of the boundary" : "the whole boundary";
  return (is_rest ? "the rest of " : "") + join(Access::names(boundary), ", ");
}

void add_statement(SystemState& state, Statement statement, const lsfem::Boundary& boundary) {
  const Boundary& all = state.mesh.domain->boundary;
  statement.members = state.members(boundary, true);
  statement.where = place(boundary);
  if (Access::names(boundary).size() == 1 && Access::excluded(boundary).empty()) {
    statement.part = find_group(all.parts(), statement.where, "boundary");
    statement.where = all.parts()[statement.part].title();
  }
  for (const int side : statement.members) state.posed.spoken_for.push_back(all.all_sides()[side]);
  state.statements.push_back(std::move(statement));
}

Expression indicator(const Group& region) {
  Expression inside = 0;
  for (const int label : region.labels) inside += equal(Expression::variable(symbol::region), label);
  return inside;
}

}  // namespace lsfem::detail
