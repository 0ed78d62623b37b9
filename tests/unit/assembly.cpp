#include "mesh/box.hpp"
#include "mesh/domain.hpp"
#include "space/in_place_assembly.hpp"
#include "support/helpers.hpp"

namespace lsfem::detail::testing {

TEST_CASE("Assembly in place gives the matrix that PETSc assembles, each time") {
  const bool upper_half = GENERATE(false, true);
  const auto [cells, simplices] =
      GENERATE(table<std::vector<int>, bool>({{{2}, false}, {{5, 4}, false}, {{3, 2, 2}, true}}));
  CAPTURE(upper_half, cells);
  const Domain domain(make_box(Communicator(), {.cells = cells, .simplices = simplices}));
  const Space space(domain.mesh, domain.topology, {Family::lagrange, Family::lagrange}, {2});
  const DofSubset rows(space, [](int dof) { return dof % 5 != 2; });
  const Owned<Mat> found = make_matrix(rows, internal_prefix, upper_half);
  for (int round = 0; round < 2; ++round) {
    const Owned<Mat> expected = make_matrix(rows, internal_prefix, upper_half);
    InPlaceAssembly assembly(found, rows);
    for (int c = 0; c < count(domain.mesh.cells); ++c) {
      const int size = count(space.cell_dofs(c));
      // Whole numbers, whose sum does not depend on the order.
      const Matrix block = (100 * Matrix::Random(size, size)).array().round();
      add_block(expected, rows, space.cell_dofs(c), block);
      assembly.add(space.cell_dofs(c), block);
    }
    finish_assembly(expected);
    assembly.finish();
    PetscBool is_equal = PETSC_FALSE;
    check(MatEqual(found, expected, &is_equal));
    CHECK(is_equal);
  }
}

}  // namespace lsfem::detail::testing
