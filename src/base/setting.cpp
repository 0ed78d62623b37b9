#include "base/setting.hpp"

#include <utility>

namespace lsfem::detail {
namespace {

thread_local Spelling current_spelling = nullptr;

}  // namespace

LibraryName library_name(Setting setting) {
  switch (setting) {
    case Setting::mesh: return {"Mesh", "read()"};
    case Setting::cells: return {"Box", "cells"};
    case Setting::lower: return {"Box", "lower"};
    case Setting::upper: return {"Box", "upper"};
    case Setting::map: return {"Box", "map"};
    case Setting::refine: return {"Mesh", "refined()"};
    case Setting::mesh_scale: return {"Mesh", "scaled()"};
    case Setting::axisymmetric: return {"Mesh", "axisymmetric()"};
    case Setting::periodic: return {"Mesh", "periodic()"};
    case Setting::subdomain: return {"Mesh", "subdomain()"};
    case Setting::diffusion: return {"", "the diffusion"};
    case Setting::velocity: return {"", "the velocity"};
    case Setting::reaction: return {"", "the reaction"};
    case Setting::source: return {"", "the source"};
    case Setting::capacity: return {"", "the capacity"};
    case Setting::dirichlet: return {"", "fix()"};
    case Setting::robin: return {"", "boundary_equation()"};
    case Setting::exact: return {"", "exact()"};
    case Setting::initial: return {"", "guess() or initial()"};
    case Setting::initial_file: return {"SolveOptions", "start"};
    case Setting::param: return {"", "a driver's constant"};
    case Setting::degree: return {"SolveOptions", "degree"};
    case Setting::continuity: return {"", "splines of continuity"};
    case Setting::method: return {"SolveOptions", "method"};
    case Setting::solver: return {"SolveOptions", "solver"};
    case Setting::adapt_hp: return {"Adapt", "hp"};
    case Setting::adapt_tolerance: return {"Adapt", "tolerance"};
    case Setting::adapt_max_unknowns: return {"Adapt", "max_unknowns"};
    case Setting::time_start: return {"Time", "start"};
    case Setting::time_end: return {"Time", "end"};
    case Setting::time_step: return {"Time", "step"};
    case Setting::time_tolerance: return {"Time", "tolerance"};
    case Setting::output_times: return {"Time", "outputs"};
    case Setting::goal: return {"SolveOptions", "goals"};
    case Setting::goal_tolerance: return {"Adapt", "goal_tolerance"};
    case Setting::sensitivity: return {"SolveOptions", "sensitivities"};
    case Setting::modes: return {"", "eigenpairs()"};
    case Setting::probe: return {"SolveOptions", "probes"};
    case Setting::output: return {"", "write()"};
    case Setting::summary: return {"", "the summary"};
    case Setting::lifting: return {"", "a driver with the lifting"};
    default: return {"", "a setting"};  // of the drivers alone, so that no message of the library has it
  }
}

SpellingScope::SpellingScope(Spelling spelling) : outer_(std::exchange(current_spelling, spelling)) {}
SpellingScope::~SpellingScope() { current_spelling = outer_; }

std::string spelled(Setting setting) {
  if (current_spelling != nullptr) return current_spelling(setting);
  const auto [owner, name] = library_name(setting);
  return owner.empty() ? name : owner + "::" + name;
}

}  // namespace lsfem::detail
