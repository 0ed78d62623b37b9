#include "lsfem/run.hpp"

#include <filesystem>

#include "api/system_run.hpp"
#include "app/driver.hpp"

namespace lsfem {
namespace {

using detail::Driver;

Driver describe(const Program& program, Driver::Kind kind, int argc, char** argv) {
  Driver driver{program.name, program.description, kind, program.example, program.defaults};
  if (driver.name.empty() && argc > 0) driver.name = std::filesystem::path(argv[0]).filename().string();
  if (driver.equation.empty()) driver.equation = "a first-order system";
  for (const auto& [name, value, help] : program.options)
    driver.options.push_back(
        {name, "VALUE", fmt::format("{}{}({})", help, help.empty() ? "" : " ", value), "REGION"});
  return driver;
}

}  // namespace

int run(int argc, char** argv, const Program& program, const std::function<void(System&)>& pose) {
  Driver driver = describe(program, Driver::Kind::system, argc, argv);
  driver.pose = [&](const detail::Site& site, const detail::Settings& settings) {
    auto state = std::make_shared<detail::SystemState>(
        detail::MeshState{site.session, site.inputs, site.source, site.refinements, {}, site.domain});
    for (const Program::Option& option : program.options) state->option_defaults[option.name] = option.value;
    auto system = detail::Access::make<System>(std::move(state));
    site.session->communicator().agree([&] { pose(system); });
    return std::make_unique<detail::SystemRun>(*detail::Access::state(system), settings,
                                               !site.inputs->has("verify") || site.inputs->flag("verify"));
  };
  return run_driver(driver, argc, argv);
}

int run(int argc, char** argv, const Program& program, BuiltIn problem) {
  constexpr std::array kinds = {Driver::Kind::diffusion, Driver::Kind::linear, Driver::Kind::nonlinear,
                                Driver::Kind::fit};
  return run_driver(describe(program, kinds.at(static_cast<int>(problem)), argc, argv), argc, argv);
}

}  // namespace lsfem
