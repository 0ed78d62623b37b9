#include "run/initial_state.hpp"

#include "base/error.hpp"
#include "io/solution_file.hpp"
#include "system/physical.hpp"

namespace lsfem::detail {
namespace {

/// A polynomial of so many more degrees stands in for a rational function, to rounding on all but the
/// coarsest cells.
constexpr int degrees_for_nurbs = 4;

BlockFunctions stored_functions(const PosedProblem& problem, const std::string& path) {
  const Mesh& mesh = problem.domain->mesh;
  BlockFunctions functions;
  for (const Fields::Description& field : problem.fields.descriptions()) {
    for (int k = 0; k < field.blocks && field.family == Family::lagrange &&
                    !problem.settings.basis.lowered[field.first_block];
         ++k) {
      const CellFunction& function = functions[field.first_block + k] =
          read_field(mesh.communicator, path, field.name, k, field.blocks);
      refuse_other_dimension(function.mesh, mesh);
    }
  }
  return functions;
}

/// Its interpolant on each cell, which is the function itself if that is of the same space.
Remap interpolated(CellFunction function, const Space& space, const std::string& origin, bool conserves) {
  const int degree =
      std::min(space.degree() + (space.is_rational() ? degrees_for_nurbs : 0), highest_degree(space.mesh()));
  const auto nodal = std::make_shared<Space>(
      space.mesh(), space.topology(), std::vector{Family::lagrange},
      Basis{.degree = degree, .continuity = conserves ? -1 : 0, .contacts = space.basis().contacts});
  const auto values = std::make_shared<LocalVector>(nodal->local_size());
  guess_from({{0, function}}, origin)(*nodal, *values);
  if (conserves) match_integrals(*nodal, function, *values);
  return {std::move(function), cell_function(*nodal, 0, *values),
          given(nodal, values, block_value(space.mesh().dimension, 0)), conserves};
}

}  // namespace

InitialState initial_state(const PosedProblem& problem, BlockFunctions start, const Space& space,
                           double time) {
  const Domain& domain = *problem.domain;
  std::string origin = "the start";
  InitialState initial = {{nullptr, problem.initial}, LocalVector(space.local_size())};
  if (const std::string& path = problem.start_file; !path.empty() && start.empty()) {
    origin = fmt::format("{} {}", Setting::initial_file, path);
    start = in_context(origin, [&] { return stored_functions(problem, path); });
    initial.data.bounds = in_context(origin, [&] { return read_bounds(space.communicator(), path); });
  }
  initial.data.data.insert(problem.exact.begin(), problem.exact.end());
  for (auto& [variable, value] : initial.data.data) value = at_time(value, time);
  for (int block = 0; block < space.blocks() && block < count(problem.fields.blocks()); ++block) {
    const int variable = physical::Jet{block, false, 0}.number();
    if (problem.fields.blocks()[block] != Family::lagrange) continue;
    if (start.contains(block)) {
      Remap remap = interpolated(start.at(block), space, origin, problem.goes_on);
      initial.data.data[variable] = remap.value;
      if (block == 0) initial.remap = std::move(remap);
      guess_from({{block, start.at(block)}}, origin)(space, initial.guess);
    } else if (initial.data.data.contains(variable)) {
      const Expression value = problem.fields.pull_back(initial.data.data[variable]);
      check_data(domain,
                 {{problem.initial_name.empty() ? "the initial " + problem.fields.block_name(block)
                                                : problem.initial_name,
                   value}},
                 rules_of(equation_rule(domain.mesh, problem.settings)), {});
      approximate(space, block, select(less(abs(value), HUGE_VAL), value, 0), initial.guess);
    }
  }
  return initial;
}

}  // namespace lsfem::detail
