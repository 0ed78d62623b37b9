#include "support/transport.hpp"

#include "../../problems/transport.hpp"

namespace lsfem::detail::testing {

Driver transport() {
  Driver driver = driver_for(problems::transport::program(), problems::transport::pose);
  driver.program.name.clear();
  return driver;
}

}  // namespace lsfem::detail::testing
