// A table as a LaTeX tabular, which needs no package.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace lsfem::detail {

/// The first row has the titles, which may hold any text. Numbers in the other rows are set as mathematics.
std::string latex_table(const std::vector<std::vector<std::string>>& rows);

/// Whether a file that starts with this text came from `latex_table`.
bool starts_latex_table(std::string_view text);

}  // namespace lsfem::detail
