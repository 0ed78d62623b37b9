#include "lsfem/run.hpp"

#include <filesystem>

#include "api/fit.hpp"
#include "api/posed_problem.hpp"
#include "api/program.hpp"
#include "base/text.hpp"

namespace lsfem {
namespace {

std::optional<detail::Driver> caught;  // while it is there, a driver is put into it instead of being run

int run_or_hand_over(detail::Driver driver, int argc, char** argv) {
  if (!caught) return run_driver(driver, argc, argv);
  caught = std::move(driver);
  return 0;
}

}  // namespace

detail::Driver detail::driver_of(const std::function<int(int, char**)>& main) {
  caught.emplace();
  main(0, nullptr);
  return std::exchange(caught, {}).value_or(Driver());
}

detail::Driver detail::driver_for(const lsfem::Program& program, const std::function<void(System&)>& pose) {
  constexpr std::array kinds = {Driver::Kind::system, Driver::Kind::linear, Driver::Kind::nonlinear};
  const Driver::Kind kind = kinds.at(static_cast<int>(program.kind));
  const char* subject =
      kind == Driver::Kind::system ? "a first-order system" : "a convection-diffusion problem";
  Driver driver{program.name, program.description.empty() ? subject : program.description, kind,
                program.example, program.defaults};
  for (const auto& [name, value, help, choices] : program.options) {
    const std::string text =
        value.empty() ? help : fmt::format("{}{}({})", help, help.empty() ? "" : " ", value);
    driver.options.push_back(
        {name, choices.empty() ? "VALUE" : join(choices, "|"), text, choices.empty() ? "REGION" : ""});
  }
  for (const auto& [name, value, help] : program.conditions)
    driver.options.push_back(
        {name, std::array{"", "VALUE", "X,..."}.at(static_cast<int>(value)), help, "NAME"});
  driver.pose = [=](const Site& site, const PlannedRun& planned) {
    auto state = std::make_shared<SystemState>(MeshState{site});
    state->program = program;
    auto system = Access::make<System>(std::move(state));
    site.session->communicator().agree([&] { pose(system); });
    PosedProblem problem = pose_problem(*Access::state(system), planned, kind,
                                        !site.inputs->has("verify") || site.inputs->flag("verify"));
    if (!problem.origin) problem.origin = Access::state(system);
    return problem;
  };
  return driver;
}

int run(int argc, char** argv, const Program& program, const std::function<void(System&)>& pose) {
  detail::Driver driver = detail::driver_for(program, pose);
  if (driver.name.empty() && argc > 0) driver.name = std::filesystem::path(argv[0]).filename().string();
  return run_or_hand_over(driver, argc, argv);
}

int detail::run_fit(int argc, char** argv, const lsfem::Program& program) {
  return run_or_hand_over({program.name, program.description, Driver::Kind::fit, program.example}, argc,
                          argv);
}

}  // namespace lsfem
