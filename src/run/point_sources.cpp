#include "run/point_sources.hpp"

#include "balance/conservative.hpp"
#include "base/error.hpp"
#include "base/text.hpp"
#include "mesh/grading.hpp"
#include "run/surroundings.hpp"
#include "study/policy.hpp"

namespace lsfem::detail {
namespace {

/// Every cell evaluates them all.
constexpr int most_point_sources = 200;
/// The ball's radius in gaps between nodes, but at least a cell: its share of the estimate is then below that
/// at which a mesh is called coarse. Around the ball, a cell's distance is as many gaps.
constexpr double gaps_per_radius = 4;
/// For the coupled functional, which weighs the source's own error more.
constexpr double coupled_gaps_per_radius = 12;
/// Grading may add so many unknowns, which take seconds, or else as many as the mesh has.
constexpr double affordable_unknowns = 2e5;
/// In an adaptive run the balls are up to so many times smaller, and their errors by the square, as long as
/// the graded mesh has no more than this share of the run's unknowns.
constexpr int adaptive_shrinking = 8;
constexpr double adaptive_share = 0.25;
/// A load whose second moments vanish errs by (R^2 sigma / mu)^2 / 1350, and so may be so much wider.
constexpr double leeway_without_moments = 5;

/// Chooses the balls, and the mesh that resolves them. Collective.
class Spreader {
 public:
  Spreader(const PosedProblem& posed, const balance::Problem& problem, const PlannedRun& planned,
           const MeshOrigin& origin)
      : posed_(posed),
        planned_(planned),
        origin_(origin),
        is_coupled_(planned.formulation.method != Method::galerkin &&
                    !balance::may_conserve(planned.formulation)),
        search_(mesh_, 0) {
    for (const PointSource& source : posed.point_sources) {
      Surroundings& around = surroundings_.emplace_back(posed, problem, source, search_);
      const double widest = resolved_radius(mesh_, source, Eigen::Matrix3d::Identity());
      // The error of spreading falls with each refinement, so that a study converges to the point source.
      radii_.push_back(
          around.harmless_radius(widest, least_radius(source), std::ldexp(1, -origin.refinements)));
    }
  }

  std::optional<FinerMesh> grade() {
    if (!planned_.adaptation && foci(mesh_, 1).empty()) return std::nullopt;
    const auto cells = static_cast<double>(mesh_.total_cells());
    const auto blocks = ConvectionDiffusion::blocks(mesh_.dimension, planned_.formulation);
    const double cells_per_unknown =
        cells / static_cast<double>(count_unknowns(mesh_, blocks, planned_.settings.basis.degree));
    double most_cells = cells + std::max(cells, affordable_unknowns * cells_per_unknown);
    if (planned_.settings.basis.is_spline || (mesh_.patchwork && !mesh_.periodicity))
      return refine_evenly(most_cells);
    if (const auto& adaptation = planned_.adaptation) {
      const double allowed = static_cast<double>(adaptation->most_unknowns) * cells_per_unknown;
      for (int factor = adaptive_shrinking; factor > 1; factor /= 2) {
        std::optional<FinerMesh> fine =
            graded_from(mesh_, factor, std::min(most_cells, adaptive_share * allowed));
        if (!foci(fine ? fine->mesh : mesh_, factor).empty()) continue;
        for (int k = 0; k < count(radii_); ++k) radii_[k] = shrunk(k, factor);
        return fine;
      }
      most_cells = std::min(most_cells, (1 - adaptive_share) * allowed);
    }
    return graded_from(mesh_, 1, most_cells);
  }

