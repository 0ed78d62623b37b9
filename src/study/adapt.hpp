// Adaptive refinement: the cells with the largest shares of the functional are marked, so many that the dofs
// about double, and are graded towards singular vertices.
#pragma once

#include "study/result.hpp"

namespace lsfem::detail {

/// How the mesh adapts, and when that ends.
struct Adaptation {
  GlobalIndex most_unknowns;
  double tolerance;           // of the estimate, or 0
  double goal_tolerance = 0;  // of half the width of each goal's interval, or 0
  bool is_hp = false;         // degrees adapt too
};

/// Of a space with these blocks and this degree. Collective, as are all below.
GlobalIndex count_unknowns(const Mesh& mesh, const std::vector<Family>& blocks, int degree,
                           const std::bitset<32>& lowered = {});

/// The `mean_determinant` below which double precision would not do.
double least_cell_size(const Domain& domain, int degree);
double least_cell_size(const Result& result);

/// Whether nearly all of the functional lies in cells that are too small to be cut.
bool is_refined_out(const Result& result);

/// Makes the meshes of an adaptive study, and learns from each how many cells to mark for the next.
class Adapter {
 public:
  explicit Adapter(GlobalIndex most_unknowns) : most_unknowns_(most_unknowns) {}

  /// It is evenly distributed, carries the result's fields in H1, and gives at most `most_unknowns`. There is
  /// none when what is left of that budget is not worth a solve, or when the estimate or the cells are lost
  /// in rounding.
  std::optional<Mesh> next_mesh(const Result& result);

 private:
  GlobalIndex most_unknowns_;
  double marks_per_growth_ = 0;  // over all cells, that double the dofs; 0 until there has been a step
};

}  // namespace lsfem::detail
