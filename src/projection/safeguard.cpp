// A check on local fits by smooth splines. They extrapolate from each cell over a whole support, which at
// high degree magnifies a kink in the data, or just rounding, without bound.
#include "base/error.hpp"
#include "projection/lifting.hpp"

namespace lsfem::detail {
namespace {

/// Below this degree, the local fit's error constant is small at any continuity.
constexpr int least_unstable_degree = 3;
// A local fit's misfit over that of a global projection: good enough to spare the global least squares; bad
// enough to replace the default; bad enough to warn of a projection that the user chose, and may be studying.
constexpr double good_misfit = 1.5;
constexpr double replaced_misfit = 3;
constexpr double warned_misfit = 100;
/// Relative to the data: misfits below it are rounding, and cannot be compared.
constexpr double misfit_rounding = 1e-12;

/// The L2 distance of a function from the data.
double misfit(Support& support, const LocalVector& values) {
  std::vector<Pack> cell;
  std::vector<Pack> own;
  std::vector<Pack> points;
  double sum = 0;
  for (const Support::Piece& piece : support.pieces()) {
    const Support::Sample sample = support.sample(piece);
    cell.resize(piece.trace->element_size);
    support.space().gather(piece.batch, support.block(), values, cell.data());
    piece.trace->pick(cell, own);
    points.resize(sample.rule_weights->size());
    piece.trace->values.apply(own.data(), points.data());
    Pack squares{};
    for (int q = 0; q < count(points); ++q) {
      const Pack gap = points[q] - sample.data[q] * sample.weight[q];
      squares += (*sample.rule_weights)[q] * sample.density[q] * gap * gap;
    }
    for (int lane = 0; lane < piece.batch.size; ++lane) sum += squares[lane];
  }
  return std::sqrt(support.space().communicator().sum(sum));
}

}  // namespace

Projection safe_projection(const LocalVector& local, const Space& space, int block, const SideGroups& groups,
                           const std::vector<Expression>& data, Projection projection, Console& console) {
  const bool is_global = projection == Projection::lsq || projection == Projection::interpolate;
  if (is_global || space.splines() == nullptr || space.degree() < least_unstable_degree) return projection;

  Support support(space, block, groups, Projection::lsq);
  support.set_data(data);
  const double rounding = misfit_rounding * misfit(support, LocalVector(space.local_size()));
  const double error = misfit(support, local);
  double least = error;

  Projection best_projection = projection;
  for (const Projection other : {Projection::interpolate, Projection::lsq}) {  // the cheaper one first
    if (least <= rounding || (support.is_flux() && other == Projection::interpolate)) continue;
    try {
      const double other_error = misfit(support, make_projector(space, block, groups, other)->project(data));
      if (other_error < least) {
        least = other_error;

        best_projection = other;
      }
      if (error <= good_misfit * other_error) break;
    } catch (const Error& fault) {
      if (fault.status() != ExitStatus::not_solved) throw;
    }
  }
  const bool may_replace = projection == Projection::llsq_weighted;
  if (!(error > (may_replace ? replaced_misfit : warned_misfit) * least + 10 * rounding)) return projection;
  console.warning(fmt::format("{} is unstable for the {} data at this degree and continuity; {} {}",
                              word_for(projection), support.is_flux() ? "Neumann" : "Dirichlet",
                              may_replace ? "they were fitted by" : fmt::format("use {}", Setting::lifting),
                              word_for(best_projection)));
  return may_replace ? best_projection : projection;
}

}  // namespace lsfem::detail
