// The parser of Gmsh's MSH format: nodes, elements, entities and physical names, with Gmsh's own numbers.
// gmsh.hpp makes a mesh of them.
#pragma once

#include <map>
#include <string>
#include <unordered_map>
#include <vector>

#include "mesh_io/gmsh_element.hpp"
#include "mesh_io/mesh_arrays.hpp"

namespace lsfem::detail {

/// What a Gmsh file holds, as far as a solver needs it.
struct GmshFile {
  /// Elements of one type on one geometric entity.
  struct Block {
    GmshType type;
    int entity;
    std::vector<int> physicals;
    std::vector<GlobalIndex> nodes;  // their tags, `type.nodes` for each element
  };

  std::unordered_map<GlobalIndex, Point> nodes;
  std::vector<Block> blocks;
  std::map<std::pair<int, int>, std::string> names;  // by dimension and physical number
};

/// Reads the formats 2, 4.0 and 4.1, as text or binary. Errors name the line, or the byte.
GmshFile parse_gmsh(std::string_view text);
/// What a file of these arrays would hold.
GmshFile as_gmsh_file(const MeshArrays& arrays);

}  // namespace lsfem::detail
