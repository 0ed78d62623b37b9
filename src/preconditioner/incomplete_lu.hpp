// Block Jacobi with ILU(0), for u where convection dominates.
#pragma once

#include <petscksp.h>

#include "operator/jacobian.hpp"
#include "preconditioner/preconditioner.hpp"
#include "space/assembler.hpp"

namespace lsfem::detail {

/// For a Jacobian's first block where convection dominates and multigrid fails: the block is assembled, and
/// each rank factorises its part without fill. Vectors hold that block alone. Options have the prefix
/// -scalar_. Everything here is collective.
class IncompleteLu : public Preconditioner {
 public:
  explicit IncompleteLu(const Jacobian& jacobian) : jacobian_(jacobian) {}

  [[nodiscard]] std::string name() const override { return "incomplete LU"; }
  [[nodiscard]] bool is_weak() const override { return true; }
  void update() override;
  void apply(std::span<const double> residual, std::span<double> correction) override {
    block_->solve(residual, correction);
  }

 private:
  const Jacobian& jacobian_;
  std::optional<SparseSystem> block_;
};

}  // namespace lsfem::detail
