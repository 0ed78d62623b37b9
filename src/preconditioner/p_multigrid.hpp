// p-multigrid: a matrix-free V-cycle over the polynomial degree, with algebraic multigrid below degree 1.
#pragma once

#include <list>
#include <optional>

#include "multigrid/vector_coarse_solver.hpp"
#include "preconditioner/coarse_level.hpp"
#include "preconditioner/preconditioner.hpp"
#include "preconditioner/smoother.hpp"
#include "space/assembler.hpp"

namespace lsfem::detail {

/// A V-cycle over the degree for a Jacobian's first block, a Lagrange scalar, on any mesh. Each level has
/// half the degree and is matrix-free. Degree 1 is assembled, and factorised if it is small; else BoomerAMG
/// makes one cycle on it. Options for that solve have the prefix -mg_coarse_. Everything here is collective.
class PMultigrid : public Preconditioner {
 public:
  /// `sweeps` of the smoother come before and after each coarser level.
  /// With a `width`, it is for a vector of so many first blocks, whose degree 1 has a solver of its own.
  PMultigrid(Jacobian& jacobian, int sweeps, int width = 1);

  [[nodiscard]] std::string name() const override { return "p-multigrid"; }
  void update() override;
  void apply(std::span<const double> residual, std::span<double> correction) override {
    cycle(steps_.begin(), residual, correction);
  }

 private:
  struct Step : CoarseLevel {
    using CoarseLevel::CoarseLevel;

    std::optional<Smoother> smoother;  // of the fine level
  };

  void cycle(std::list<Step>::iterator step, std::span<const double> right, std::span<double> solution);

  int sweeps_;
  int width_;
  std::list<Step> steps_;
  Jacobian* lowest_;
  std::optional<SparseSystem> coarsest_;
  std::optional<VectorCoarseSolver> of_vector_;
};

}  // namespace lsfem::detail
