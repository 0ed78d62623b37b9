#pragma once

#include "solver/discretisation.hpp"

namespace lsfem {

/// A Galerkin solve beside the main one, for a first guess or a second opinion. It is stabilised where
/// the cells do not resolve the convection. Everything here is collective.
class Auxiliary {
 public:
  /// Starts from the u of `state`, a vector of `space`.
  Auxiliary(const Problem& problem, Settings settings, const Space& space, const LocalVector& state);

  /// The user's PETSc options do not apply: they were chosen for another matrix.
  NewtonResult solve(NewtonSettings newton = {});

  /// Writes u into a vector of the main space.
  void copy_u(LocalVector& state) const;
  /// The L2 distance of u from that of a vector of the main space, over the larger of their standard
  /// deviations.
  [[nodiscard]] double difference(const LocalVector& state) const;
  /// The residual of the equation that pinning has dropped.
  [[nodiscard]] double pin_reaction();

 private:
  const Space& main_space_;
  Console silence_;
  std::optional<Space> space_;
  LocalVector values_;
  std::optional<Discretisation> discretisation_;
};

}  // namespace lsfem
