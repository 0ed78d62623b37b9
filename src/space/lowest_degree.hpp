// The minimum rule for a function in H1: on each edge and face it has the lowest degree of the cells that
// touch that entity or a piece of it.
#pragma once

#include "space/dependencies.hpp"

namespace lsfem::detail {

/// The entity of the coarse cell that an entity of a fine side lies in, or is.
int coarse_entity_around(const Mesh& mesh, const IrregularSide& fine, int entity);

/// Constrains a block's dofs on the entities that do not hang. The others must have been set. Collective.
void tie_to_lowest_degrees(const Space& space, int block, Dependencies& dependencies);

}  // namespace lsfem::detail
