// Shortens the start of Open MPI on one machine. It tries the libraries of fast networks there too, and two
// of them sleep for 0.1 s each to time the processor's clock. That is longer than many solves.
#pragma once

#include "base/non_copyable.hpp"

namespace lsfem::detail {

/// While it lives, an Open MPI that starts takes its layer for shared memory, ob1, without trying others. It
/// does nothing if the environment names a layer, or if the job may have other machines or other programs. It
/// changes the environment, so it is for drivers alone.
class LocalTransport : NonCopyable {
 public:
  LocalTransport();
  ~LocalTransport();

 private:
  bool is_set_ = false;
};

}  // namespace lsfem::detail
