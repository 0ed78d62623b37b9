// The preconditioner for a least-squares system of any fields. If the functional is equivalent to the product
// of the fields' own norms, the diagonal blocks are equivalent to the matrix.
// Each block in H1 gets p-multigrid, and each in H(div) BDDC or hybridisation.
#pragma once

#include <list>

#include "preconditioner/bddc.hpp"
#include "preconditioner/diagonal_block.hpp"
#include "preconditioner/hybrid_flux.hpp"
#include "preconditioner/p_multigrid.hpp"

namespace lsfem::detail {

class BlockDiagonal : public Preconditioner {
 public:
  /// Collective.
  explicit BlockDiagonal(Jacobian& jacobian);

  /// Whether it is a minimisation, in a Lagrange basis, in 2D or 3D.
  static bool suits(const DiscreteSystem& system);

  [[nodiscard]] std::string name() const override { return "a multilevel method for each field"; }
  [[nodiscard]] bool is_nonlinear() const override { return is_hybrid_; }
  void update() override;
  void apply(std::span<const double> residual, std::span<double> correction) override;

 private:
  /// One block, as a problem of its own.
  struct Part : DiagonalBlock {
    using DiagonalBlock::DiagonalBlock;

    std::optional<PMultigrid> cycle;
    std::optional<Bddc> bddc;
    std::optional<HybridFlux> hybrid;
  };

  Jacobian& jacobian_;
  bool is_hybrid_;
  std::list<Part> parts_;
};

}  // namespace lsfem::detail
