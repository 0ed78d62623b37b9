#pragma once

#include <span>
#include <string>
#include <vector>

#include "base/options.hpp"

namespace lsfem::detail {

/// Rewrites a command line (the program's name first) so that PETSc reads it as the user meant it.
/// PETSc takes a value such as -x^2 for a new option, drops stray words, and dies on options files
/// with a byte-order mark or an unquoted `1 + x`; so options files are expanded here. Needs no MPI.
std::vector<std::string> prepare_arguments(const std::vector<std::string>& arguments,
                                           const OptionTable& table);

/// The names and values in such words, without the program's name.
std::map<std::string, std::string> pair_up(std::span<const std::string> words);
/// The same for line of an options file.
std::map<std::string, std::string> parse_options(const std::string& line, const OptionTable& table);

}  // namespace lsfem::detail
