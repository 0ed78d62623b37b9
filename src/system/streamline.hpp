// The cell-wise least-squares term that stabilises Galerkin's method under convection: the strong residual
// of div w = s, tested with tau b . grad v.
#pragma once

#include "basis/family.hpp"
#include "system/conductivity.hpp"
#include "system/integrand.hpp"

namespace lsfem::detail {

/// The coefficients of one equation, on the reference cell. They are taken from the frozen state.
class Streamlines {
 public:
  Streamlines(const CellMap& map, const Basis& basis, const Conductivity& diffusion,
              const VectorExpression& velocity, const Expression& reaction);

  /// `slopes` is the gradient of the test function.
  void add_term(Integrand& integrand, const VectorExpression& flux, const Expression& net_source,
                const VectorExpression& slopes, double delta = 0.5) const;
  /// |velocity| / h, where h is the cell's width along the flow over the dofs that it adds along a line.
  [[nodiscard]] const Expression& crossing_rate() const { return crossing_rate_; }
  /// |velocity| h / (2 diffusion).
  [[nodiscard]] Expression peclet() const;

 private:
  Conductivity diffusion_;
  VectorExpression velocity_;
  Expression reaction_;
  Expression crossing_rate_;
  Expression diffusive_rate_;
};

}  // namespace lsfem::detail
