#include "balance/form.hpp"
#include "mesh/box.hpp"
#include "operator/cell_matrices.hpp"
#include "support/helpers.hpp"

namespace lsfem::detail::testing {

TEST_CASE("constraints with several weighted masters give P^T J P, matrix-free and assembled") {
  const Domain domain(make_box(Communicator(), {.cells = {4, 3}}));
  Console console;
  DiscreteProblem discrete(domain, {Family::lagrange}, {.basis = {2}}, console);
  const Space& space = discrete.space();
  const DofSubset numbers = DofSubset::first_block(space);
  const auto size = static_cast<int>(space.global_size());
  // Of every seven dofs, the first is fixed, and the fourth follows three of which two are far away.
  const auto masters_of = [&](int dof) {
    return std::map<int, double>{{dof - 3, 2}, {(dof + 29) % size, 0.25}, {(dof + 41) % size, -1.5}};
  };
  FixedValues fixed;
  std::vector<ConstraintEntry> entries;
  for (int dof = 0; dof < space.local_size(); ++dof) {
    const auto global = static_cast<int>(numbers.number(dof));
    if (global % 7 == 0) fixed.push_back({dof, 5});
    if (global % 7 != 3) continue;
    for (const auto& [master, weight] : masters_of(global)) entries.push_back({dof, master, weight});
  }
  Matrix p = Matrix::Zero(size, size);
  for (int k = 0; k < size; ++k) {
    p(k, k) = k % 7 == 0 || k % 7 == 3 ? 0 : 1;
    for (const auto& [master, weight] : masters_of(k)) {
      if (k % 7 == 3 && master % 7 != 0) p(k, master) = weight;
    }
  }
  const balance::Problem problem{{1, {{1, 2, 0}}, 3, 0}};
  const LocalVector zero(space.local_size());
  const balance::Form form(problem, {Method::galerkin}, {problem, discrete, zero}, discrete, zero);
  Jacobian& jacobian = discrete.jacobian();
  jacobian.linearise(zero, Linearisation::exact);
  const auto dense = [&](const LinearMap& map) {
    Matrix matrix = Matrix::Zero(size, size);
    const Owned<Vec> x = numbers.make_vector();
    const Owned<Vec> y = numbers.make_vector();
    for (int column = 0; column < size; ++column) {
      for (const int dof : numbers.owned()) Entries<double>{x}[dof] = numbers.number(dof) == column ? 1 : 0;
      map(x, y);
      for (const int dof : numbers.owned()) matrix(numbers.number(dof), column) = Entries<double>{y}[dof];
    }
    Communicator().sum_each({matrix.data(), static_cast<std::size_t>(matrix.size())});
    return matrix;
  };
  const LinearMap product = [&](Vec x, Vec y) {
    jacobian.apply(Entries<const double>(x), Entries<double>(y));
  };
  Matrix expected = p.transpose() * dense(product) * p;
  for (int k = 0; k < size; ++k) expected(k, k) += 1 - p(k, k);

  discrete.system().set_constraints(Constraints(space, fixed, [&](const Space&) { return entries; }));
  const Constraints& constraints = discrete.system().constraints();
  CHECK(dense(product).isApprox(expected, 1e-13));
  const SparseSystem sparse(DofSubset::first_block(space, &constraints), nullptr);
  assemble(jacobian, sparse.rows, sparse.matrix);
  CHECK(dense([&](Vec x, Vec y) { check(MatMult(sparse.matrix, x, y)); }).isApprox(expected, 1e-13));
  LocalVector u(space.local_size(), 1);
  constraints.impose(u);
  for (const ConstraintEntry& entry : entries) CHECK(u[entry.dof] == 2 * 5 + 0.25 - 1.5);
}

}  // namespace lsfem::detail::testing
