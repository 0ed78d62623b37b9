#define CATCH_CONFIG_RUNNER
#include <cstdlib>

#include "base/petsc.hpp"
#include "base/session.hpp"
#include "support/catch.hpp"

// Every rank runs every test, with the same seed, so collective calls stay in step.
int main(int argc, char** argv) {
  setenv("RC_PARAMS", "seed=1 max_success=12 noshrink=1", 0);
  const auto session = std::make_shared<lsfem::detail::Session>(std::vector<std::string>{argv[0]});
  const lsfem::detail::FaultScope scope(session->faults());
  return Catch::Session().run(argc, argv);
}
