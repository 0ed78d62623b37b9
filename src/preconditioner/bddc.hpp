// BDDC (balancing domain decomposition by constraints) for a Jacobian's block in H(div), with each cell as a
// subdomain and the total flux through each facet as the coarse dof.
// The condition number grows as the squared logarithm of the degree, and not with the mesh or the
// weight of the divergence.
#pragma once

#include <map>
#include <optional>

#include "preconditioner/bddc_cell.hpp"
#include "preconditioner/bddc_coarse.hpp"
#include "preconditioner/cell_classes.hpp"
#include "preconditioner/chebyshev.hpp"

namespace lsfem::detail {

/// The cells of a class share their dense matrices. That is safe because the Piola map gives all cells the
/// same divergence-free functions. The mesh must have no hanging nodes. Everything here is collective.
class Bddc {
 public:
  Bddc(const Jacobian& jacobian, int block);

  /// Whether BDDC is repeated on the skeleton until it is nearly exact. At low degree that does not pay, for
  /// the coarse problem is most of the work.
  static bool takes_steps(const DiscreteSystem& system);
  /// The bytes for the dense matrices of all ranks, if this one has so many classes.
  static double memory_needed(const Space& space, int block, int classes);

  /// Follows a new linearisation.
  void update();
  /// Reads and writes this block's entries alone.
  void apply(std::span<const double> residual, std::span<double> correction);

 private:
  using Layout = FluxLayout;
  struct Facet {
    double sign;
    double share;  // in the average with the neighbour; zero if the flux is fixed
  };

  struct Member {
    int cell;
    const int* unknowns;  // of the interior, then the skeleton
    double scale;
    std::array<Facet, most_facets> facets;
  };

  struct Class : BddcCell {
    const Layout* layout;
    std::vector<Member> members;
    std::vector<int> unknowns;  // of all members, in the order in which they are visited
  };

  [[nodiscard]] Class make_class(const CellClass& cells, Matrix matrix) const;
  void share_facets();
  void make_steps();
  /// From `loads_` on the skeleton to `result_` there, which must be zero: one step of BDDC, and the product
  /// with S.
  void solve_skeleton();
  void multiply_skeleton();
  [[nodiscard]] bool is_fixed(int cell, int facet) const;

  /// Has `gather(member, column)` fill a column for each member, multiplies by `pick(class)`, and hands the
  /// result's columns to `scatter`.
  template <class Pick, class Gather, class Scatter>
  void multiply(const Pick& pick, const Gather& gather, const Scatter& scatter);
  /// Calls `action(position in the skeleton, unknown, facet)`.
  template <class Action>
  static void for_skeleton(const Layout& layout, const Member& member, const Action& action);

  const Jacobian& jacobian_;
  const Space& space_;
  const Constraints& constraints_;
  int block_;
  std::map<Shape, Layout> layouts_;
  std::vector<bool> is_fixed_;
  std::vector<Class> classes_;
  std::optional<BddcCoarseProblem> coarse_;
  std::optional<DofSubset> skeleton_;
  std::optional<Chebyshev> steps_;
  LocalVector loads_, result_;
  Matrix inputs_, outputs_;
};

}  // namespace lsfem::detail
