// p-multigrid for convection-diffusion at any Peclet number.
//
// Each level has half the degree of the last, and its own sparse model, whose incomplete factorisation is the
// smoother. That follows the flow, and also the short way across thin cells. The coarse levels remove what it
// leaves: the smooth error in solids, and that which is constant along closed streamlines. They have the
// streamline diffusion that their own spacing needs.
#pragma once

#include <list>
#include <optional>

#include "preconditioner/coarse_level.hpp"
#include "preconditioner/incomplete_lu.hpp"
#include "preconditioner/preconditioner.hpp"
#include "preconditioner/subcell_basis.hpp"
#include "space/assembler.hpp"

namespace lsfem::detail {

/// A V-cycle for a Jacobian's first block, a Lagrange scalar. Degree 1 is factorised if it is small. Else it
/// is smoothed too, around cycles of BoomerAMG on its upwinded matrix. Options for either have the prefix
/// -mg_coarse_. Where those cycles are slow, a larger level is factorised too. Everything here is collective.
class ConvectiveMultigrid : public Preconditioner {
 public:
  explicit ConvectiveMultigrid(Jacobian& jacobian);

  [[nodiscard]] std::string name() const override { return "p-multigrid on incomplete LU"; }
  [[nodiscard]] bool is_symmetric() const override { return false; }
  void update() override;
  void apply(std::span<const double> residual, std::span<double> correction) override {
    cycle(levels_.begin(), residual, correction);
  }

 private:
  struct Level {
    explicit Level(Jacobian& own);

    /// Of the sparse model; valid until the next call.
    std::span<double> residual(std::span<const double> right, std::span<const double> solution);

    Jacobian& jacobian;
    DofSubset rows;
    Owned<Mat> matrix;
    std::optional<SubcellBasis> basis;  // of the matrix, if it is not that of the space
    std::optional<IncompleteLu> smoother;
    std::optional<CoarseLevel> below;
    Owned<Vec> input, product;
    std::vector<double> work;
  };

  void cycle(std::list<Level>::iterator level, std::span<const double> right, std::span<double> solution);
  /// The same for a level that is smoothed, in the basis of its matrix.
  void cycle_on_model(std::list<Level>::iterator level, std::span<const double> right,
                      std::span<double> solution);
  void set_up_lowest();
  /// The factor by which a cycle on the level of degree 1 shrinks a smooth error.
  double lowest_contraction();

  std::list<Level> levels_;  // that are smoothed
  Jacobian* lowest_;
  std::optional<SparseSystem> coarsest_;
  bool is_factorised_ = false;
};

}  // namespace lsfem::detail
