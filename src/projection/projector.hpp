// The way into this folder: one interface to L2 projection, interpolation and the local quasi-interpolants,
// which turn a function into a vector of dofs.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "base/non_copyable.hpp"
#include "projection/projection.hpp"
#include "projection/support.hpp"

namespace lsfem::detail {

/// Projects onto one block of a space, on some cells or on some facets. Whatever does not depend on the
/// data is prepared once, so further data, such as the components of a vector, cost less.
class Projector : NonCopyable {
 public:
  virtual ~Projector() = default;

  /// The coefficients for one expression on each group; zero for the functions that vanish there. Collective.
  virtual LocalVector project(const std::vector<Expression>& data) = 0;

  /// Of the last projection: the iterations of a global solve, and a bound on the L2 error if there is one.
  int iterations = 0;
  std::optional<double> error_bound;
};

/// Every rank passes the same number of groups, whose order does not matter. Normal fluxes are
/// projected by `llsq_weighted` or `lsq`, which keep their total. A projection outside its range is an input
/// error. Collective.
std::unique_ptr<Projector> make_projector(const Space& space, int block, const SideGroups& groups,
                                          Projection projection);

/// The projections that find a polynomial on each cell or facet, and average the coefficients that these
/// share. Their cost is linear in the number of cells. Collective.
std::unique_ptr<Projector> make_local_fit(const Space& space, int block, const SideGroups& groups,
                                          Projection projection);

/// `lsq`. Solves by matrix-free CG with a diagonal preconditioner. The mass matrix of smooth splines
/// is too ill-conditioned for that at high degree, and is then factorised. Collective.
std::unique_ptr<Projector> make_global_fit(const Space& space, int block, const SideGroups& groups);

/// `interpolate` in a space of splines. Collective.
std::unique_ptr<Projector> make_greville_interpolation(const Space& space, int block,
                                                       const SideGroups& groups);

/// The points at which a projection reads its data; for splines `interpolate` has others.
RuleMaker projection_rules(const Mesh& mesh, int degree, Projection projection);

/// Which local unknowns have a function that does not vanish on the groups. Collective.
std::vector<bool> dofs_on(const Space& space, int block, const SideGroups& groups);

}  // namespace lsfem::detail
