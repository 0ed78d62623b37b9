// The preconditioner for a scalar on several spline patches. It inverts the sum of the patches' separable
// models: fast diagonalisation eliminates the interiors, and an inner iteration solves for the interfaces.
// The models differ from the Jacobian by factors that depend on the geometry and the coefficients within each
// patch, but not on the cells, the degree or the jumps between patches. So neither do the outer iterations.
#pragma once

#include <list>
#include <optional>

#include "preconditioner/grid_transform.hpp"
#include "preconditioner/interface_solver.hpp"
#include "preconditioner/preconditioner.hpp"

namespace lsfem::detail {

class Substructuring : public Preconditioner {
 public:
  /// Collective.
  explicit Substructuring(Jacobian& jacobian);

  /// Whether the system is a weak form for one scalar in splines, with no constraints but fixed values, and
  /// the dense 1D problems are cheap beside the whole. Collective.
  static bool suits(const DiscreteSystem& system);
  /// Whether the space is so large that this is quicker than the direct solver.
  static bool beats_factorisation(const Space& space, bool is_time_step);

  [[nodiscard]] std::string name() const override { return "fast diagonalisation on each patch"; }
  [[nodiscard]] bool is_nonlinear() const override { return is_inexact_; }
  void update() override;
  void apply(std::span<const double> residual, std::span<double> correction) override;

 private:
  /// The ranks from `first` to `last`, which alone take part in making it.
  class RankRange : detail::NonCopyable {
   public:
    RankRange(const Communicator& all, int first, int last);
    ~RankRange();

    [[nodiscard]] Communicator communicator() const { return Communicator(handle_); }

   private:
    MPI_Comm handle_ = MPI_COMM_SELF;
  };

  /// A patch whose cells this rank shares. All such ranks transform its interior, and the one in the middle
  /// has its interfaces.
  struct Patch {
    Patch(int patch, const Communicator& all, int first, int last) : number(patch), ranks(all, first, last) {}

    [[nodiscard]] int leader() const { return ranks.communicator().size() / 2; }
    [[nodiscard]] bool is_led_here() const { return ranks.communicator().rank() == leader(); }

    int number;
    RankRange ranks;
    std::vector<int> cells;
    std::optional<PatchModes> modes;
    std::optional<GridTransform> transform;
    PatchModes::Lines lines;
  };

  /// Makes the patch's transform, and returns the dofs of its trace.
  std::vector<PetscInt> connect(Patch& patch, const std::vector<bool>& fixed,
                                const std::vector<GlobalIndex>& global_dofs) const;

  Jacobian& jacobian_;
  const Space& space_;
  bool is_inexact_;
  std::list<Patch> patches_;
  std::optional<InterfaceSolver> interfaces_;
};

}  // namespace lsfem::detail
