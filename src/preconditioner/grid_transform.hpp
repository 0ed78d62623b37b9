// The transform of a distributed grid to its eigenmodes, by slabs and a transpose between the ranks.
#pragma once

#include <vector>

#include "preconditioner/axis_transform.hpp"
#include "space/space.hpp"

namespace lsfem::detail {

/// Applies T_z ⊗ T_y ⊗ T_x, or its transpose, to one part of one block of a space on a grid, where
/// T_d has a row for each unknown along direction d and a column for each mode.
///
/// The unknowns are gathered into slabs across the last direction, transformed in the others, and
/// exchanged, so that each rank has whole lines along the last direction. Modes are stored as a matrix
/// with a column for each mode of that direction, and a row for each of this rank's lines.
class GridTransform {
 public:
  /// Leaves fixed unknowns out. The factors must outlive this object. Collective.
  GridTransform(const Space& space, int block, int part, const std::vector<const AxisTransform*>& factors,
                const std::vector<bool>& fixed);
  /// For any grid that these ranks share. Value `first + k` lies at `positions[k]`, x fastest, or is left out
  /// if that is negative. Collective.
  GridTransform(const Communicator& communicator, std::vector<const AxisTransform*> factors,
                const std::vector<PetscInt>& positions, int first = 0);

  /// The number, x fastest, of this rank's first line, and how many it has.
  [[nodiscard]] std::pair<GlobalIndex, GlobalIndex> lines() const {
    return {line_begin(communicator_.rank()), whole_lines_.rows()};
  }

  /// modes = T^T values. Collective.
  void to_modes(std::span<const double> values, Matrix& modes);
  /// values += T modes. Collective.
  void add_from_modes(Matrix& modes, std::span<double> values);

 private:
  [[nodiscard]] GlobalIndex line_begin(int rank) const {
    return share_begin(lines_, rank, communicator_.size());
  }
  [[nodiscard]] GlobalIndex plane_begin(int rank) const {
    return share_begin(factors_.back()->unknowns(), rank, communicator_.size());
  }
  void transform_planes(bool forward);
  void exchange(bool forward);

  Communicator communicator_;
  std::vector<const AxisTransform*> factors_;
  GlobalIndex lines_ = 1;
  std::vector<std::pair<int, int>> own_;  // unknowns that stay on this rank, with their places in the slab
  Owned<PetscSF> to_slabs_;
  Matrix slab_;         // a column for each of this rank's planes
  Matrix slab_modes_;   // the same, transformed within the planes
  Matrix whole_lines_;  // a row for each of this rank's lines
};

}  // namespace lsfem::detail
