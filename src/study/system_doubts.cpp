#include "study/system_doubts.hpp"

#include <set>

#include "base/error.hpp"
#include "solver/second_degree.hpp"
#include "solver/soundness.hpp"

namespace lsfem::detail {

std::vector<Warning> find_doubts(const FirstOrderSystem& system, const std::vector<Side>& spoken_for,
                                 const Minimiser& solved) {
  std::vector<Warning> found;
  const std::vector<double>& misses = solved.estimate().misses;
  if (const auto worst = std::ranges::max_element(misses); *worst > 0.1) {
    found.push_back(
        {Warning::Kind::coarse_mesh,
         fmt::format("the residual of {} is {:.0f} % of its terms, so the solution may be far off; refine or "
                     "raise the degree, and if that does not help, check the conditions and weights",
                     system.equations[worst - misses.begin()].name, 100 * *worst)});
  }
  const std::set<Side> covered(spoken_for.begin(), spoken_for.end());
  if (solved.space().communicator().any(covered.size() < system.domain->boundary.sides().size())) {
    found.push_back({Warning::Kind::open_side,
                     "part of the boundary has no condition, and least squares implies none; give it one or, "
                     "if it needs none, say so with leave_open()"});
  }
  return found;
}

std::vector<Warning> verify(const FirstOrderSystem& system, const Settings& settings,
                            const Minimiser& solved) {
  std::vector<Warning> found;
  const bool is_in_doubt = is_singular(solved.solver());
  if (!is_in_doubt && solved.estimate().relative < 1e-9) return found;
  const SecondDegree other(system, settings, solved);
  if (is_in_doubt && other.change > 1e-2) {
    throw solve_error(
        "the equations and conditions do not determine the fields, or too weakly for double precision; look "
        "for a missing condition");
  }
  if (is_in_doubt) {
    found.push_back({Warning::Kind::singular,
                     "the matrix is singular to rounding, so this may be one solution of many; look for a "
                     "missing condition, or lower a weight"});
  }
  // Where the functional falls slowly, many more such changes are to come.
  if (other.change > 0.1 * (1 - std::min(0.8, other.contraction))) {
    const std::string finding = std::isfinite(other.change)
                                    ? fmt::format("the solution differs by {:.0f} %", 100 * other.change)
                                    : "no solution is found nearby";
    found.push_back({Warning::Kind::amplified,
                     fmt::format("at degree {} {}; refine or raise the degree", other.degree, finding)});
  }
  if (other.stalls && solved.estimate().relative > 1e-3) {
    found.push_back({Warning::Kind::inconsistent,
                     "the residuals do not fall with the degree: the data may contradict each other, or the "
                     "solution be too rough for these spaces"});
  }
  return found;
}

}  // namespace lsfem::detail
