// The options that describe a domain: a box, or a mesh file, and the boundaries of -boundary_NAME.
#pragma once

#include "api/state.hpp"
#include "cli/inputs.hpp"

namespace lsfem::detail {

/// Gives `place` its source, unless it has one, and applies the options to that. It reads the mesh file, but
/// makes no cells yet. Collective, as is the next.
MeshState read_domain(MeshState place, Inputs& inputs, Console& console);

/// With the cells of one run, for -refine N.
MeshState mesh_for_run(MeshState place, int refine, const Basis& basis);

}  // namespace lsfem::detail
