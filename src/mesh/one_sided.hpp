// Data may jump where u does, on a contact. A node there must take the limit from its own cell.
#pragma once

#include "expression/symbols.hpp"
#include "mesh/batch.hpp"

namespace lsfem::detail {

/// The jet of the test function that stands for a coordinate of the cell's centre.
constexpr int centre_jet(int direction) { return 1 + direction; }

/// The same function of the position, but with each test, sign, table and branch of atan2 decided just inside
/// the cell. The caller binds the `centre_jet`s.
Expression from_inside(const Expression& datum);

std::array<Pack, 3> centres_of(const Mesh& mesh, const Batch& batch);

}  // namespace lsfem::detail
