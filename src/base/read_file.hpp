// Reads a whole input file, up to a limit on its size.
#pragma once

#include <string>

namespace lsfem::detail {

/// In bytes: far above any options file, and small against memory if a wrong file is named.
inline constexpr std::size_t largest_text_file = std::size_t{1} << 24U;
/// The bytes of a file; an input error if it cannot be read, or has more than `most`.
std::string read_file(const std::string& path, std::size_t most = largest_text_file);

}  // namespace lsfem::detail
