#include "api/make_run.hpp"
#include "app/plan.hpp"

namespace lsfem {
namespace detail {
namespace {

/// Sets the fields in H1 whose names the solution has too.
Guess guess_from(const SystemState& system, const SolutionState& start) {
  const Mesh& ours = system.posed.domain->mesh;
  const Mesh& theirs = start.run->domain().mesh;
  int relation = MPI_UNEQUAL;
  MPI_Comm_compare(ours.communicator.handle(), theirs.communicator.handle(), &relation);
  if (theirs.dimension != ours.dimension || (relation != MPI_IDENT && relation != MPI_CONGRUENT))
    throw input_error("the solution to start from has another dimension, or lives on other ranks");
  const std::vector<Family>& blocks = system.posed.fields.blocks();
  BlockFunctions functions;
  for (auto& [source, function] : continuous_blocks(start.run->space(), start.run->values())) {
    for (int block = 0; block < count(blocks); ++block) {
      if (blocks[block] == Family::lagrange && system.block_name(block) == start.system.block_name(source))
        functions.emplace(block, function);
    }
  }
  if (functions.empty())
    throw input_error("the solution to start from has no field in H1 with a name of this system");
  return guess_from(std::move(functions), "the start");
}

std::shared_ptr<const SolutionState> solved(const SystemState& system, const SolveOptions& options) {
  const MeshState& mesh = system.mesh;
  const Inputs inputs(Options({{"degree", std::to_string(options.degree)}}));
  const Settings settings = plan_runs(inputs, mesh.source->has_splines())[0].settings;
  mesh.source->check_size(mesh.refinements, settings.formulation.basis(),
                          unknowns_per_node(system.posed.fields.blocks(), mesh.domain->mesh.dimension));
  const std::shared_ptr<SingleRun> run = make_run(system, settings, Driver::Kind::system, options.verify);
  Console console = Console::for_warnings(mesh.session->communicator());
  run->solve(options.start ? guess_from(system, *Access::state(*options.start)) : Guess(), console);
  for (const Warning& doubt : run->doubts()) console.warning(doubt.text);
  return std::make_shared<const SolutionState>(
      SolutionState{system, run, {console.warnings().begin(), console.warnings().end()}});
}

}  // namespace
}  // namespace detail

Solution System::solve(const SolveOptions& options) const {
  return detail::Access::make<Solution>(
      detail::collectively(*state_->mesh.session, [&] { return detail::solved(*state_, options); }));
}

}  // namespace lsfem
