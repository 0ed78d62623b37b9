// A box, a mesh from a file or from arrays, or a NURBS geometry, from which any refinement's mesh is made.
// All that builds or checks a mesh is collective.
#pragma once

#include "base/console.hpp"
#include "basis/family.hpp"
#include "mesh/box.hpp"
#include "mesh/domain.hpp"
#include "mesh_io/file_sets.hpp"
#include "mesh_io/mesh_arrays.hpp"

namespace lsfem::detail {

/// Along one direction; cells are counted in `int`, with room to spare.
inline constexpr int most_cells_along = std::numeric_limits<int>::max() / 2;

/// Beyond it a smooth map is exact to rounding, and the cells' nodes would outweigh the solution.
inline int highest_map_degree(bool has_simplices) {
  return has_simplices ? highest_degree(Shape::triangle) : 16;
}

/// Refuses a box without cells or volume, or of more than three dimensions.
void check_box(const Box& box);
/// If its map brings two of its sides together.
void warn_of_self_contact(const Box& box, const Communicator& ranks, Console& console);

struct MeshSource {
  MeshSource(const Communicator& ranks, const Box& given, Console& console);
  /// `size` is that of the cells of a STEP or .geo file.
  MeshSource(const Communicator& ranks, std::string file, Console& console, bool is_periodic = false,
             std::optional<double> size = {});
  MeshSource(const Communicator& ranks, const MeshArrays& arrays, Console& console);

  /// Drops all cells but those of these regions.
  void keep_regions(const std::vector<std::string>& names);

  [[nodiscard]] int dimension() const { return box ? count(box->cells) : file_mesh.dimension; }
  [[nodiscard]] int space_dimension() const { return dimension() + file_mesh.codimension; }
  [[nodiscard]] Shape shape() const;
  /// Whether the mesh's sides are the domain's, and no chords of a curve.
  [[nodiscard]] bool has_exact_sides() const { return box && box->map.empty(); }
  /// Whether the mesh without refinements is `file_mesh` itself.
  [[nodiscard]] bool is_as_read() const {
    return !box && !file_mesh.patchwork && scale == 1 && !radial && periodic.empty();
  }
  [[nodiscard]] std::string description() const;
  /// What was found in a converted file, line by line. On rank 0 alone.
  [[nodiscard]] std::vector<std::string> findings() const;

  /// Refuses a run that is beyond the index type or the memory, before anything is built.
  void check_size(int refine, const Basis& basis, const std::vector<Family>& blocks) const;
  [[nodiscard]] Mesh make_mesh(int refine, const Basis& basis) const;
  /// The same as the file or box has it: not yet scaled, revolved or joined.
  [[nodiscard]] Mesh make_plain_mesh(int refine, const Basis& basis) const;

  Communicator communicator;
  std::optional<Box> box;
  std::string map_text;             // of the box's map
  bool has_map_degree = false;      // else splines choose it
  std::string path;                 // empty for a box, and for arrays
  std::optional<double> cell_size;  // of a geometry, if it was given
  std::vector<FileSet> sets;        // of a converted file, on rank 0
  std::vector<std::string> notes;   // the converter's, on rank 0
  Mesh file_mesh;                   // of a NURBS geometry, with a cell or two for each knot span
  bool is_closed = false;           // a curve or surface without a boundary
  std::array<int, 3> cells_per_span = {4, 4, 4};
  double scale = 1;                                           // of the coordinates
  std::optional<int> radial;                                  // as in `Mesh`
  std::vector<std::pair<std::string, std::string>> periodic;  // the names of boundaries that are joined
  std::vector<std::string> subdomain;                         // the regions that are kept, if not all are
  bool has_splines = false;                                   // by default, whether it is a NURBS geometry
};

}  // namespace lsfem::detail
