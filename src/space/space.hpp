// The finite element space and its dof map: a basis on each cell, a map with signs from it to the dofs, their
// owners and ghosts among the ranks, and the gather and scatter between vectors and cells.
#pragma once

#include <petscsf.h>

#include <map>
#include <span>
#include <vector>

#include "base/petsc.hpp"
#include "basis/element.hpp"
#include "mesh/topology.hpp"
#include "space/patch_basis.hpp"

namespace lsfem::detail {

/// A value for each dof that this rank's cells touch: its own first, then the ghosts, which other ranks own.
using LocalVector = std::vector<double>;

/// A product of conforming spaces, its blocks: one for each scalar in H1 and each vector in H(div). A rank's
/// own dofs are ordered by block, so spaces with the same first block number it alike.
///
/// An edge or face between cells of several degrees has the dofs of each, and constraints make them agree.
/// All of them are local wherever the entity is, even those that no local cell has.
class Space {
 public:
  /// Splines need a mesh with a `patchwork`. Collective.
  Space(const Mesh& mesh, const Topology& topology, std::vector<Family> blocks, const Basis& basis);
  /// The skeleton of a block with a nodal basis: a cell's dofs are those on its boundary, by ascending node.
  /// This space has no blocks and no signs, and serves for its vectors alone. Collective.
  Space(const Space& whole, int block);

  [[nodiscard]] const Mesh& mesh() const { return mesh_; }
  [[nodiscard]] const Topology& topology() const { return topology_; }
  /// That of a block's dofs, which is opened along contacts if the block may jump there.
  [[nodiscard]] const Topology& topology(int block) const;
  [[nodiscard]] const Communicator& communicator() const { return mesh_.communicator; }
  /// Of the cells that are not raised.
  [[nodiscard]] int degree() const { return basis_.degree; }
  [[nodiscard]] int degree(int block) const { return basis_.degree - (basis_.lowered[block] ? 1 : 0); }
  [[nodiscard]] int degree_on(CellKind kind) const { return basis_.degree_at(kind.raise); }
  [[nodiscard]] int highest_degree() const { return basis_.degree + basis_.most_raise; }
  /// Its `most_raise` is no more than the mesh's.
  [[nodiscard]] const Basis& basis() const { return basis_; }
  /// Null unless the basis is one of splines. Else a cell's functions are its element's, but for signs.
  [[nodiscard]] const PatchBasis* splines(int block = 0) const {
    return !basis_.is_spline ? nullptr : basis_.lowered[block] ? lower_patches_.get() : patches_.get();
  }
  [[nodiscard]] bool is_rational() const { return patches_ && patches_->is_rational(); }
  [[nodiscard]] const std::vector<Family>& families() const { return families_; }
  [[nodiscard]] int blocks() const { return count(families_); }
  [[nodiscard]] int jets_per_block() const { return mesh_.dimension + 1; }
  [[nodiscard]] const Element& element(CellKind kind, int block) const {
    return *layout(kind).elements[block];
  }
  /// Where a block starts in a cell's basis; `blocks()` gives the size of that basis.
  [[nodiscard]] int cell_offset(CellKind kind, int block) const { return layout(kind).offsets[block]; }

  /// The local dof of each function of a cell's basis.
  [[nodiscard]] std::span<const int> cell_dofs(int cell) const {
    return {&cell_dofs_[cell_dofs_begin_[cell]], cell_dofs_begin_[cell + 1] - cell_dofs_begin_[cell]};
  }
  /// The functions of a cell's basis whose coefficient is minus their unknown; ascending.
  [[nodiscard]] std::span<const int> negated(int cell) const {
    return std::span(negated_).subspan(negated_begin_[cell], negated_begin_[cell + 1] - negated_begin_[cell]);
  }
  /// On an adapted mesh, a bit for each raise that has dofs in an entity of a cell.
  [[nodiscard]] std::uint64_t raises_at(int block, int cell, int entity) const {
    return numberings_[block].raises_at(topology(block).entity(cell, entity));
  }
  /// Those dofs of a block in H1, for the `entity_nodes` that the cell would have with that raise.
  [[nodiscard]] std::vector<int> entity_dofs(int block, int cell, int entity, int raise) const;

  /// A node of the first block on a contact, and its local dof on the other side.
  struct Twin {
    int node;
    int dof;
  };
  /// For each side of a contact, the nodes at which the first block may jump. A twin may be a ghost that none
  /// of this rank's cells has.
  [[nodiscard]] const std::map<Side, std::vector<Twin>>& twins() const { return twins_; }
  /// The dofs that a contact couples: those of its nodes, their twins, and the facet's of the other blocks.
  [[nodiscard]] std::vector<int> contact_dofs(Side side) const;
  /// The functions of the cell's basis that they belong to.
  [[nodiscard]] std::vector<int> contact_functions(Side side) const;

  /// Unknowns that must be fixed to zero: the fluxes through collapsed sides, and through an axis.
  [[nodiscard]] const std::vector<int>& vanishing() const { return vanishing_; }

