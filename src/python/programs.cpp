// Drivers: those of problems/, and a user's own.
#include "api/embedding.hpp"
#include "bindings.hpp"

#include "cli/embedding.hpp"
#include "problems/dcr.hpp"
#include "problems/elasticity.hpp"
#include "problems/fit.hpp"
#include "problems/flow.hpp"
#include "problems/poisson.hpp"
#include "problems/transport.hpp"

namespace lsfem::python {
namespace {

struct Driver {
  Program program;
  std::function<void(System&)> pose = {};  // none for a fit
};

Program program_of(const py::object& given) {
  const auto text = [](const py::handle& owner, const char* name) { return py::str(owner.attr(name)); };
  const auto number = [](const py::handle& owner, const char* name) {
    return owner.attr(name).attr("value").cast<int>();
  };
  Program program = {.name = text(given, "name"),
                     .description = text(given, "description"),
                     .kind = static_cast<Program::Kind>(number(given, "kind")),
                     .defaults = text(given, "defaults"),
                     .example = text(given, "example")};
  for (const py::handle option : given.attr("options"))
    program.options.push_back({text(option, "name"), text(option, "value"), text(option, "help"),
                               option.attr("choices").cast<std::vector<std::string>>()});
  for (const py::handle condition : given.attr("conditions"))
    program.conditions.push_back({text(condition, "name"),
                                  static_cast<Program::Condition::Value>(number(condition, "value")),
                                  text(condition, "help"), condition.attr("adds").cast<bool>()});
  return program;
}

}  // namespace

void bind_programs(py::module_& module) {
  py::class_<Driver>(module, "Driver")
      .def(py::init([](const py::object& given, const py::function& pose) {
        return Driver{program_of(given),
                      [pose](System& system) { call_back([&] { pose(detail::same_system(system)); }); }};
      }))
      .def("run",
           [](const Driver& driver, std::vector<std::string> words) {
             std::vector<char*> pointers;
             pointers.reserve(words.size());
             for (std::string& word : words) pointers.push_back(word.data());
             return run(static_cast<int>(pointers.size()), pointers.data(), driver.program, driver.pose);
           })
      .def("call", [](const Driver& driver, const std::vector<std::string>& words, const Session& session,
                      const std::optional<Mesh>& mesh, const std::map<std::string, Scalar>& quantities) {
        const auto [summary, last] =
            detail::call_driver(driver.program, driver.pose, words, session, mesh, quantities);
        return py::make_tuple(summary, last);
      });
  module.def("dimension_of_solutions", detail::dimension_of_solutions);
  using namespace problems;
  module.attr("drivers") = py::dict(
      "dcr"_a = Driver{dcr::program(), dcr::pose},
      "elasticity"_a = Driver{elasticity::program(), elasticity::pose},
      "flow"_a = Driver{flow::program(), flow::pose}, "poisson"_a = Driver{poisson::program(), poisson::pose},
      "transport"_a = Driver{transport::program(), transport::pose}, "fit"_a = Driver{fit::program()});
}

}  // namespace lsfem::python
