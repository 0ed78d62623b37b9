// A rank that leaves a script, by an exception or by sys.exit, must not leave the others waiting in a
// collective call. So each such call starts with a roll call: one reduction, in which every rank says whether
// it has left, or else which call it makes. A rank that has left keeps answering until all have, and those
// that still call get an error. So do all if their calls differ.
#pragma once

#include <mpi.h>

namespace lsfem::python {

/// Raises `AbandonedError` if a rank has left, as far as these ranks have had a session before. Collective.
void call_roll_if_known(MPI_Comm communicator);
/// Says that this rank has left, and waits so many seconds at most until all that share a session with it
/// have. MPI_Finalize waits for them without a limit.
void leave_all_ranks(double patience);

}  // namespace lsfem::python
