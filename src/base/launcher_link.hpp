// Shortens the end of a job that PMIx has launched, as Open MPI's are.
#pragma once

#include <string_view>

namespace lsfem::detail {

/// `MPI_Finalize` sends the launcher several short messages over TCP, and the first gets no reply. Nagle's
/// algorithm (RFC 896) holds the others until a delayed acknowledgement comes, 40 ms later. This turns it off
/// on this process's connection to the launcher, if it finds one. It is for drivers alone, once MPI runs.
void send_promptly_to_launcher();
/// The same for a server that PMIx names "NAME;tcp4://ADDRESS:PORT".
void send_promptly_to(std::string_view server);

}  // namespace lsfem::detail
