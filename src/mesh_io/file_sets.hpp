// The regions, boundaries, curves and points that a file names, with their places, for the report.
#pragma once

#include "mesh/mesh.hpp"
#include "mesh_io/gmsh_file.hpp"

namespace lsfem::detail {

struct FileSet {
  Group group;
  int dimension = 0;
  GlobalIndex elements = 0;
  Bounds bounds = {};
};

/// The physical groups: the regions first, and each kind by number.
std::vector<FileSet> sets_of(const GmshFile& file);
/// A line for each set of this mesh, with the coordinates times `scale`.
std::vector<std::string> describe_sets(const std::vector<FileSet>& sets, const Mesh& mesh, double scale);

}  // namespace lsfem::detail
