#include "preconditioner/coarse_level.hpp"

#include <algorithm>
#include <numbers>

namespace lsfem::detail {
namespace {

/// A coarse unknown is fixed if its function does not vanish at some fixed fine node.
Constraints coarsened(const DiscreteSystem& fine, const Space& coarse, DegreeTransfer& transfer) {
  const FixedValues& fixed = fine.constraints().fixed();
  std::vector<double> fine_marks(fine.space().block_begin(coarse.blocks()));
  for (int k = 0; k < count(fixed); ++k) {  // irregular, so that values of both signs do not cancel
    if (fixed[k].dof < count(fine_marks)) fine_marks[fixed[k].dof] = 1 + std::fmod(k * std::numbers::phi, 1);
  }

  LocalVector sums(coarse.local_size());
  transfer.restrict_to_coarse(fine_marks, std::span(sums).first(coarse.owned_size()));
  coarse.update_ghosts(sums);
  constexpr double rounding = 1e-10;  // beside marks of size 1
  FixedValues zeros;
  for (int k = 0; k < count(sums); ++k) {
    if (std::abs(sums[k]) > rounding) zeros.push_back({k});
  }
  return Constraints(coarse, std::move(zeros), fine.constraints().rule());
}

/// No cell keeps more than half the highest degree.
Basis halved_basis(const Space& fine, int least_degree) {
  const int highest = std::max(least_degree, fine.highest_degree() / 2);
  const int degree = std::min(highest, fine.degree());
  return {.degree = degree, .contacts = fine.basis().contacts, .most_raise = highest - degree};
}

}  // namespace

CoarseLevel::CoarseLevel(Jacobian& above, int width, int least_degree)
    : fine(above),
      space(fine.space().mesh(), fine.space().topology(), std::vector(width, Family::lagrange),
            halved_basis(fine.space(), least_degree)),
      transfer(space, fine.space(), width),
      system(space, width > 1 ? fine.system().quadrature() : points_above_degree(space, 1), {},
             coarsened(fine.system(), space, transfer), fine.system().is_definite()),
      jacobian(system),
      right(space.owned_size()),
      solution(space.owned_size()) {}

void CoarseLevel::take_residual(std::span<const double> residual) {
  transfer.restrict_to_coarse(residual, right);
  system.constraints().reduce(right);
}

void CoarseLevel::add_correction(std::span<double> fine_solution) {
  system.constraints().expand(solution);
  transfer.add_to_fine(solution, fine_solution);
  fine.system().constraints().clear(fine_solution);
}

}  // namespace lsfem::detail
