#include "multigrid/vector_coarse_solver.hpp"

#include "base/petsc_options.hpp"
#include "multigrid/policy.hpp"
#include "space/cell_function.hpp"
#include "space/sampler.hpp"

namespace lsfem::detail {
namespace {

bool is_factorised(const Space& space) {
  if (has_petsc_option("mg_coarse_pc_type")) return petsc_option("mg_coarse_pc_type") != PCGAMG;
  return space.highest_degree() > 1 ||
         space.global_size() <= (space.mesh().dimension == 3 ? policy::most_factorised_vector_dofs
                                                             : policy::most_factorised_dofs_2d);
}

}  // namespace

// The mean thickness is 2 V / A, and the facets' mean area is weighted by their areas.
bool has_thin_walls(const Space& space) {
  const Mesh& mesh = space.mesh();
  const double quadratic_dofs = static_cast<double>(space.global_size()) * std::pow(2.0 / space.degree(), 3);
  if (mesh.dimension < 3 || quadratic_dofs > policy::most_factorised_wall_dofs) return false;
  const CellMap map = map_of(mesh);
  Sampler sampler(space, rules_of({Quadrature::gauss, 1}));
  const std::vector<Batch> facets = make_batches(mesh, space.topology().boundary());
  const std::vector<double> areas = sampler.cell_integrals(facets, {map.facet_measure})[0];
  std::vector<int> sides(areas.size());
  for (const Side& side : space.topology().boundary()) ++sides[side.cell];
  std::array<double, 2> sums = {as_vector(areas).sum(), 0};
  for (int c = 0; c < count(areas); ++c) sums[1] += areas[c] * areas[c] / std::max(1, sides[c]);
  mesh.communicator.sum_each(sums);
  const double thickness = 2 * sampler.integral(cell_batches(mesh), map.cell_measure) / sums[0];
  return std::sqrt(sums[1] / sums[0]) > policy::facet_over_wall * thickness;
}

VectorCoarseSolver::VectorCoarseSolver(const Space& space, const Constraints& constraints, bool is_definite)
    : system(DofSubset(
                 space, [](int /*dof*/) { return true; }, &constraints),
             "mg_coarse_", is_definite && is_factorised(space) && !has_petsc_option("mg_coarse_pc_type")),
      is_definite_(is_definite) {}

void VectorCoarseSolver::set_up() {
  const Space& space = system.rows.space();
  if (is_factorised(space)) {
    if (is_definite_) check(MatSetOption(system.matrix, MAT_SPD, PETSC_TRUE));
    system.solver =
        make_internal_solver(system.matrix, system.matrix, KSPPREONLY, is_definite_ ? PCCHOLESKY : PCLU);
  } else {
    const int width = space.blocks();
    const GlobalIndex first = space.communicator().offset(space.owned_size());
    order_.resize(space.owned_size());
    std::vector<PetscInt> rows(order_.size());
    for (int k = 0; k < count(order_); ++k) {
      order_[k] = space.block_begin(k % width) + k / width;
      rows[k] = static_cast<PetscInt>(first + order_[k]);
    }
    Owned<IS> nodes;
    check(ISCreateGeneral(space.communicator().handle(), count(rows), rows.data(), PETSC_USE_POINTER,
                          nodes.out()));
    check(ISSetBlockSize(nodes, width));
    check(MatCreateSubMatrix(system.matrix, nodes, nodes, MAT_INITIAL_MATRIX, by_nodes_.out()));
    check(MatSetOption(by_nodes_, MAT_SPD, is_definite_ ? PETSC_TRUE : PETSC_FALSE));
    check(MatCreateVecs(by_nodes_, solution_.out(), right_.out()));
    LocalVector places(space.local_size());
    for (int d = 0; d < width; ++d)
      approximate(space, d, Expression::variable(symbol::coordinate(d)), places);
    std::ranges::transform(order_, Entries<double>(right_).begin(), [&](int dof) { return places[dof]; });
    Owned<MatNullSpace> motions;
    check(MatNullSpaceCreateRigidBody(right_, motions.out()));
    check(MatSetNearNullSpace(by_nodes_, motions));
    system.solver = make_internal_solver(by_nodes_, by_nodes_, KSPPREONLY, PCGAMG);
  }
  const DefaultOption threshold("mg_coarse_pc_gamg_threshold", "0.01");
  const DefaultOption coarsest("mg_coarse_pc_gamg_coarse_eq_limit", "2000");
  check(KSPSetOptionsPrefix(system.solver, "mg_coarse_"));
  check(KSPSetFromOptions(system.solver));
  check(KSPSetUp(system.solver));
}

void VectorCoarseSolver::solve(std::span<const double> right, std::span<double> solution) const {
  if (by_nodes_ == nullptr) return system.solve(right, solution);
  std::ranges::transform(order_, Entries<double>(right_).begin(), [&](int dof) { return right[dof]; });
  check(KSPSolve(system.solver, right_, solution_));
  const Entries<const double> solved(solution_);
  for (int k = 0; k < count(order_); ++k) solution[order_[k]] = solved[k];
}

}  // namespace lsfem::detail
