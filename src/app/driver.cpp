#include "app/driver.hpp"

#include <petscsnes.h>

#include <algorithm>
#include <cstdio>
#include <optional>

#include "app/option_table.hpp"
#include "app/runs.hpp"
#include "base/command_line.hpp"
#include "base/error.hpp"
#include "base/petsc.hpp"
#include "base/text.hpp"

namespace lsfem {
namespace {

std::string example_text(const Driver& driver) {
  std::vector<std::string> words = driver.example;
  for (std::string& word : words) {
    if (word.find_first_of("()*^; ") != std::string::npos) word = fmt::format("\"{}\"", word);
  }
  return driver.name + " " + join(words, " ");
}

void print_help(const Driver& driver, const OptionTable& table, Console& console) {
  console.line(fmt::format("{} {} solves {}\n\nExample:\n  {}\n{}\nPETSc's solver options follow.",
                           driver.name, LSFEM_VERSION, driver.equation, example_text(driver),
                           help_text(table)));
  const DefaultOption help("help", "");
  Owned<SNES> solver;
  check(SNESCreate(PETSC_COMM_WORLD, solver.out()));
  check(SNESSetFromOptions(solver));
}

Options read_options(const Driver& driver, const OptionTable& table, Console& console) {
  for (const auto& entry : unused_petsc_options()) refuse_option_of_other_driver(driver, entry.first);
  Options options = Options::from_database(table);
  const std::map<std::string, std::string>& values = options.values();
  if (std::none_of(values.begin(), values.end(),
                   [&](const auto& entry) { return defines_problem(table, entry.first); })) {
    console.line(
        fmt::format("No problem is given, so this is the built-in example (-help lists the options):\n  {}\n",
                    example_text(driver)));
    for (std::size_t k = 0; k + 1 < driver.example.size(); k += 2)
      options.set_default(driver.example[k].substr(1), driver.example[k + 1]);
  }
  return options;
}

void warn_of_unused_options(Console& console) {
  for (const auto& [name, value] : unused_petsc_options()) {
    if (name.starts_with("ksp_") || name.starts_with("pc_") || name.starts_with("snes_") ||
        name.starts_with("mat_") || name.starts_with("condensed_") || name.starts_with("scalar_") ||
        name.starts_with("mg_coarse_")) {
      console.warning(
          fmt::format("-{} had no effect: it is misspelt, or belongs to a solver that was not used", name));
    }
  }
}

/// Only this rank may know of the fault. Catching it would run collective destructors, and wait for ever.
[[noreturn]] void on_uncaught_exception() {
  try {
    if (std::current_exception()) std::rethrow_exception(std::current_exception());
  } catch (const std::bad_alloc&) {
    abort_job(ExitStatus::other, "out of memory");
  } catch (const std::exception& error) {
    abort_job(ExitStatus::other, error.what());
  }
  std::abort();
}

}  // namespace

int run_driver(const Driver& driver, int argument_count, char** arguments) {
  std::set_terminate(on_uncaught_exception);
  const OptionTable table = option_table(driver.kind);
  std::vector<std::string> words(arguments, arguments + argument_count);
  std::optional<Error> fault;  // reported once there is a rank 0
  try {
    words = prepare_arguments(words, table);
  } catch (const Error& error) {
    fault = error;
    words.resize(1);
  }
  const bool wants_help =
      std::erase_if(words, [](const std::string& word) { return word == "-help" || word == "-h"; }) > 0;
  std::optional<Session> session;
  try {
    session.emplace(words);
    const Communicator world(PETSC_COMM_WORLD);
    Console console(world);
    world.agree([&] {
      if (fault) throw Error(*fault);
    });
    if (wants_help) {
      print_help(driver, table, console);
      return 0;
    }
    run_all(driver, read_options(driver, table, console), world, console);
    warn_of_unused_options(console);
    return 0;
  } catch (const Error& error) {
    if (!session || Communicator().rank() == 0) std::fprintf(stderr, "error: %s\n", error.what());
    return static_cast<int>(error.status());
  }
}

}  // namespace lsfem
