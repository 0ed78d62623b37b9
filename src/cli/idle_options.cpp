#include "cli/idle_options.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "cli/own_options.hpp"

namespace lsfem::detail {

void warn_of_idle_options(const Driver& driver, const Options& options, const Study& study,
                          Console& console) {
  const std::vector<Run>& runs = study.runs;
  for (const OptionSpec& own : driver.options) {
    if ((options.has(own.name) || !options.suffixes(own.name).empty()) &&
        !study.options_read.contains(own.name))
      console.warning(fmt::format(
          "-{} had no effect, for {}", own.name,
          own.name == "capacity" && driver.kind != Driver::Kind::system && !options.has("time_end")
              ? "the problem is steady without -time_end"
              : "the program did not read it"));
  }
  const Options ours = split_options(driver, options).lsfem;
  if (ours.has("gls_delta") && std::ranges::count(runs, "gls", &Run::method) == 0)
    console.warning("-gls_delta had no effect, for no run used -method gls");
  for (const char* name : {"flux", "functional"}) {
    if (ours.has(name) && std::ranges::all_of(runs, &std::string::empty, &Run::flux) && !runs.empty())
      console.warning(
          fmt::format("-{} had no effect, for -method {} solves for u alone", name, runs[0].method));
  }
  if (ours.has("solver") && has_petsc_option("pc_type"))
    console.warning("-solver had no effect, for -pc_type overrides it");

  const std::vector<std::string> read_at_the_end = {
      "log_view",     "log_view_memory", "log_all",       "log_summary", "log_mpe",
      "options_left", "options_view",    "options_table", "malloc_dump", "malloc_view",
      "malloc_test",  "memory_view",     "objects_dump",  "citations",   "mpi_linear_solver_server_view",
      "nox",          "nox_warning"};
  for (const auto& [name, value] : unused_petsc_options()) {
    if (std::ranges::count(read_at_the_end, name) > 0) continue;
    const auto nearest = nearest_option({}, name);
    console.warning(
        fmt::format("-{} had no effect: it is misspelt, or belongs to a solver that was not used{}", name,
                    nearest && *nearest != name ? "; did you mean -" + *nearest + "?" : ""));
  }
}

}  // namespace lsfem::detail
