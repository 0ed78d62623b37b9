// What the Python module needs beyond the public headers. It is exported for that module, but not published.
#pragma once

#include "base/interpreter.hpp"
#include "lsfem/system.hpp"
#include "mesh_io/mesh_arrays.hpp"

#pragma GCC visibility push(default)
namespace lsfem::detail {

/// From the arrays of rank 0. Collective.
lsfem::Mesh mesh_from_arrays(const lsfem::Session& session, const MeshArrays& arrays);

/// Each field and derived output, with 1, 3 or 9 components; a tensor's row by row.
struct NamedQuantity {
  std::string name;
  int rank;
  std::vector<Scalar> components;
};
std::vector<NamedQuantity> quantities_of(const Solution& solution);
std::string summary_of(const Solution& solution);

/// Whether anything else holds the solution, such as a quantity.
bool is_shared(const Solution& solution);

/// That of the space of the solutions whose fields it holds, or 0 if it holds none.
int dimension_of_solutions(const Scalar& quantity);

/// A second handle to the same system.
lsfem::System same_system(const lsfem::System& system);
MPI_Comm communicator_of(const lsfem::Session& session);
/// Throws what a collective call would, from a `function` or after the end of MPI.
void refuse_untimely_call();
/// Ends PETSc and MPI, if a session has started them, whatever objects are left. Collective.
void end_sessions();

}  // namespace lsfem::detail
#pragma GCC visibility pop
