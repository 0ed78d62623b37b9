// The preconditioner for a system of balance laws: one block Gauss-Seidel sweep over its fields, with
// multigrid for each. A field with a pressure has the matrix [F B^T; B 0], and gets the upper triangle
// [F B^T; 0 -S] of its block factorisation, with an approximation of the Schur complement S = B F^-1 B^T.
#pragma once

#include <list>

#include "preconditioner/preconditioner.hpp"
#include "preconditioner/schur_complement.hpp"

namespace lsfem::detail {

/// What the preconditioner needs to know of a law.
struct FieldModel {
  Jacobian::Blocks blocks;
  bool is_convective;
  std::optional<PressureModel> pressure = {};
};

/// Everything here is collective.
class FieldCycle : public Preconditioner {
 public:
  FieldCycle(Jacobian& jacobian, const std::vector<FieldModel>& fields);

  [[nodiscard]] std::string name() const override;
  void update() override;
  void apply(std::span<const double> residual, std::span<double> correction) override;

 private:
  struct Step {
    Jacobian::Blocks blocks;
    std::unique_ptr<DiagonalBlock> own;  // null if the cycle works on the whole Jacobian
    std::unique_ptr<Preconditioner> cycle;
    bool follows_earlier;  // its residual is updated for the steps before it
  };

  Jacobian& jacobian_;
  std::list<Step> steps_;
  std::vector<double> right_;
  std::vector<double> product_;
};

}  // namespace lsfem::detail