  /// The basis along one direction of a mesh with a `grid`.
  [[nodiscard]] const SplineLine& grid_line(int direction) const {
    return patches_ ? patches_->line(0, direction) : nodal_lines_[direction];
  }

  /// Where a block starts among this rank's own unknowns.
  [[nodiscard]] int block_begin(int block) const { return block_begin_[block]; }
  [[nodiscard]] int owned_size() const { return block_begin_.back(); }
  [[nodiscard]] int local_size() const { return local_size_; }
  [[nodiscard]] GlobalIndex global_size() const { return global_size_; }

  /// For each local dof, its place among all ranks' own dofs. Collective.
  [[nodiscard]] std::vector<GlobalIndex> global_dofs() const;

  /// Copies the owners' values to the ghosts. Collective.
  void update_ghosts(LocalVector& values) const;
  /// Adds the ghosts to their owners' values, or combines them in another way. Collective.
  void add_to_owners(LocalVector& values, MPI_Op operation = MPI_SUM) const;
  /// Both, so that all ranks have the sums. Collective.
  void sum_over_ranks(LocalVector& values) const;
  /// Collective.
  void to_local(std::span<const double> owned, LocalVector& values) const;

  /// The coefficients of one block's element on a batch: one Pack for each node.
  void gather(const Batch& batch, int block, const LocalVector& values, Pack* coefficients) const;
  /// The transpose of `gather`, added to `values`. May overwrite `coefficients`.
  void scatter(const Batch& batch, int block, Pack* coefficients, LocalVector& values) const;
  /// The two steps of each: between unknowns and the cell's functions, and between those and the element's.
  void read(const Batch& batch, int block, const LocalVector& values, Pack* coefficients) const;
  void add(const Batch& batch, int block, Pack* coefficients, LocalVector& values) const;
  void transform(const Batch& batch, int block, PatchBasis::Way way, Pack* coefficients) const {
    if (basis_.is_spline && !is_nodal_flux(block))
      splines(block)->transform(batch, element(batch.kind(), block), way, coefficients);
  }

 private:
  struct Layout {
    std::vector<const Element*> elements;
    std::vector<int> offsets = {0};
  };

  /// Of one block's dofs, by the entities of its topology.
  struct EntityNumbering {
    [[nodiscard]] std::uint64_t raises_at(int entity) const { return raises.empty() ? 1 : raises[entity]; }
    /// The dofs of the raises below this one.
    [[nodiscard]] int size_below(int raise, int entity, Shape shape) const;

    std::vector<std::array<int, shape_count>> sizes;  // by raise, and the entity's shape
    std::vector<GlobalIndex> raises;                  // as bits; empty if no cell is raised
    std::vector<int> firsts;
  };

  [[nodiscard]] const Layout& layout(CellKind kind) const {
    return layouts_[std::min(kind.raise, basis_.most_raise)][static_cast<int>(kind.shape)];
  }
  [[nodiscard]] EntityNumbering count_entity_dofs(int block) const;
  [[nodiscard]] bool is_nodal_flux(int block) const {
    return basis_.has_nodal_flux && families_[block] == Family::raviart_thomas;
  }
  using Numbers = std::vector<std::vector<int>>;
  /// Returns the first local unknown of each item of each block.
  Numbers number(const std::vector<const Sharing*>& items,
                 const std::function<int(int block, int item)>& size_of);
  void number_by_entities(const Topology& topology);
  void number_by_patches(const Topology& topology);
  void close_axis();
  void find_twins();
  void average_twins(const Batch& batch, const LocalVector& values, Pack* coefficients) const;
  void read_jumps(const Batch& batch, const LocalVector& values, Pack* coefficients) const;
  void add_jumps(const Batch& batch, const Pack* coefficients, LocalVector& values) const;
  using LaneMaps = std::array<const int*, lanes>;
  [[nodiscard]] LaneMaps maps_of(const Batch& batch, int block) const;
  void apply_signs(const Batch& batch, int block, Pack* coefficients) const;

  const Mesh& mesh_;
  const Topology& topology_;
  std::vector<Family> families_;
  Basis basis_;
  std::unique_ptr<PatchBasis> patches_;
  std::unique_ptr<PatchBasis> lower_patches_;
  std::vector<SplineLine> nodal_lines_;
  std::vector<int> vanishing_;
  std::vector<std::array<Layout, shape_count>> layouts_;  // by raise
  std::vector<EntityNumbering> numberings_;               // kept on an adapted mesh
  std::vector<int> block_begin_;
  int local_size_ = 0;
  GlobalIndex global_size_ = 0;
  std::vector<int> cell_dofs_;
  std::vector<std::size_t> cell_dofs_begin_ = {0};
  std::vector<int> negated_;
  std::vector<std::size_t> negated_begin_ = {0};
  std::map<Side, std::vector<Twin>> twins_;
  Owned<PetscSF> ghosts_;
};

}  // namespace lsfem::detail