  /// Where the mesh has stayed too coarse, a ball is made as wide as its vanishing moments allow.
  SourceBall ball(int k, const Mesh& mesh) {
    const PointSource& source = posed_.point_sources[k];
    Surroundings& around = surroundings_[k];
    const double resolved = resolved_radius(mesh, source, around.shape().stretch);
    double radius = radii_[k];
    if (resolved > grading_slack * radius)
      radius = std::max(radius, around.harmless_radius(resolved, radius, leeway_without_moments));
    const auto& [stretch, tilt, weight, dimension] = around.shape();
    SourceBall ball = {.radius = radius, .is_resolved = resolved <= grading_slack * radius};
    for (const Point& copy : copies_of(mesh_, source.centre)) {
      const auto along = [&](const Eigen::Vector3d& direction) {
        Expression sum;
        for (int d = 0; d < mesh_.dimension; ++d)
          sum += direction[d] * (Expression::variable(symbol::coordinate(d)) - copy[d]);
        return sum;
      };
      Expression s;
      for (int d = 0; d < mesh_.dimension; ++d) s += square(along(stretch.row(d) / radius));
      const Expression without_moments =
          radius > grading_slack * radii_[k] ? 1 - s * ((dimension + 10.0) / (dimension + 2)) : 1;
      ball.profile += select(less(s, 1), pow(1 - s, 3) * without_moments * exp(along(tilt)) * weight, 0);
      ball.inside += less(s, 1);
    }
    return ball;
  }

 private:
  [[nodiscard]] std::optional<FinerMesh> graded_from(const Mesh& mesh, int factor, double most_cells) const {
    std::optional<Mesh> fine = graded(mesh, foci(mesh, factor), most_cells);
    return fine ? std::optional(FinerMesh{std::move(*fine), origin_.refinements}) : std::nullopt;
  }

  /// Splines and NURBS geometries cannot be cut locally, so all cells are halved until the widest balls fit.
  /// The last step is large, and may pass the budget by a factor of 2. In a study, that would give all rows
  /// one mesh.
  std::optional<FinerMesh> refine_evenly(double most_cells) {
    std::optional<FinerMesh> best;
    if (!origin_.with_refinements || planned_.is_in_refinement_study) return best;
    for (int times = 1; std::ldexp(mesh_.total_cells(), mesh_.dimension * times) <= 2 * most_cells; ++times) {
      bool is_resolved = true;
      for (int k = 0; k < count(radii_); ++k) is_resolved &= ball(k, best ? best->mesh : mesh_).is_resolved;
      if (is_resolved) break;
      best = FinerMesh{origin_.with_refinements(origin_.refinements + times), origin_.refinements + times};
    }
    return best;
  }

  [[nodiscard]] double cells_for_gaps(double gaps) const {
    const Basis& basis = planned_.settings.basis;
    return std::max(1.0, gaps / (basis.degree - basis.continuity));
  }
  [[nodiscard]] double gaps() const { return is_coupled_ ? coupled_gaps_per_radius : gaps_per_radius; }

  [[nodiscard]] double resolved_radius(const Mesh& mesh, const PointSource& source,
                                       const Eigen::Matrix3d& stretch) const {
    const auto location = in_context(source.origin, [&] { return locate(mesh, {source.centre})[0]; });
    return cells_for_gaps(gaps()) *
           mesh.communicator.max(location ? stretched_width(mesh, location->cell, stretch) : 0);
  }

  /// Its cells are as small as double precision allows.
  [[nodiscard]] double least_radius(const PointSource& source) const {
    return gaps() * (is_coupled_ ? policy::narrowest_cell : policy::negligible_mismatch) *
           std::max(posed_.domain->length, distance(source.centre, {}));
  }

  [[nodiscard]] double shrunk(int k, int factor) const {
    return std::min(radii_[k], std::max(radii_[k] / factor, least_radius(posed_.point_sources[k])));
  }

  /// The functional of `ls` weighs the load's own error by the domain's length. That error falls with the
  /// power of the degree, up to the third, which is the profile's.
  [[nodiscard]] double finer_for_ls(double radius) const {
    if (planned_.formulation.method != Method::ls || !is_coupled_) return 1;
    return std::pow(std::max(1.0, posed_.domain->length / (coupled_gaps_per_radius * radius)),
                    1.0 / std::min(planned_.settings.basis.degree, 3));
  }

