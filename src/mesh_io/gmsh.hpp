// From a Gmsh .msh file, or from arrays, to a partitioned mesh, with curved cells, regions and boundary
// groups. Only rank 0 parses the file.
#pragma once

#include <string_view>

#include "base/console.hpp"
#include "mesh/mesh.hpp"
#include "mesh_io/file_sets.hpp"
#include "mesh_io/mesh_arrays.hpp"

namespace lsfem::detail {

/// Distributes the Gmsh file whose decoded text rank 0 has. The cells are the elements of the highest
/// dimension. Groups are the physical groups or, in a file that has none, the geometric entities. Collective.
/// Rank 0 also gets the file's `sets`, if it asks.
Mesh read_gmsh(const Communicator& communicator, std::string_view text, Console& console,
               std::vector<FileSet>* sets = nullptr);
/// The same, with the same checks, for the arrays of rank 0.
Mesh read_arrays(const Communicator& communicator, const MeshArrays& arrays, Console& console);

}  // namespace lsfem::detail
