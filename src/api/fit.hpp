// The entry of lsfem-fit.
#pragma once

#include "lsfem/run.hpp"

namespace lsfem::detail {

/// The `main` of lsfem-fit. It poses no system, so this is exported for that driver, but not published.
[[gnu::visibility("default")]] int run_fit(int argc, char** argv, const lsfem::Program& program);

}  // namespace lsfem::detail
