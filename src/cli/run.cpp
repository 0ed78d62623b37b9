// Makes a driver of a user's program.
#include "lsfem/run.hpp"

#include <fmt/format.h>

#include <filesystem>

#include "base/text.hpp"
#include "cli/driver.hpp"

namespace lsfem {

detail::Driver detail::driver_for(const lsfem::Program& program, const std::function<void(System&)>& pose) {
  constexpr std::array kinds = {Driver::Kind::system, Driver::Kind::linear, Driver::Kind::nonlinear};
  const Driver::Kind kind = !pose ? Driver::Kind::fit : kinds.at(static_cast<int>(program.kind));
  Driver driver{program, kind, pose};
  if (program.description.empty())
    driver.program.description =
        kind == Driver::Kind::system ? "a first-order system" : "a convection-diffusion problem";
  for (const auto& [name, value, help, choices] : program.options) {
    const std::string text =
        value.empty() ? help : fmt::format("{}{}({})", help, help.empty() ? "" : " ", value);
    driver.options.push_back(
        {name, choices.empty() ? "VALUE" : join(choices, "|"), text, choices.empty() ? "REGION" : ""});
  }
  for (const auto& [name, value, help, adds] : program.conditions)
    driver.options.push_back(
        {name, std::array{"", "VALUE", "X,...", "X,...", "X,..."}.at(static_cast<int>(value)), help, "NAME"});
  return driver;
}

int run(int argc, char** argv, const Program& program, const std::function<void(System&)>& pose) {
  detail::Driver driver = detail::driver_for(program, pose);
  if (driver.program.name.empty() && argc > 0)
    driver.program.name = std::filesystem::path(argv[0]).filename().string();
  return run_driver(driver, argc, argv);
}

}  // namespace lsfem
