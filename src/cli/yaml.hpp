// Flattens a YAML options file, parsed by libyaml, to the names and values of a command line.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace lsfem::detail {

struct YamlOption {
  std::string name;
  std::string value;
  int line;
};

/// Reads options as PETSc means them in YAML: the keys of nested maps are joined by underscores, lists of
/// values by commas, `<<` merges, and keys that start with `$` are left out. Errors name the line.
std::vector<YamlOption> parse_yaml_options(std::string_view text);

}  // namespace lsfem::detail
