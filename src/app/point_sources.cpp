#include "app/point_sources.hpp"

#include <numbers>

#include "base/error.hpp"
#include "base/text.hpp"
#include "mesh/seams.hpp"

namespace lsfem::detail {
namespace {

/// Every cell evaluates them all.
constexpr int most_point_sources = 200;
/// The ball's radius in gaps between nodes, but at least a cell: its share of the estimate is then below that
/// at which a mesh is called coarse.
constexpr double gaps_per_radius = 4;
/// For the coupled functional, which weighs the source's own error more.
constexpr double coupled_gaps_per_radius = 12;
/// The radius shrinks by sqrt(2) up to so many times. A boundary that is nearer still is taken to hold the
/// point.
constexpr int most_shrinkings = 12;
/// Of the directions: a boundary that holds the point may curve by so many.
constexpr double curved_share = 0.06;

/// Spreading changes u by about the Biot number of the radius at a Robin boundary, and by a few per cent once
/// its Peclet number, or its length in the metric of a tensor over the domain's, reaches these.
constexpr double harmless_spread_biot = 0.05;
constexpr double harmless_spread_peclet = 4;
constexpr double harmless_spread_length = 0.25;

std::vector<Point> copies_of(const Mesh& mesh, const Point& point) {
  return mesh.seams ? mesh.seams->copies(point) : std::vector{point};
}

/// Evenly spread, and along no axis; in 3D on Fibonacci's spiral.
std::vector<Point> spread_directions(int dimension) {
  using std::numbers::pi;
  if (dimension == 1) return {{-1, 0, 0}, {1, 0, 0}};
  std::vector<Point> directions(dimension == 2 ? 40 : 100);
  for (int k = 0; k < count(directions); ++k) {
    const double share = (k + 0.5) / count(directions);
    const double z = dimension == 2 ? 0 : 2 * share - 1;
    const double angle = 2 * pi * (dimension == 2 ? share : (k + 0.3) * std::numbers::phi);
    directions[k] = {std::sqrt(1 - z * z) * std::cos(angle), std::sqrt(1 - z * z) * std::sin(angle), z};
  }
  return directions;
}

/// The largest radius, up to `radius`, within which the regions and the outside lie as they do right around
/// the point. So the ball crosses no boundary that the point is not on.
double free_radius(const Mesh& mesh, const Point& centre, double radius) {
  const std::vector<Point> directions = spread_directions(mesh.dimension);
  const auto shrunk = [&](int times) { return radius * std::pow(0.5, times / 2.0); };
  std::vector<Point> points;
  for (int k = 0; k <= most_shrinkings; ++k) {
    for (const Point& to : directions)
      std::ranges::copy(copies_of(mesh, {centre[0] + shrunk(k) * to[0], centre[1] + shrunk(k) * to[1],
                                         centre[2] + shrunk(k) * to[2]}),
                        std::back_inserter(points));
  }
  std::vector<double> labels =
      sample_anywhere(mesh, points, 0, [&](const Location& at) { return mesh.cells[at.cell].region_label; });
  std::ranges::replace_if(
      labels, [](double label) { return std::isnan(label); }, -1);
  const int copies = count(copies_of(mesh, centre));
  const Matrix found =
      Eigen::Map<const Matrix>(labels.data(), copies, count(labels) / copies).colwise().maxCoeff();
  const Eigen::Map<const Matrix> spheres(found.data(), count(directions), most_shrinkings + 1);
  const Vector inmost = spheres.col(most_shrinkings);
  const double allowed = inmost.minCoeff() == inmost.maxCoeff() ? 0 : curved_share * count(directions);
  int k = most_shrinkings;
  while (k > 0 && static_cast<double>((spheres.col(k - 1).array() != inmost.array()).count()) <= allowed) --k;
  return shrunk(k);
}

/// With the integral 1 over the domain.
Expression unit_bump(const Domain& domain, const Point& centre, double radius, int degree) {
  Expression bump = 0;
  for (const Point& copy : copies_of(domain.mesh, centre)) {
    Expression squared = 0;
    for (int d = 0; d < domain.mesh.dimension; ++d)
      squared += square((Expression::variable(symbol::coordinate(d)) - copy[d]) / radius);
    bump += select(less(squared, 1), pow(1 - squared, 3), 0);
  }
  const Space no_fields(domain.mesh, domain.topology, {}, {});
  return bump / Sampler(no_fields, rules_of({Quadrature::gauss, degree + 4}))
                    .integral(Batching(domain, {{bump, {}, true}}, degree).cells(),
                              bump * map_of(domain.mesh).cell_measure);
}

/// Why the spreading changes u outside the ball too, or nothing. Data are taken at u = 0 and at the start.
std::string doubt_about(const PosedProblem& posed, const convection_diffusion::Problem& problem,
                        const Expression& bump, double radius) {
  const Domain& domain = *posed.domain;
  const Space no_fields(domain.mesh, domain.topology, {}, {});
  Sampler sampler(no_fields, rules_of({Quadrature::gauss, 4}));
  const Batching plain(domain, nullptr, 1);
  const auto exceeds = [&](const Expression& number, double limit, const Sides& sides) {
    const Expression fixed = at_time(with_unknown_as(number, 0), posed.time ? posed.time->start : 0);
    if (fixed.is(0)) return false;
    std::vector<Batch> batches = plain.on(sides);
    if (sides) batches = Batching(domain, {{bump, sides, true}}, 1).on(sides);
    const Range sizes = sampler.range(batches, select(less(0, bump), fixed, 0));
    return sizes.most > limit;
  };
  const Conductivity& mu = problem.equation.diffusion;
  for (const auto& [condition, sides, part, is_sheet] : problem.conditions) {
    constexpr double touching = 1e-3;  // of the bump's top
    if (condition.is_dirichlet &&
        exceeds(bump * std::pow(radius, domain.mesh.dimension) * Expression::variable(symbol::circumference),
                touching, sides))
      throw input_error(
          "a point source lies on a boundary where u is given, and would leave through it at once; "
          "move it, or drop it");
    if (exceeds(condition.transfer * radius / mu.size(), harmless_spread_biot, sides))
      return "it lies on a boundary with a strong transfer";
  }
  if (exceeds(norm(problem.equation.velocity) * radius / mu.size(), harmless_spread_peclet, {}))
    return "convection carries its width downstream";
  Expression trace = 0;
  for (int d = 0; d < domain.mesh.dimension && mu.is_tensor(); ++d) {
    VectorExpression axis;
    axis[d] = 1;
    trace += mu.form(axis, axis);
  }
  return exceeds(sqrt(trace / mu.size()) * radius / domain.length, harmless_spread_length, {})
             ? "the tensor carries its width far"
             : "";
}

std::vector<PointSource> listed_sources(const Inputs& inputs, int dimension) {
  const auto text = inputs.ours().text("point_source");
  if (!text) return {};
  std::vector<std::string> items = split_list(*text, ';');
  std::erase(items, "");
  if (items.empty()) throw input_error("-point_source takes 1 to {} sources", most_point_sources);
  std::vector<PointSource> sources;
  for (const std::string& item : items) {
    const std::vector<std::string> parts = split_list(without_brackets(item));
    if (count(parts) != dimension + 1)
      throw input_error(
          "-point_source: \"{}\" must be {} coordinate{} and a strength, with commas between them",
          excerpt(item), dimension, dimension == 1 ? "" : "s");
    Point centre = {};
    for (int d = 0; d < dimension; ++d) centre[d] = inputs.numbers("point_source", parts[d]).at(0);
    sources.push_back({centre, inputs.parse("point_source", parts.back(), 0, false), excerpt(parts.back()),
                       "-point_source"});
  }
  return sources;
}

}  // namespace

Expression read_point_sources(PosedProblem& posed, const convection_diffusion::Problem& problem,
                              std::vector<std::string>& lines) {
  const Inputs& inputs = *posed.inputs;
  const Mesh& mesh = posed.domain->mesh;
  std::vector<PointSource>& sources = posed.point_sources;
  std::ranges::copy(listed_sources(inputs, mesh.space_dimension()), std::back_inserter(sources));
  if (sources.empty()) return 0;
  if (mesh.codimension > 0)
    throw input_error("{} does not go with {}; give it its true size in the source", sources.back().origin,
                      kind_of(mesh));
  if (count(sources) > most_point_sources)
    throw input_error("{} takes 1 to {} sources", sources.back().origin, most_point_sources);

  const int degree = posed.settings.basis.degree;
  const bool is_coupled =
      problem.has_convection() || inputs.text("method").value_or("").find("ls") != std::string::npos;
  const double cells = std::max(1.0, (is_coupled ? coupled_gaps_per_radius : gaps_per_radius) /
                                         (degree - posed.settings.basis.continuity));
  Expression density = 0;
  for (PointSource& source : sources) {
    const Point& centre = source.centre;
    const auto location = in_context(source.origin, [&] { return locate(mesh, {centre})[0]; });
    const double width = mesh.communicator.max(
        location
            ? bounds_of({mesh.cell_nodes(location->cell), static_cast<std::size_t>(mesh.nodes_per_cell())})
                  .longest_side()
            : 0);
    const double radius = source.radius = free_radius(mesh, centre, width * cells);
    const Expression bump = unit_bump(*posed.domain, centre, radius, degree);
    density += source.strength * bump;
    if (const std::string doubt = doubt_about(posed, problem, bump, radius); !doubt.empty())
      posed.warnings.push_back({Warning::Kind::spread_source,
                                fmt::format("the source at {} is spread over the radius {:.3g}, and {}, so u "
                                            "may be far from a point source's; refine there, and compare",
                                            format_point(centre, mesh.dimension), radius, doubt)});
    posed.data.push_back({source.origin, source.strength});
    lines.push_back(
        fmt::format("a source of {} at {}, spread over the radius {:.3g}; u in there and the estimate are "
                    "those of the spread source",
                    source.text, format_point(centre, mesh.dimension), radius));
    for (const Point& probe : posed.probes) {
      if (std::hypot(probe[0] - centre[0], probe[1] - centre[1], probe[2] - centre[2]) < radius)
        posed.warnings.push_back(
            {Warning::Kind::spread_source, fmt::format("the probe at {} lies where a point source is spread, "
                                                       "so its value depends on the mesh; refine there",
                                                       format_point(probe, mesh.dimension))});
    }
  }
  return density;
}

}  // namespace lsfem::detail
