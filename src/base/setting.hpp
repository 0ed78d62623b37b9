// The settings that messages name. Users write each in their own way: as an option, as a member of a struct
// in C++, or as a keyword in Python. A message takes a `Setting` as an argument, and the caller spells it.
#pragma once

#include <fmt/format.h>

#include <string>

#include "base/non_copyable.hpp"

namespace lsfem::detail {

// clang-format off
enum class Setting {
  mesh, cells, lower, upper, map, refine, mesh_scale, axisymmetric, periodic, subdomain,
  diffusion, velocity, reaction, source, capacity, dirichlet, robin, exact, initial, initial_file, param,
  degree, continuity, method, flux, functional, lifting, quadrature, solver, adapt_hp, adapt_tolerance, adapt_max_unknowns,
  time_start, time_end, time_step, time_tolerance, output_times,
  goal, goal_tolerance, sensitivity, modes,
  probe, condition, output, summary, function, error_constant
};
// clang-format on

/// Where the library takes a setting: the `name` of a member of `owner`, of a call, or else plain words.
struct LibraryName {
  std::string owner;
  std::string name;
};
[[gnu::visibility("default")]] LibraryName library_name(Setting setting);

using Spelling = std::string (*)(Setting);

/// Makes `spelled` use this spelling, for as long as the object lives. Null stands for that of C++.
class SpellingScope : NonCopyable {
 public:
  explicit SpellingScope(Spelling spelling);
  ~SpellingScope();

 private:
  Spelling outer_;
};

std::string spelled(Setting setting);

}  // namespace lsfem::detail

template <>
struct fmt::formatter<lsfem::detail::Setting> : fmt::formatter<std::string> {
  auto format(lsfem::detail::Setting setting, fmt::format_context& context) const {
    return fmt::formatter<std::string>::format(spelled(setting), context);
  }
};
