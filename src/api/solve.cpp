#include "api/posed_problem.hpp"

namespace lsfem {
namespace detail {
namespace {

/// Sets the fields in H1 whose names the solution has too.
Guess guess_from(const SystemState& system, const SolutionState& start) {
  const Mesh& ours = system.posed.domain->mesh;
  const Mesh& theirs = start.result.domain().mesh;
  int relation = MPI_UNEQUAL;
  MPI_Comm_compare(ours.communicator.handle(), theirs.communicator.handle(), &relation);
  if (theirs.dimension != ours.dimension || (relation != MPI_IDENT && relation != MPI_CONGRUENT))
    throw input_error("the solution to start from has another dimension, or lives on other ranks");
  const std::vector<Family>& blocks = system.posed.fields.blocks();
  BlockFunctions functions;
  for (auto& [source, function] : continuous_blocks(start.result.space(), start.result.values)) {
    for (int block = 0; block < count(blocks); ++block) {
      if (blocks[block] == Family::lagrange &&
          system.posed.fields.block_name(block) == start.system.posed.fields.block_name(source))
        functions.emplace(block, function);
    }
  }
  if (functions.empty())
    throw input_error("the solution to start from has no field in H1 with a name of this system");
  return guess_from(std::move(functions), "the start");
}

std::shared_ptr<const SolutionState> solved(const SystemState& system, const SolveOptions& options) {
  const MeshState& mesh = system.mesh;
  const bool is_spline = mesh.source->has_splines;
  if (options.degree < 1 || options.degree > highest_basis_degree(is_spline))
    throw input_error("-degree: '{}' is not a whole number from 1 to {}", options.degree,
                      highest_basis_degree(is_spline));
  const Basis basis = {options.degree, is_spline, is_spline ? options.degree - 1 : 0};
  mesh.source->check_size(mesh.refinements, basis, system.posed.fields.blocks());
  const PosedProblem problem = pose_problem(system, {{basis}}, Driver::Kind::system, options.verify);
  Console console = Console::for_warnings(mesh.session->communicator());
  Result result = solve_problem(
      problem, options.start ? guess_from(system, *Access::state(*options.start)) : Guess(), console);
  for (const Warning& warning : result.warnings) console.warning(warning.text);
  return std::make_shared<const SolutionState>(
      SolutionState{system, std::move(result), {console.warnings().begin(), console.warnings().end()}});
}

}  // namespace
}  // namespace detail

Solution System::solve(const SolveOptions& options) const {
  return detail::Access::make<Solution>(
      detail::collectively(*state_->mesh.session, [&] { return detail::solved(*state_, options); }));
}

}  // namespace lsfem
