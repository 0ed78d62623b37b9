// Drivers: those of problems/, which are compiled in with `main` renamed, and a user's own.
#include "api/embedding.hpp"
#include "bindings.hpp"

int dcr_main(int, char**);
int elasticity_main(int, char**);
int fit_main(int, char**);
int flow_main(int, char**);
int poisson_main(int, char**);
int transport_main(int, char**);

namespace lsfem::python {
namespace {

struct Main {
  std::function<int(int, char**)> function;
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
                                  text(condition, "help")});
  return program;
}

}  // namespace

void bind_programs(py::module_& module) {
  py::class_<Main>(module, "Main")
      .def(py::init([](const py::object& given, const py::function& pose) {
        return Main{[program = program_of(given), pose](int count, char** arguments) {
          return run(count, arguments, program,
                     [pose](System& system) { call_back([&] { pose(detail::same_system(system)); }); });
        }};
      }))
      .def("run",
           [](const Main& main, std::vector<std::string> words) {
             std::vector<char*> pointers;
             pointers.reserve(words.size());
             for (std::string& word : words) pointers.push_back(word.data());
             return main.function(static_cast<int>(pointers.size()), pointers.data());
           })
      .def("call", [](const Main& main, const std::vector<std::string>& words, const Session& session) {
        const auto [summary, last] = detail::call_main(main.function, words, session);
        return py::make_tuple(summary, last);
      });
  module.attr("drivers") = py::dict("dcr"_a = Main{dcr_main}, "elasticity"_a = Main{elasticity_main},
                                    "fit"_a = Main{fit_main}, "flow"_a = Main{flow_main},
                                    "poisson"_a = Main{poisson_main}, "transport"_a = Main{transport_main});
}

}  // namespace lsfem::python
