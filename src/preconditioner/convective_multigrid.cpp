#include "preconditioner/convective_multigrid.hpp"

#include "base/petsc_options.hpp"
#include "multigrid/coarse_solver.hpp"
#include "operator/coarsening.hpp"
#include "preconditioner/policy.hpp"
#include "preconditioner/sparse_model.hpp"

namespace lsfem::detail {
namespace {

/// On the reference cell, D holds the velocity b in its first row, or in its first column if it is
/// transposed, and the diffusion K below. This adds a multiple of b b^T to K, until the diffusion along b is
/// a share of |b| / (2 p), that of upwinding.
void add_streamline_diffusion(Jacobian::QuadratureData& data, int points, const Space& space) {
  const int jets = space.jets_per_block();
  const auto is_convection = [](const Jacobian::Term& term) { return (term.row == 0) != (term.column == 0); };
  if (data.batch.facet != whole_cell || std::ranges::none_of(data.terms, is_convection)) return;
  const bool is_uniform = std::ranges::all_of(data.terms, &Jacobian::Term::uniform);
  const int size = is_uniform ? 1 : points;
  std::vector<Pack> values(static_cast<std::size_t>(jets) * jets * size);
  const auto at = [&](int row, int column, int q) -> Pack& {
    return values[(row * jets + column) * size + q];
  };
  for (const Jacobian::Term& term : data.terms) {
    for (int q = 0; q < size; ++q) at(term.row, term.column, q) = data.column(term)[q];
  }
  for (int q = 0; q < size; ++q) {
    std::array<Pack, 4> direction{};
    for (int i = 1; i < jets; ++i) direction[i] = at(0, i, q) - at(i, 0, q);
    const Pack speed = make_pack(
        [&](int lane) { return std::hypot(direction[1][lane], direction[2][lane], direction[3][lane]); });
    for (int i = 1; i < jets; ++i) direction[i] = speed > 0 ? direction[i] / speed : Pack{};
    Pack lacking = policy::coarse_upwinding * speed / (2.0 * space.degree_on(data.batch.kind()));
    for (int i = 1; i < jets; ++i) {
      for (int j = 1; j < jets; ++j) lacking -= direction[i] * at(i, j, q) * direction[j];
    }
    lacking = lacking > 0 ? lacking : Pack{};
    for (int i = 1; i < jets; ++i) {
      for (int j = 1; j < jets; ++j) at(i, j, q) += lacking * (direction[i] * direction[j]);
    }
  }
  data = {{}, data.batch};
  for (int n = 0; n < jets * jets; ++n) {
    const std::span<const Pack> column = std::span(values).subspan(n * size, size);
    if (std::ranges::all_of(column, is_zero)) continue;
    const auto twin = std::ranges::find_if(data.terms, [&](const Jacobian::Term& term) {
      return term.row == n % jets && term.column == n / jets &&
             std::ranges::equal(std::as_bytes(std::span(data.values).subspan(term.offset, size)),
                                std::as_bytes(column));
    });
    const int offset = twin == data.terms.end() ? count(data.values) : twin->offset;
    if (twin == data.terms.end()) data.values.insert(data.values.end(), column.begin(), column.end());
    data.terms.push_back({n / jets, n % jets, offset, is_uniform});
  }
  data.values.shrink_to_fit();
}

}  // namespace

ConvectiveMultigrid::Level::Level(Jacobian& own)
    : jacobian(own),
      rows(DofSubset::first_block(own.space(), &own.system().constraints())),
      matrix(make_matrix(rows, internal_prefix, false, subcells_of(own.space()))),
      input(rows.make_vector()),
      product(rows.make_vector()),
      work(rows.owned().size()) {
  if (!subcells_of(own.space()).empty()) basis.emplace(own.system());
}

std::span<double> ConvectiveMultigrid::Level::residual(std::span<const double> right,
                                                       std::span<const double> solution) {
  rows.pick(solution, input);
  check(MatMult(matrix, input, product));
  const Entries<const double> image(product);
  for (int k = 0; k < count(work); ++k) work[k] = right[k] - image[k];
  return work;
}

ConvectiveMultigrid::ConvectiveMultigrid(Jacobian& jacobian) : lowest_(&jacobian) {
  while (lowest_->space().highest_degree() > 1)
    lowest_ = &levels_.emplace_back(*lowest_).below.emplace(*lowest_).jacobian;
  // In 3D, aggressive coarsening halves BoomerAMG's work. Its sweeps must take the coarse points first, as by
  // default: in their natural order they diverge on closed streamlines.
  const DefaultOption coarsening("mg_coarse_pc_hypre_boomeramg_agg_nl",
                                 jacobian.space().mesh().dimension == 3 ? "1" : "0");
  coarsest_.emplace(
      make_coarse_system(DofSubset::first_block(lowest_->space(), &lowest_->system().constraints()),
                         KSPPREONLY, false, "mg_coarse_"));
  is_factorised_ = coarsest_->rows.global_size() <= policy::most_factorised_dofs;
  if (!is_factorised_) levels_.emplace_back(*lowest_);
}

void ConvectiveMultigrid::update() {
  for (Level& level : levels_) {
    level.smoother.reset();
    assemble_sparse_model(level.jacobian, level.rows, level.matrix, Stabilisation::none);
    if (!level.below) break;
    Evaluator& evaluator = level.below->system.evaluator();
    auto all_data = coarsened_quadrature_data(level.jacobian, evaluator);
    for (Jacobian::QuadratureData& data : all_data)
      add_streamline_diffusion(data, evaluator.rule(data.batch).size(), level.below->space);
    level.below->jacobian.adopt(std::move(all_data));
  }
  set_up_lowest();
  for (Level& level : levels_) {
    if (level.below) level.below->jacobian.adopt({});  // the matrices hold all that is needed
  }
  for (Level& level : levels_) {
    if (level.below) level.smoother.emplace(level.matrix);  // in the memory that those data had
  }
}

void ConvectiveMultigrid::set_up_lowest() {
  assemble_sparse_model(*lowest_, coarsest_->rows, coarsest_->matrix,
                        is_factorised_ ? Stabilisation::none : Stabilisation::upwinding);
  check(KSPSetUp(coarsest_->solver));
  if (is_factorised_) return;
  levels_.back().smoother.emplace(levels_.back().matrix);
  if (coarsest_->rows.global_size() > policy::most_factorised_dofs_2d ||
      lowest_contraction() <= policy::slowest_upwinded_cycle)
    return;
  is_factorised_ = true;
  levels_.pop_back();
  coarsest_->solver = make_internal_solver(coarsest_->matrix, coarsest_->matrix, KSPPREONLY, PCLU);
  set_up_lowest();
}

// Upwinding diffuses across the streamlines. Where they are closed, that hides the errors that are constant
// along them, and an error of 1 soon becomes one of those.
double ConvectiveMultigrid::lowest_contraction() {
  const auto level = std::prev(levels_.end());
  const std::vector<double> zero(level->work.size());
  std::vector<double> error(zero.size(), 1);
  std::vector<double> correction(zero.size());
  double contraction = 1;
  for (int round = 0; round < 2; ++round) {
    const double before = lowest_->space().communicator().sum(as_vector(error).squaredNorm());
    const std::span<const double> residual = level->residual(zero, error);
    cycle(level, std::vector(residual.begin(), residual.end()), correction);
    for (int k = 0; k < count(error); ++k) error[k] += correction[k];
    contraction = std::sqrt(lowest_->space().communicator().sum(as_vector(error).squaredNorm()) / before);
  }
  return contraction;
}

void ConvectiveMultigrid::cycle(std::list<Level>::iterator level, std::span<const double> right,
                                std::span<double> solution) {
  if (level == levels_.end()) return coarsest_->solve(right, solution);
  cycle_on_model(level, level->basis ? level->basis->to_subcells(right) : right, solution);
  if (level->basis) level->basis->to_polynomials(solution);
}

void ConvectiveMultigrid::cycle_on_model(std::list<Level>::iterator level, std::span<const double> right,
                                         std::span<double> solution) {
  std::vector<double>& work = level->work;
  const auto correct_by = [&](auto& solver) {
    solver.solve(level->residual(right, solution), work);
    for (int k = 0; k < count(work); ++k) solution[k] += work[k];
  };
  level->smoother->solve(right, solution);
  if (level->below) {
    level->below->take_residual(level->residual(right, solution));
    cycle(std::next(level), level->below->right, level->below->solution);
    level->below->add_correction(solution);
    return correct_by(*level->smoother);
  }
  for (int round = 0; round < policy::upwinded_cycles; ++round) {
    correct_by(*coarsest_);
    correct_by(*level->smoother);
  }
}

}  // namespace lsfem::detail
