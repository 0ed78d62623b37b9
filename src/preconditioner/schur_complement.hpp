// An approximate inverse of the pressure's Schur complement, by pressure convection-diffusion (PCD):
//
//     S^-1 = (I + A^-1 N) M^-1.
//
// M is the pressure's mass matrix over the viscosity, A its Laplacian, and N its convection and inertia over
// the viscosity. Without N that is the classical choice for Stokes's flow and for a solid, and with inertia
// alone that of Cahouet and Chabard.
#pragma once

#include "preconditioner/diagonal_block.hpp"
#include "preconditioner/p_multigrid.hpp"

namespace lsfem::detail {

/// The expressions hold no field of the system, but may hold given ones.
struct PressureModel {
  int block;
  Expression mass;                 // the coefficient of M
  VectorExpression velocity = {};  // and those of N
  Expression inertia = 0;
  std::vector<Side> open = {};  // where fluid may cross freely; A is Dirichlet's there
  std::vector<Side> closed = {};
};

/// Gives -S^-1 times a residual of the pressure alone. Everything here is collective.
class SchurComplement : public Preconditioner {
 public:
  SchurComplement(const DiscreteSystem& whole, const PressureModel& model);

  [[nodiscard]] std::string name() const override { return "a Schur complement"; }
  void update() override {}
  void apply(std::span<const double> residual, std::span<double> correction) override;

 private:
  DiagonalBlock mass_;
  std::optional<Smoother> mass_solver_;
  std::optional<DiagonalBlock> transport_;
  std::optional<DiagonalBlock> laplacian_;
  std::optional<PMultigrid> cycle_;
  std::vector<double> right_;
  std::vector<double> solution_;
};

}  // namespace lsfem::detail
