// A mesh as arrays of points, elements and groups, as Python hands it over.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace lsfem::detail {

struct MeshArrays {
  /// Cells, facets or points of one type. One that is in several groups comes once for each.
  struct Block {
    int type;                         // Gmsh's number, which also gives the order of the nodes
    int group;                        // its number, or 0 for none
    std::vector<std::int64_t> nodes;  // places in `points`, element by element
  };

  std::vector<std::array<double, 3>> points;
  std::vector<Block> blocks;
  std::map<std::pair<int, int>, std::string> names;  // of groups, by dimension and number
};

}  // namespace lsfem::detail
