#pragma once

#include <string>

#include "mesh/mesh.hpp"

namespace lsfem {

/// Reads a Gmsh file on rank 0 and distributes it. The cells are the elements of the highest dimension.
/// Groups are the physical groups or, in a file that has none, the geometric entities. Collective.
Mesh read_gmsh(const Communicator& communicator, const std::string& path);

}  // namespace lsfem
