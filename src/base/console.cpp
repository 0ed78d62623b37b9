#include "base/console.hpp"

#include <cstdio>

namespace lsfem {

void Console::line(const std::string& text) {
  silence_ = {};
  if (!speaks_) return;
  std::puts(text.c_str());
  std::fflush(stdout);
}

void Console::warning(const std::string& text) {
  if (warnings_.insert(text).second) line("warning: " + text);
}

void Console::progress(const std::string& text) {
  constexpr double patience = 3;
  if (silence_.seconds() > patience) line("  ... " + text);
}

}  // namespace lsfem
