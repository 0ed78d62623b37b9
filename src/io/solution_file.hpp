// The solution as an HDF5 file with an XDMF description. Mesh and fields are stored as coefficients cell by
// cell, without a global dof numbering, so any number of ranks can read them back.
#pragma once

#include <string>
#include <vector>

#include "io/view.hpp"
#include "space/cell_function.hpp"
#include "system/fields.hpp"

namespace lsfem::detail {

/// The version of the layout in docs/file-format.md.
inline constexpr int solution_format_version = 1;

struct SolutionRecord {
  const Space& space;
  const LocalVector& values;
  Fields fields;
  std::vector<ViewField> shown;
  std::optional<std::vector<double>> cell_estimates = {};  // of the local cells
  std::string options = {};                                // as an options file
  std::string summary = {};                                // as JSON
};

/// The XDMF file that goes with an HDF5 file.
std::string xdmf_path(const std::string& path);

/// Writes both files; earlier ones are replaced only when the new ones are whole. Collective.
void write_solution(const std::string& path, const SolutionRecord& record);

/// Reads a scalar field with the shapes of its cells; each rank gets an even share. Collective.
CellFunction read_field(const Communicator& communicator, const std::string& path, const std::string& name);

}  // namespace lsfem::detail
