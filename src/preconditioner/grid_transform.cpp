#include "preconditioner/grid_transform.hpp"

#include "mesh/box.hpp"

namespace lsfem::detail {
namespace {

/// For each of this rank's free unknowns, its position in the grid of a part's nodes, x fastest; or -1.
std::vector<PetscInt> grid_positions(const Space& space, int block, int part,
                                     const std::vector<const AxisTransform*>& factors,
                                     const std::vector<bool>& fixed) {
  const Mesh& mesh = space.mesh();
  const Element::Part& nodes = space.element({mesh.shapes[0]}, block).parts()[part];
  const int begin = space.block_begin(block);
  std::vector<PetscInt> positions(space.block_begin(block + 1) - begin, -1);
  std::vector<GlobalIndex> offsets;
  for (int c = 0; c < count(mesh.cells); ++c) {
    const std::array<int, 3> at = grid_position(*mesh.grid, mesh.cells[c].id);
    offsets = {0};
    for (GlobalIndex d = 0, stride = 1; d < mesh.dimension; stride *= factors[d++]->unknowns()) {
      const int lower = count(offsets);
      offsets.resize(static_cast<std::size_t>(lower) * nodes.factors[d].size());
      for (int k = nodes.factors[d].size() - 1; k >= 0; --k) {
        const GlobalIndex step = space.grid_line(static_cast<int>(d)).function(at[d], k) * stride;
        for (int n = 0; n < lower; ++n) offsets[k * lower + n] = offsets[n] + step;
      }
    }
    const auto unknowns =
        space.cell_dofs(c).subspan(space.cell_offset({mesh.shapes[0]}, block) + nodes.offset);
    for (int n = 0; n < count(offsets); ++n) {
      if (unknowns[n] < space.owned_size() && !fixed[unknowns[n]])
        positions[unknowns[n] - begin] = static_cast<PetscInt>(offsets[n]);
    }
  }
  return positions;
}

}  // namespace

GridTransform::GridTransform(const Space& space, int block, int part,
                             const std::vector<const AxisTransform*>& factors, const std::vector<bool>& fixed)
    : GridTransform(space.communicator(), factors, grid_positions(space, block, part, factors, fixed),
                    space.block_begin(block)) {}

GridTransform::GridTransform(const Communicator& communicator, std::vector<const AxisTransform*> factors,
                             const std::vector<PetscInt>& positions, int first)
    : communicator_(communicator), factors_(std::move(factors)) {
  GlobalIndex plane_size = 1;
  for (int d = 0; d + 1 < count(factors_); ++d) {
    plane_size *= factors_[d]->unknowns();
    lines_ *= factors_[d]->modes();
  }
  const int rank = communicator_.rank();
  const GlobalIndex planes = plane_begin(rank + 1) - plane_begin(rank);
  slab_ = Matrix::Zero(plane_size, planes);
  slab_modes_.resize(lines_, planes);
  whole_lines_.resize(line_begin(rank + 1) - line_begin(rank), factors_.back()->unknowns());

  own_.reserve(slab_.size());
  std::vector<PetscInt> targets;
  std::vector<PetscInt> unknowns;
  int unknown = first;
  const GlobalIndex slab_begin = plane_begin(rank) * plane_size;
  for (const PetscInt position : positions) {
    const GlobalIndex in_slab = position - slab_begin;
    if (position >= 0 && in_slab >= 0 && in_slab < slab_.size()) {
      own_.emplace_back(unknown, static_cast<int>(in_slab));
    } else if (position >= 0) {
      targets.push_back(position);
      unknowns.push_back(unknown);
    }
    ++unknown;
  }
  to_slabs_ = make_star_forest(communicator_, static_cast<int>(slab_.size()), targets, std::move(unknowns));
}

void GridTransform::transform_planes(bool forward) {
  const AxisTransform& x = *factors_[0];
  if (count(factors_) == 2)
    return x.apply<Eigen::RowMajor>(forward, slab_.cols(), slab_.data(), slab_modes_.data());
  const AxisTransform& y = *factors_[1];
  Matrix half(x.modes(), y.unknowns());
  for (Eigen::Index k = 0; k < slab_.cols(); ++k) {
    if (forward) x.apply<Eigen::RowMajor>(true, y.unknowns(), slab_.col(k).data(), half.data());
    y.apply<Eigen::ColMajor>(forward, x.modes(), half.data(), slab_modes_.col(k).data());
    if (!forward) x.apply<Eigen::RowMajor>(false, y.unknowns(), slab_.col(k).data(), half.data());
  }
}

void GridTransform::exchange(bool forward) {
  const int ranks = communicator_.size();
  std::vector<MPI_Datatype> in_slab(ranks);
  std::vector<MPI_Datatype> in_lines(ranks);
  const auto block_of = [](const Matrix& matrix, GlobalIndex row, GlobalIndex rows, GlobalIndex column,
                           GlobalIndex columns) {
    std::vector<MPI_Aint> starts(columns);
    for (GlobalIndex j = 0; j < columns; ++j)
      starts[j] = static_cast<MPI_Aint>(sizeof(double)) * (row + (column + j) * matrix.rows());
    MPI_Datatype type = MPI_DATATYPE_NULL;
    MPI_Type_create_hindexed_block(count(starts), static_cast<int>(rows), starts.data(), MPI_DOUBLE, &type);
    MPI_Type_commit(&type);
    return type;
  };
  for (int r = 0; r < ranks; ++r) {
    in_slab[r] =
        block_of(slab_modes_, line_begin(r), line_begin(r + 1) - line_begin(r), 0, slab_modes_.cols());
    in_lines[r] =
        block_of(whole_lines_, 0, whole_lines_.rows(), plane_begin(r), plane_begin(r + 1) - plane_begin(r));
  }
  const std::vector<int> ones(ranks, 1);
  const std::vector<int> zeros(ranks, 0);
  MPI_Alltoallw((forward ? slab_modes_ : whole_lines_).data(), ones.data(), zeros.data(),
                (forward ? in_slab : in_lines).data(), (forward ? whole_lines_ : slab_modes_).data(),
                ones.data(), zeros.data(), (forward ? in_lines : in_slab).data(), communicator_.handle());
  for (int r = 0; r < ranks; ++r) {
    MPI_Type_free(&in_slab[r]);
    MPI_Type_free(&in_lines[r]);
  }
}

void GridTransform::to_modes(std::span<const double> values, Matrix& modes) {
  slab_.setZero();
  for (const auto& [unknown, position] : own_) slab_.data()[position] = values[unknown];
  leaves_to_roots(to_slabs_, values.data(), slab_.data());
  transform_planes(true);
  exchange(true);
  modes.resize(whole_lines_.rows(), factors_.back()->modes());
  factors_.back()->apply<Eigen::ColMajor>(true, modes.rows(), whole_lines_.data(), modes.data());
}

void GridTransform::add_from_modes(Matrix& modes, std::span<double> values) {
  factors_.back()->apply<Eigen::ColMajor>(false, modes.rows(), whole_lines_.data(), modes.data());
  exchange(false);
  transform_planes(false);
  for (const auto& [unknown, position] : own_) values[unknown] += slab_.data()[position];
  roots_to_leaves(to_slabs_, slab_.data(), values.data(), MPI_SUM);
}

}  // namespace lsfem::detail
