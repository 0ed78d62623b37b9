// The method of manufactured solutions: the source and the boundary data for which a given u is exact.
#pragma once

#include "mesh/geometry.hpp"
#include "system/convection_diffusion.hpp"

namespace lsfem::detail::balance {

class ManufacturedSolution {
 public:
  /// `u` is a function of the coordinates and the time.
  ManufacturedSolution(Expression u, const Mesh& mesh) : u_(std::move(u)), mesh_(mesh) {}

  /// f = c du/dt - div(mu grad u) + b . grad u + sigma u. If the equation's own source depends on u, that
  /// dependence stays, so that it is tested too.
  [[nodiscard]] Expression source(const Equation& equation) const;
  /// The same kind of condition, with the data that u has.
  [[nodiscard]] Condition condition(const Equation& equation, Condition kind) const;

 private:
  [[nodiscard]] Expression at_solution(const Expression& data) const { return with_unknown_as(data, u_); }
  /// On a curve or surface, along it.
  [[nodiscard]] VectorExpression slope() const;

  Expression u_;
  const Mesh& mesh_;
  CellMap map_ = map_of(mesh_);
};

}  // namespace lsfem::detail::balance
