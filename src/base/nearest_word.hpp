// Suggestions for a misspelt name, by the Damerau-Levenshtein distance.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace lsfem::detail {

/// The candidate that `word` is most likely a misspelling of, if any is close.
std::optional<std::string> nearest_word(std::string_view word, const std::vector<std::string>& candidates);

}  // namespace lsfem::detail
