#include "api/embedding.hpp"

#include "api/program.hpp"
#include "api/state.hpp"
#include "io/summary.hpp"

namespace lsfem::detail {

Called call_main(const std::function<int(int, char**)>& main, const std::vector<std::string>& arguments,
                 const lsfem::Session& session) {
  const auto& ranks = Access::state(session);
  const auto console = std::make_shared<Console>(ranks->communicator());
  std::optional<SolutionState> last;
  Driver driver = driver_of(main);
  driver.example.clear();
  driver.keep = [&](const PosedProblem& problem, Result result) {
    last.emplace(SolutionState{
        *std::static_pointer_cast<const SystemState>(problem.origin), std::move(result), {}, console});
  };
  const std::vector<Run> runs = collectively(
      *ranks, [&] { return call_driver(driver, arguments, ranks, *console); }, false);
  if (!last) return {summary_json(runs), {}};
  last->warnings.assign(console->warnings().begin(), console->warnings().end());
  last->result.run = runs.back();
  return {summary_json(runs),
          Access::make<Solution>(std::make_shared<const SolutionState>(std::move(*last)))};
}

std::vector<NamedQuantity> quantities_of(const Solution& solution) {
  const SolutionState& state = *Access::state(solution);
  std::vector<NamedQuantity> all;
  for (const Fields::Output& output : state.result.fields.outputs()) {
    all.push_back({output.name, output.rank, {}});
    for (const Expression& component : output.components)
      all.back().components.push_back(Access::scalar(component, state.system.id));
  }
  return all;
}

std::string summary_of(const Solution& solution) {
  return summary_json({Access::state(solution)->result.run});
}

bool is_shared(const Solution& solution) { return Access::state(solution).use_count() > 1; }

lsfem::System same_system(const lsfem::System& system) {
  return Access::make<lsfem::System>(Access::state(system));
}

MPI_Comm communicator_of(const lsfem::Session& session) {
  return Access::state(session)->communicator().handle();
}

void refuse_untimely_call() { check_call(); }

void end_sessions() { Session::end_petsc(); }

}  // namespace lsfem::detail
