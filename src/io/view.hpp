// Visualisation: the part of the solution file that XDMF readers such as ParaView show, with high-order
// fields resampled for linear cells.
#pragma once

#include <string>
#include <vector>

#include "io/hdf5_file.hpp"
#include "space/evaluator.hpp"

namespace lsfem::detail {

/// A scalar with one component, a vector with three, or a tensor with nine.
struct ViewField {
  std::string name;
  std::vector<Expression> components;
  bool is_derived = false;  // it is none of the unknowns
};

/// For a flux, which has no value at a node where the map is singular.
std::vector<Expression> zero_where_singular(const CellMap& map, std::vector<Expression> components);

/// Writes fields at every Lagrange node of every cell, with linear sub-cells between the nodes, to the
/// group /view. Cells do not share points, so jumps show. Returns the contents of their XDMF grid,
/// for a file that will be called `file_name`. Collective.
std::string write_view(Hdf5File& file, const std::string& file_name, const Space& space,
                       const LocalVector& values, const std::vector<ViewField>& fields);

}  // namespace lsfem::detail
