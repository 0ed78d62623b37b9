#include "mesh_io/file_sets.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.hpp"

namespace lsfem::detail {
namespace {

std::string describe_place(const Bounds& bounds, int dimension, double scale) {
  constexpr double rounding = 1e-9;  // of the set's size
  const auto coordinate = [&](double x) {
    return fmt::format("{:.5g}", std::abs(x) <= rounding * bounds.longest_side() ? 0 : scale * x);
  };
  std::vector<std::string> ranges;
  for (int d = 0; d < dimension; ++d) {
    const std::string lower = coordinate(bounds.lower[d]);
    const std::string upper = coordinate(bounds.upper[d]);
    ranges.push_back(lower == upper ? fmt::format("{} = {}", "xyz"[d], lower)
                                    : fmt::format("{} from {} to {}", "xyz"[d], lower, upper));
  }
  return join(ranges, ", ");
}

}  // namespace

std::vector<FileSet> sets_of(const GmshFile& file) {
  std::map<std::pair<int, int>, FileSet> found;
  for (const GmshFile::Block& block : file.blocks) {
    const int dimension = reference_cell(block.type.shape).dimension;
    for (const int number : block.physicals) {
      FileSet& set = found[{-dimension, number}];
      const auto name = file.names.find({dimension, number});
      set.group = {name == file.names.end() ? "" : name->second, number};
      set.dimension = dimension;
      set.elements += static_cast<GlobalIndex>(block.nodes.size()) / block.type.nodes;
      for (const GlobalIndex tag : block.nodes) {
        if (const auto node = file.nodes.find(tag); node != file.nodes.end())
          set.bounds.include(node->second);
      }
    }
  }
  std::vector<FileSet> sets;
  sets.reserve(found.size());
  for (const auto& entry : found) sets.push_back(entry.second);
  return sets;
}

std::vector<std::string> describe_sets(const std::vector<FileSet>& sets, const Mesh& mesh, double scale) {
  constexpr int most_listed = 100;  // beside the regions: a part may have thousands of faces
  std::vector<std::string> lines;
  int others = 0;
  for (const FileSet& set : sets) {
    const int depth = mesh.dimension - set.dimension;
    if (depth > 0 && ++others > most_listed) continue;
    const int row = depth < 2 ? depth : 3 - set.dimension;
    const bool is_shared = std::ranges::count_if(sets, [&](const FileSet& other) {
                             return other.dimension == set.dimension && other.group.name == set.group.name;
                           }) > 1;
    lines.push_back(fmt::format(
        "{} {}{}: {} {}{}, {}", std::array{"region", "boundary", "curve", "points"}[row], set.group.title(),
        is_shared && !set.group.name.empty() ? fmt::format(" ({})", set.group.number) : "", set.elements,
        std::array{"cell", "facet", "edge", "point"}[row], set.elements == 1 ? "" : "s",
        describe_place(set.bounds, mesh.space_dimension(), scale)));
  }
  if (others > most_listed) lines.push_back(fmt::format("and {} more", others - most_listed));
  return lines;
}

}  // namespace lsfem::detail
