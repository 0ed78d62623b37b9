#include "preconditioner/static_condensation.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/petsc_options.hpp"
#include "operator/cell_matrices.hpp"
#include "space/in_place_assembly.hpp"

namespace lsfem::detail {
namespace {

std::vector<int> picked(std::span<const int> values, const std::vector<int>& positions) {
  std::vector<int> result(positions.size());
  std::transform(positions.begin(), positions.end(), result.begin(), [&](int k) { return values[k]; });
  return result;
}

/// PETSc has no reason of its own for this failure of MUMPS.
bool exceeds_allowed_memory(PC factors) {
  constexpr int too_little_allowed = -19;
  MatSolverType package = nullptr;
  check(PCFactorGetMatSolverType(factors, &package));
  if (package == nullptr || std::string_view(package) != MATSOLVERMUMPS) return false;
  Mat factor = nullptr;
  PetscInt status = 0;
  check(PCFactorGetMatrix(factors, &factor));
  check(MatMumpsGetInfog(factor, 1, &status));
  return status == too_little_allowed;
}

}  // namespace

StaticCondensation::Split StaticCondensation::split(const Space& space, CellKind kind) {
  Split result;
  for (int b = 0; b < space.blocks(); ++b) {
    int position = space.cell_offset(kind, b);
    for (const Element::Node& node : space.element(kind, b).nodes()) {
      (node.entity == reference_cell(kind.shape).interior() && space.splines() == nullptr ? result.interior
                                                                                          : result.skeleton)
          .push_back(position++);
    }
  }
  return result;
}

std::vector<bool> StaticCondensation::skeleton_mask() const {
  std::vector<bool> mask(space_.local_size(), true);
  for (int c = 0; c < count(space_.mesh().cells); ++c) {
    for (const int position : splits_.at(space_.mesh().cells[c].kind()).interior)
      mask[space_.cell_dofs(c)[position]] = false;
  }
  return mask;
}

StaticCondensation::StaticCondensation(const Jacobian& jacobian, double shift)
    : jacobian_(jacobian),
      space_(jacobian.space()),
      shift_(shift),
      symmetric_(jacobian.system().is_definite()),
      splits_([&] {
        std::map<CellKind, Split> splits;
        for (const CellKind& kind : space_.mesh().kinds()) splits[kind] = split(space_, kind);
        return splits;
      }()),
      skeleton_(DofSubset::free(space_, jacobian.system().constraints(), skeleton_mask()), "condensed_",
                symmetric_),
      cells_(space_.mesh().cells.size()) {
  skeleton_.solver =
      make_internal_solver(skeleton_.matrix, skeleton_.matrix, KSPPREONLY, symmetric_ ? PCCHOLESKY : PCLU);
  check(KSPSetOptionsPrefix(skeleton_.solver, "condensed_"));
  check(KSPSetFromOptions(skeleton_.solver));
}

double StaticCondensation::memory_needed(const Space& space, bool symmetric) {
  const int dimension = space.mesh().dimension;
  const auto cells = static_cast<double>(space.mesh().total_cells());
  double raises = 0;
  for (const Cell& cell : space.mesh().cells) raises += cell.raise;
  const auto mean_raise = static_cast<int>(std::lround(space.communicator().sum(raises) / cells));
  const Split sizes = split(space, {typical_shape(space.mesh()), mean_raise});
  const double inner = count(sizes.interior);
  const double outer = count(sizes.skeleton);
  // Nested dissection of a grid with this many unknowns for each cut cell.
  const double cut =
      (static_cast<double>(space.global_size()) / cells - inner) / dimension * (space.basis().continuity + 1);
  const double fill =
      cut * cut * (dimension == 3 ? 10 * std::pow(cells, 4.0 / 3) : 5 * cells * std::log2(cells + 1));
  const double halves = symmetric ? 1 : 2;
  const double working =
      4 * (inner + outer) * (inner + outer) * std::min<double>(cells, space.communicator().size());
  return 8 * (working + cells * inner * inner +
              halves * (fill + cells * (outer * inner +
                                        8 * dimension * cut * outer / (space.basis().continuity + 1))));
}

std::string StaticCondensation::name() const {
  return symmetric_ ? "static condensation and sparse Cholesky" : "static condensation and sparse LU";
}

void StaticCondensation::update() {
  InPlaceAssembly assembly(skeleton_.matrix, skeleton_.rows);
  CellMatrices cell_matrices(jacobian_);
  for (int c = 0; c < count(cells_); ++c) {
    const auto& [interior, skeleton] = splits_.at(space_.mesh().cells[c].kind());
    Matrix matrix = cell_matrices(c);
    matrix.diagonal() *= 1 + shift_;
    Elimination& cell = cells_[c];
    cell.interior = DenseLu(matrix(interior, interior));
    cell.extension = cell.interior.solve(matrix(interior, skeleton));
    Matrix coupling = matrix(skeleton, interior);
    Matrix schur = matrix(skeleton, skeleton);
    if (!interior.empty()) schur.noalias() -= coupling * cell.extension;
    const double inner = count(interior);
    const double outer = count(skeleton);
    check(PetscLogFlops(2 * inner * (inner * inner / 3 + inner * outer + outer * outer)));
    if (!symmetric_) cell.coupling = std::move(coupling);
    assembly.add(picked(space_.cell_dofs(c), skeleton), schur);
  }
  for (const auto& entry : space_.twins())
    assembly.add(space_.contact_dofs(entry.first), cell_matrices.contact(entry.first));
  assembly.finish();
  if (symmetric_) check(MatSetOption(skeleton_.matrix, MAT_SPD, PETSC_TRUE));
  if (skeleton_.rows.global_size() > 0) factorise();
}

void StaticCondensation::factorise() {
  PC factors = nullptr;
  check(KSPGetPC(skeleton_.solver, &factors));
  // MUMPS guesses its workspace, and fails when pivoting needs more.
  for (const char* extra_percent : {"40", "200", "1000"}) {
    const DefaultOption workspace("condensed_mat_mumps_icntl_14", extra_percent);
    check(KSPSetOperators(skeleton_.solver, skeleton_.matrix, skeleton_.matrix));
    check(KSPSetUp(skeleton_.solver));
    PCFailedReason reason = PC_NOERROR;
    check(PCGetFailedReason(factors, &reason));
    if (space_.communicator().any(reason != PC_NOERROR && exceeds_allowed_memory(factors)))
      throw system_error(
          "the direct solver needs more memory than -condensed_mat_mumps_icntl_23 allows; raise that, or "
          "drop it");
    if (!space_.communicator().any(reason == PC_FACTOR_OUTMEMORY)) return;
    check(KSPReset(skeleton_.solver));
  }
  throw system_error("the direct solver ran out of memory; lower {} or the number of cells, or add memory",
                     Setting::degree);
}

void StaticCondensation::apply(std::span<const double> residual, std::span<double> correction) {
  LocalVector values(space_.local_size());
  std::copy(residual.begin(), residual.end(), values.begin());
  Eigen::Map<Vector> all(values.data(), count(values));
  const auto for_each_cell = [&](const auto& action) {
    for (int c = 0; c < count(cells_); ++c) {
      const Split& split = splits_.at(space_.mesh().cells[c].kind());
      if (!split.interior.empty())
        action(cells_[c], picked(space_.cell_dofs(c), split.interior),
               picked(space_.cell_dofs(c), split.skeleton));
    }
  };
  for_each_cell([&](const Elimination& cell, const std::vector<int>& interior,
                    const std::vector<int>& skeleton) {
    const Vector load = all(interior);
    const Vector inner = cell.interior.solve(load);
    all(interior) = inner;
    check(PetscLogFlops(2.0 * count(interior) * (count(interior) + 2 * count(skeleton))));  // both passes
    all(skeleton) -= symmetric_ ? Vector(cell.extension.transpose() * load) : Vector(cell.coupling * inner);
  });
  space_.add_to_owners(values);
  jacobian_.system().constraints().reduce(values);
  skeleton_.solve(values, values);
  jacobian_.system().constraints().expand(values);
  space_.update_ghosts(values);
  for_each_cell(
      [&](const Elimination& cell, const std::vector<int>& interior, const std::vector<int>& skeleton) {
        all(interior) -= Vector(cell.extension * Vector(all(skeleton)));
      });
  std::copy_n(values.begin(), correction.size(), correction.begin());
}

}  // namespace lsfem::detail
