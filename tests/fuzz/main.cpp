// libFuzzer's entry point. LSFEM_FUZZ names the parser.
#include <cstdint>
#include <cstdlib>

#include "base/error.hpp"
#include "base/session.hpp"
#include "fuzz/parsers.hpp"

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const auto* const session = new lsfem::detail::Session({"fuzz", "-no_signal_handler"});
  static const char* const kind = std::getenv("LSFEM_FUZZ");
  if (kind == nullptr || session == nullptr) std::abort();
  try {
    lsfem::detail::testing::parse_as(kind, {data, data + size});
  } catch (const lsfem::Error& error) {
    if (error.status() != lsfem::ExitStatus::bad_input) throw;
  }
  return 0;
}
