#include "base/local_transport.hpp"

#include <cstdlib>
#include <string>

namespace lsfem::detail {
namespace {

constexpr const char* messaging_layer = "OMPI_MCA_pml";

std::string from_environment(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

/// All ranks find the same, as they must: Open MPI refuses a job whose ranks take different layers.
bool is_alone_on_one_machine() {
  const std::string ranks = from_environment("OMPI_COMM_WORLD_SIZE");
  if (!ranks.empty())
    return ranks == from_environment("OMPI_COMM_WORLD_LOCAL_SIZE") &&
           from_environment("OMPI_NUM_APP_CTX") == "1";
  return from_environment("PMIX_RANK").empty() && from_environment("PMI_RANK").empty() &&
         from_environment("SLURM_PROCID").empty();  // no other launcher has started it
}

}  // namespace

LocalTransport::LocalTransport()
    : is_set_(from_environment(messaging_layer).empty() && from_environment("OMPI_MCA_mtl").empty() &&
              is_alone_on_one_machine()) {
  if (is_set_) setenv(messaging_layer, "ob1", 1);
}

LocalTransport::~LocalTransport() {
  if (is_set_) unsetenv(messaging_layer);
}

}  // namespace lsfem::detail
