#include "cli/driver.hpp"

#include <petscsnes.h>

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <optional>

#include "api/solution_fields.hpp"
#include "base/error.hpp"
#include "base/huge_pages.hpp"
#include "base/local_transport.hpp"
#include "base/petsc.hpp"
#include "base/session.hpp"
#include "base/text.hpp"
#include "cli/command_line.hpp"
#include "cli/embedding.hpp"
#include "cli/idle_options.hpp"
#include "cli/option_table.hpp"
#include "cli/own_options.hpp"
#include "cli/petsc_option_table.hpp"
#include "cli/runs.hpp"
#include "cli/spelling.hpp"
#include "io/summary.hpp"

namespace lsfem::detail {
namespace {

void print_help(const Driver& driver, const OptionTable& table, Console& console) {
  console.line(fmt::format(
      "{0} solves {1}\nwith lsfem {2}.\n\nExample:\n  {0} {3}\n{4}{5}", driver.program.name,
      driver.program.description, LSFEM_VERSION,
      driver.program.example.empty() ? "-degree 2,4,6 -summary study.json" : driver.program.example,
      driver.program.defaults.empty() ? "" : "\nUnless they are given:\n  " + driver.program.defaults + "\n",
      help_text(table)));
}

void print_petsc_help(const Driver& driver, const Communicator& communicator, Console& console) {
  console.line("PETSc's solver options follow; -h leaves them out.");
  if (driver.kind != Driver::Kind::fit)
    console.line(help_text(petsc_option_table()) +
                 "\nPETSc's own list, with its defaults and not those of lsfem:");
  const DefaultOption help("help", "");
  Owned<SNES> solver;
  check(SNESCreate(communicator.handle(), solver.out()));
  check(SNESSetFromOptions(solver));
}

Options read_options(const Driver& driver, const OptionTable& table, const CommandLine& given,
                     Console& console) {
  for (const auto& entry : unused_petsc_options()) refuse_option_of_other_driver(driver, entry.first);
  Options options = Options::from_database(table);
  for (const auto& [name, value] : given.values()) options.set(name, std::string(trim(value)));
  const std::map<std::string, std::string>& values = options.values();
  if (!driver.program.example.empty() && std::none_of(values.begin(), values.end(), [&](const auto& entry) {
        return defines_problem(table, entry.first);
      })) {
    if (!given.empty_file().empty())
      throw input_error("{} holds no option, and no problem is given elsewhere", given.empty_file());
    console.line(fmt::format(
        "No problem is given, so this is the built-in example (-help lists the options):\n  {} {}\n",
        driver.program.name, driver.program.example));
    add_defaults(driver.program.example, table, options);
  }
  add_defaults(driver.program.defaults, table, options);
  return options;
}

Study solve_all(const Driver& driver, const CommandLine& given, const MeshState& place,
                const std::shared_ptr<Console>& console) {
  Options options = read_options(driver, option_table(driver), given, *console);
  if (place.refinements > 0) {
    if (options.has("refine")) throw input_error("refine is given both by the mesh and as a keyword");
    options.set("refine", std::to_string(place.refinements));
  }
  for (const std::string& warning : given.warnings()) console->warning(warning);
  Study study = run_all(driver, options, place, console, given.files());
  warn_of_idle_options(driver, options, study, *console);
  return study;
}

void follow(const Driver& driver, const CommandLine& given, const std::shared_ptr<const Session>& session) {
  const OptionTable table = option_table(driver);
  const auto values = given.petsc_values();
  const auto shared_console = std::make_shared<Console>(session->communicator());
  Console& console = *shared_console;
  if (values.contains("help") || values.contains("h")) {
    print_help(driver, table, console);
    if (values.contains("help")) print_petsc_help(driver, session->communicator(), console);
    return;
  }
  if (values.contains("version"))
    return console.line(fmt::format("lsfem {}, on PETSc {}.{}.{}", LSFEM_VERSION, PETSC_VERSION_MAJOR,
                                    PETSC_VERSION_MINOR, PETSC_VERSION_SUBMINOR));
  solve_all(driver, given, {session}, shared_console);
}

/// Only this rank may know of the fault. Catching it would run collective destructors, and wait for ever.
[[noreturn]] void on_uncaught_exception() {
  try {
    if (std::current_exception()) std::rethrow_exception(std::current_exception());
  } catch (const std::bad_alloc&) {
    abort_job(ExitStatus::other, "out of memory");
  } catch (const std::exception& error) {
    abort_job(ExitStatus::other, error.what());
  } catch (...) {
    abort_job(ExitStatus::other, "the program threw what is no std::exception");
  }
  std::abort();
}

}  // namespace

int run_driver(const Driver& driver, int argument_count, char** arguments) {
  const std::terminate_handler earlier = std::set_terminate(on_uncaught_exception);
  const SpellingScope spelling(option_for);
  const OptionTable table = option_table(driver);
  CommandLine given(table);
  std::vector<std::string> words;
  std::optional<Error> fault;  // reported once there is a rank 0
  try {
    check_own_options(driver);
    given.add_arguments({arguments + std::min(argument_count, 1), arguments + argument_count});
    words = given.petsc_words();
  } catch (const Error& error) {
    fault = error;
  }
  std::erase_if(
      words, [](const std::string& word) { return word == "-help" || word == "-h" || word == "-version"; });
  words.insert(words.begin(), argument_count > 0 ? arguments[0] : driver.program.name);
  std::shared_ptr<const Session> session;
  try {
    const bool is_guest = petsc_is_running();
    if (!is_guest) prefer_huge_pages();
    {
      const LocalTransport transport;
      session = std::make_shared<Session>(words);
    }
    if (!is_guest) std::signal(SIGPIPE, SIG_DFL);  // PETSc would answer `| head` with a trace
    const FaultScope scope(session->faults());
    session->communicator().agree([&] {
      if (fault) throw Error(*fault);
    });
    std::optional<OwnOptions> apart;  // from those of the program that started PETSc
    if (is_guest) apart.emplace(given.petsc_values());
    follow(driver, given, session);
  } catch (const Error& error) {
    fault = error;
  }
  std::set_terminate(earlier);
  if (fault && (!session || session->communicator().rank() == 0))
    std::fprintf(stderr, "error: %s\n", fault->what());
  return static_cast<int>(fault ? fault->status() : ExitStatus::solved);
}

Called call_driver(const lsfem::Program& program, const std::function<void(lsfem::System&)>& pose,
                   const std::vector<std::string>& arguments, const lsfem::Session& session,
                   const std::optional<lsfem::Mesh>& mesh, const std::map<std::string, Scalar>& quantities) {
  Driver driver = driver_for(program, pose);
  driver.program.example.clear();
  const MeshState place = mesh ? *Access::state(*mesh) : MeshState{Access::state(session)};
  const auto console = std::make_shared<Console>(place.session->communicator());
  Study study = collectively(*place.session, [&] {
    const SpellingScope spelling(option_for);
    const OptionTable table = option_table(driver);
    CommandLine given(table);
    place.session->communicator().agree([&] { given.add_arguments(arguments); });
    for (const auto& [name, quantity] : quantities) driver.data[name] = as_driver_data(Access::of(quantity));
    const OwnOptions apart(given.petsc_values());
    return solve_all(driver, given, place, console);
  });
  if (!study.last) return {summary_json(study.runs), {}};
  study.last->warnings.assign(console->warnings().begin(), console->warnings().end());
  study.last->result.run = study.runs.back();
  return {summary_json(study.runs),
          Access::make<Solution>(std::make_shared<const SolutionState>(std::move(*study.last)))};
}

}  // namespace lsfem::detail
