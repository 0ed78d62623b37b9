#pragma once

#include "mesh/mesh.hpp"

namespace lsfem {

/// Halves every cell, keeping its curved shape. Child k of cell i gets the id 2^d i + k. Collective.
Mesh refine(const Mesh& mesh);

}  // namespace lsfem
