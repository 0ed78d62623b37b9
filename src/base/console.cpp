#include "base/console.hpp"

#include <cstdio>
#include "base/interpreter.hpp"

namespace lsfem::detail {

Console Console::for_warnings(const Communicator& communicator) {
  Console console;
  console.only_warns_ = communicator.rank() == 0;
  return console;
}

void Console::line(const std::string& text) {
  silence_ = {};
  if (!speaks_) return;
  if (interpreter().print) return interpreter().print(text);
  std::puts(text.c_str());
  std::fflush(stdout);
}

void Console::warning(const std::string& text) {
  if (!warnings_.insert(text).second) return;
  line("warning: " + text);
  if (interpreter().warn && (speaks_ || only_warns_)) return interpreter().warn(text);
  if (only_warns_) std::fprintf(stderr, "warning: %s\n", text.c_str());
}

void Console::progress(const std::string& text) {
  // In seconds: long enough that a quick run prints its table alone.
  constexpr double patience = 3;
  if (silence_.seconds() > patience)
    line("  ... " + (progress_.empty() || text.empty() ? progress_ + text : progress_ + ": " + text));
}

}  // namespace lsfem::detail
