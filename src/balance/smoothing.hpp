// Data that are not smooth in u leave the discrete equations without a root, or Newton's method without a
// slope. A test a < b on u, as in the conductivity of ice and water, becomes the step (1 + tanh((b - a) /
// width)) / 2, which keeps the Kirchhoff integral across it. A root g^n with 0 < n < 1, as in the uptake that
// leaves a dead core, becomes g (g^2 + width^2)^((n - 1) / 2), which goes on rising where g is negative; in
// the diffusion, which must stay positive, it becomes (g^2 + width^2)^(n / 2).
#pragma once

#include "balance/problem.hpp"

namespace lsfem::detail::balance {

struct Roughness {
  explicit Roughness(const Problem& problem);

  [[nodiscard]] bool is_any() const { return has_tests || !radicands.empty(); }

  bool has_tests = false;
  bool has_tests_in_diffusion = false;
  std::vector<std::pair<Expression, Sides>> radicands;
};

/// A test's width is `share` of the size that b - a has at `state`, and outside the diffusion `narrower`
/// times that. A root's is the cube of `share`, for u meets a dead core with a high power of the distance. In
/// a run in time the `initial` state counts too; and outside the diffusion the widths shrink with the range
/// in space, for the storage leaves each stage a solution. Collective.
Problem smoothed(Problem problem, double share, double narrower, const DiscreteProblem& discrete,
                 const LocalVector& state, const LocalVector* initial = nullptr);
/// The share of its range that u changes by from node to node, roughly.
double resolved_share(const Space& space);
void note_smoothing(const Roughness& roughness, double share, double narrower, Console& console);

}  // namespace lsfem::detail::balance
