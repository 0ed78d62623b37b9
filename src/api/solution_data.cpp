#include "api/solution_data.hpp"

#include <algorithm>

#include "space/cell_field.hpp"
#include "space/cell_function.hpp"

namespace lsfem::detail {
namespace {

constexpr const char* origin_of_solutions = "a solution's field";

CellField scalar_field(const Result& result, const CellFunction& function) {
  CellField field = {
      .mesh = result.domain().owner, .degree = function.degree, .is_rational = result.space().is_rational()};
  for (int c = 0; c < count(function.values); ++c) {
    Matrix& own = field.coefficients.emplace_back(function.values[c].size(), field.is_rational ? 2 : 1);
    own.col(0) = function.values[c];
    if (!field.is_rational) continue;
    own.col(0).array() *= function.weights[c].array();
    own.col(1) = function.weights[c];
  }
  return field;
}

CellField block_field(const Result& result, int block) {
  const Space& space = result.space();
  if (space.families()[block] == Family::lagrange)
    return scalar_field(result, cell_function(space, block, result.values));
  const std::vector<Vector> values = nodal_values(space, block, result.values);
  return {.mesh = result.domain().owner,
          .family = Family::raviart_thomas,
          .degree = space.degree(block),
          .components = space.mesh().space_dimension(),
          .is_vector = true,
          .coefficients = {values.begin(), values.end()}};
}

/// Jet k of block b has the number b (d + 1) + k. It is taken in space, and not on the reference cell.
Expression jet_as_data(const SolutionState& solution, int number) {
  if (solution.jets_as_data.contains(number)) return solution.jets_as_data.at(number);
  const int dimension = solution.result.space().mesh().dimension;
  const int index = number % (dimension + 1);
  CellField field = block_field(solution.result, number / (dimension + 1));
  field.components = index == 0 ? 1 : dimension;
  field.is_derivative = (field.family == Family::lagrange) == (index > 0);
  for (int jet = index == 0 ? number : number - index + 1;
       const Expression& component : as_data(std::move(field), origin_of_solutions))
    solution.jets_as_data[jet++] = component;
  return solution.jets_as_data.at(number);
}

/// The value of a variable of the geometry if the cell's map is the identity.
std::optional<Expression> on_unmapped_cell(int variable) {
  if (variable <= symbol::coordinate(2)) return Expression::variable(variable);
  if (variable >= symbol::jacobian(0, 0) && variable <= symbol::jacobian(2, 2))
    return (variable - symbol::jacobian(0, 0)) % 4 == 0 ? 1 : 0;
  if (variable == symbol::inverse_weight || variable == symbol::circumference) return 1;
  if (variable >= symbol::weight_slope(0) && variable <= symbol::weight_slope(2)) return 0;
  return std::nullopt;
}

/// Whether an expression on the reference cell holds nothing but the map, and jets that a `CellField` has.
bool holds_only_jets(const Expression& value, const Space& space) {
  const auto is_known = [&](int variable) {
    if (!symbol::is_jet(symbol::Role::state, variable)) return on_unmapped_cell(variable).has_value();
    const int block = (variable - symbol::first_jet) / (space.mesh().dimension + 1);
    return block < space.blocks();
  };
  return space.mesh().codimension == 0 && !holds_call(value) &&
         std::ranges::all_of(variables(value), is_known);
}

// A quantity in space does not depend on the cell's map. So its pull-back, with J = I and with the jets in
// space in the place of those on the reference cell, is the quantity itself. What holds more than that, such
// as an earlier state or the J of a surface, is interpolated on each cell.
Expression make_data(const SolutionState& solution, int variable) {
  const Result& result = solution.result;
  Expression value = result.fields.pull_back(Expression::variable(variable));
  if (value.constant()) return value;
  if (holds_only_jets(value, result.space())) {
    return substitute(value, [&](int number) -> std::optional<Expression> {
      if (!symbol::is_jet(symbol::Role::state, number)) return on_unmapped_cell(number);
      return jet_as_data(solution, number - symbol::first_jet);
    });
  }
  const Expression data = as_data(
      scalar_field(result, cell_interpolant(result.space(), result.values, value)), origin_of_solutions)[0];
  return variable == symbol::region ? Expression::make(Operation::floor, data + 0.5) : data;
}

}  // namespace

Expression variable_as_data(const SolutionState& solution, int variable) {
  if (!solution.variables_as_data.contains(variable))
    solution.variables_as_data.emplace(variable, make_data(solution, variable));
  return solution.variables_as_data.at(variable);
}

}  // namespace lsfem::detail