  /// Of the balls that a mesh does not resolve, once they have shrunk by a factor.
  [[nodiscard]] std::vector<Focus> foci(const Mesh& mesh, int factor) const {
    std::vector<Focus> all;
    for (int k = 0; k < count(radii_); ++k) {
      const PointSource& source = posed_.point_sources[k];
      const Eigen::Matrix3d& stretch = surroundings_[k].shape().stretch;
      const double radius = shrunk(k, factor);
      if (resolved_radius(mesh, source, stretch) <= grading_slack * radius) continue;
      for (const Point& copy : copies_of(mesh_, source.centre))
        all.push_back({copy, stretch, radius, radius / cells_for_gaps(gaps() * finer_for_ls(radius)),
                       1 / cells_for_gaps(gaps_per_radius)});
    }
    return all;
  }

  const PosedProblem& posed_;
  const PlannedRun& planned_;
  const MeshOrigin& origin_;
  const Mesh& mesh_ = posed_.domain->mesh;
  bool is_coupled_;
  PointSearch search_;
  std::vector<Surroundings> surroundings_;  // of each source
  std::vector<double> radii_;
};

double integral_of(const Expression& profile, const Domain& domain, int degree) {
  const Space no_fields(domain.mesh, domain.topology, {}, {});
  return Sampler(no_fields, rules_of({Quadrature::gauss, degree + 4, domain.mesh.most_raise}))
      .integral(Batching(domain, {{profile, {}, true}}, degree).cells(),
                profile * map_of(domain.mesh).cell_measure);
}

void warn_of_spreading(const PointSource& source, const SourceBall& ball, PosedProblem& posed) {
  const int dimension = posed.domain->mesh.dimension;
  const std::string place = format_point(source.centre, dimension);
  if (!ball.is_resolved)
    posed.warnings.push_back(
        {Warning::Kind::spread_source,
         fmt::format(
             "the source at {} needs cells within its radius {:.3g}, and the mesh could not be graded "
             "that far, so u near it may be off; refine there",
             place, ball.radius)});
  for (int k = 0; const double inside : evaluate(ball.inside, posed.probes)) {
    const Point& probe = posed.probes[k++];
    if (inside > 0)
      posed.warnings.push_back(
          {Warning::Kind::spread_source, fmt::format("the probe at {} lies where a point source is spread, "
                                                     "so its value depends on the mesh; refine there",
                                                     format_point(probe, dimension))});
  }
}

}  // namespace

std::optional<FinerMesh> add_point_sources(const PlannedRun& planned, const MeshOrigin& origin,
                                           PosedProblem& posed, balance::Problem& problem) {
  const Mesh& mesh = posed.domain->mesh;
  const std::vector<PointSource>& sources = posed.point_sources;
  if (sources.empty()) return std::nullopt;
  if (mesh.codimension > 0)
    throw input_error("{} does not go with {}; give it its true size in the source", sources.back().origin,
                      kind_of(mesh));
  if (count(sources) > most_point_sources)
    throw input_error("{} takes 1 to {} sources", sources.back().origin, most_point_sources);
  posed.balls = planned.balls;
  if (posed.balls.empty()) {
    Spreader spreader(posed, problem, planned, origin);
    std::optional<FinerMesh> fine = spreader.grade();
    for (int k = 0; k < count(sources); ++k)
      posed.balls.push_back(spreader.ball(k, fine ? fine->mesh : mesh));
    if (fine) return fine;
  }
  for (int k = 0; k < count(sources); ++k) {
    const Expression& profile = posed.balls[k].profile;
    problem.equation.source +=
        sources[k].strength * (profile / integral_of(profile, *posed.domain, posed.settings.basis.degree));
    posed.data.push_back({sources[k].origin, sources[k].strength});
    warn_of_spreading(sources[k], posed.balls[k], posed);
  }
  return std::nullopt;
}

}  // namespace lsfem::detail
