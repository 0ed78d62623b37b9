// The block preconditioner for any mesh: p-multigrid for u, on ILU if convection dominates, and for the flux
// BDDC, or hybridisation where cells are thin or tiny, or nodes hang. In least squares it is block diagonal,
// and the coupling is left to CG; in gls it is block triangular.
#pragma once

#include <optional>

#include "preconditioner/bddc.hpp"
#include "preconditioner/hybrid_flux.hpp"
#include "preconditioner/preconditioner.hpp"

namespace lsfem::detail {

class Multilevel : public Preconditioner {
 public:
  /// Collective.
  Multilevel(Jacobian& jacobian, bool is_convective);

  /// Whether the basis is Lagrange's, and the system one for u alone or with a flux in H(div)
  /// whose cell matrices fit in memory. Collective.
  static bool suits(const DiscreteSystem& system);
  /// Whether a flux gets hybridisation, and not BDDC. Collective.
  static bool hybridises(const DiscreteSystem& system);

  /// Whether the space is so large that this is quicker than the direct solver.
  static bool beats_factorisation(const DiscreteSystem& system);

  [[nodiscard]] std::string name() const override;
  [[nodiscard]] bool is_nonlinear() const override { return is_hybrid_; }
  [[nodiscard]] bool is_weak() const override { return is_convective_ && jacobian_.space().blocks() > 1; }
  [[nodiscard]] bool is_symmetric() const override {
    return jacobian_.space().blocks() == 1 || jacobian_.system().is_minimisation();
  }
  void update() override;
  void apply(std::span<const double> residual, std::span<double> correction) override;

 private:
  Jacobian& jacobian_;
  int scalars_;
  std::unique_ptr<Preconditioner> scalar_;
  bool is_convective_;
  bool is_hybrid_;
  std::optional<Bddc> flux_;
  std::optional<HybridFlux> hybrid_;
  std::vector<double> remainder_;
};

}  // namespace lsfem::detail
