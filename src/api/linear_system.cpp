#include "api/linear_system.hpp"

#include <numeric>

#include "api/posed_problem.hpp"
#include "base/text.hpp"
#include "run/free_equations.hpp"

namespace lsfem {

struct detail::LinearSystemState {
  SystemState system;
  PosedProblem problem;
  FreeEquations equations;
};

LinearSystem detail::linear_system_of(const SystemState& system, const PosedProblem& problem,
                                      LocalVector state) {
  Console console = Console::for_warnings(system.mesh.session->communicator());
  return Access::make<LinearSystem>(std::make_shared<const LinearSystemState>(
      LinearSystemState{system, problem, free_equations(problem, std::move(state), console)}));
}

LinearSystem Solution::assemble() const {
  return detail::collectively(state_->session(), [&] {
    if (!state_->problem)
      throw detail::input_error("assemble() is for steady problems, but this solution is one in time");
    return linear_system_of(state_->system, *state_->problem, state_->result.state());
  });
}

LinearSystem::Matrix LinearSystem::matrix() const {
  const detail::FreeEquations& equations = state_->equations;
  return {equations.row_starts, equations.columns, equations.values};
}

std::span<const double> LinearSystem::right_side() const { return state_->equations.right_side; }
long long LinearSystem::size() const { return state_->equations.size; }
long long LinearSystem::first_row() const { return state_->equations.first_row; }

std::vector<long long> LinearSystem::dofs(const std::string& name) const {
  const detail::Fields& unknowns = state_->equations.unknowns;
  const std::vector<int>& starts = state_->equations.block_starts;
  const auto rows = [&](int first_block, int blocks) {
    std::vector<long long> all(starts[first_block + blocks] - starts[first_block]);
    std::iota(all.begin(), all.end(), starts[first_block]);
    return all;
  };
  std::vector<std::string> names;
  for (const detail::Fields::Description& field : unknowns.descriptions()) {
    if (names.emplace_back(field.name) == name) return rows(field.first_block, field.blocks);
    for (int block = field.first_block; block < field.first_block + field.blocks; ++block) {
      if (unknowns.block_name(block) == name) return rows(block, 1);
    }
  }
  throw detail::input_error("'{}' is no unknown of these equations, which are for {}", detail::excerpt(name),
                            detail::join(names, ", "));
}

std::span<const Point> LinearSystem::points() const {
  if (state_->problem.settings.basis.is_spline)
    throw detail::input_error("the dofs of splines are no values at points, so they have no points");
  return state_->equations.points;
}

Solution LinearSystem::solution(std::span<const double> values) const {
  const detail::Session& session = *state_->system.mesh.session;
  return detail::collectively(session, [&] {
    session.communicator().agree([&] {
      if (values.size() != right_side().size())
        throw detail::input_error("solution() needs a value for each of {} {} rows, but got {}",
                                  session.communicator().size() > 1 ? "one rank's" : "the",
                                  right_side().size(), values.size());
      if (!std::ranges::all_of(values, [](double value) { return std::isfinite(value); }))
        throw detail::input_error("solution() needs finite values");
    });
    const auto console =
        std::make_shared<detail::Console>(detail::Console::for_warnings(session.communicator()));
    detail::Result result = result_with(state_->problem, values, *console);
    for (const detail::Warning& warning : result.warnings) console->warning(warning.text);
    return detail::Access::make<Solution>(std::make_shared<const detail::SolutionState>(
        solution_of(state_->system, state_->problem, std::move(result), console)));
  });
}

}  // namespace lsfem
