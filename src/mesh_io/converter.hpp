// Geometries and other programs' meshes. The converter of the Python package makes a Gmsh file of them, in a
// process of its own.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace lsfem::detail {

/// A STEP or .geo file. Both tests go by the name's ending alone, since a .geo file can run commands.
bool is_geometry_file(const std::string& path);
/// A geometry, or a mesh that the converter reads or has advice for.
bool is_foreign_file(const std::string& path);

struct ConvertedFile {
  std::string gmsh;
  std::vector<std::string> notes, warnings;
};

/// `cell_size` is for a geometry. A result of more than `most` bytes is refused. Not collective.
ConvertedFile convert_to_gmsh(const std::string& path, std::optional<double> cell_size, std::size_t most);

}  // namespace lsfem::detail
