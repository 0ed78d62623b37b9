#define CATCH_CONFIG_RUNNER
#include <cstdlib>

#include "base/petsc.hpp"
#include "support/catch.hpp"

// Every rank runs every test, with the same seed, so collective calls stay in step.
int main(int argc, char** argv) {
  setenv("RC_PARAMS", "seed=1 max_success=12 noshrink=1", 0);
  const lsfem::Session session({argv[0]});
  return Catch::Session().run(argc, argv);
}
