#include "run/surroundings.hpp"

#include <Eigen/Eigenvalues>
#include <numbers>

#include "base/error.hpp"
#include "mesh/nearest_point.hpp"
#include "mesh/periodicity.hpp"

namespace lsfem::detail {
namespace {

using Eigen::ArrayXXd;

/// Of u outside the ball, for each of the terms in the header. Together with the mesh's error that stays
/// below 2 %.
constexpr double harmless_spreading = 0.004;
/// The Peclet number of the radius. Upstream, u falls by its exponential, which the cells must follow.
constexpr double most_ball_peclet = 2;
/// At a time t after a switch, u falls as exp(-z) with z = c r^2 / (4 mu t), and so grows at the rate z / t.
/// Beyond this z, it is less than a hundredth of its size near the source.
constexpr double farthest_front = 4;
/// Of the time between two outputs. A switch that is closer to the second has moved u in a tiny ball alone.
constexpr double least_age = 0.01;

/// The data are read on so many spheres, each smaller than the last by sqrt(2). A boundary within the
/// innermost is taken to hold the point.
constexpr int spheres = 13;
constexpr int innermost = spheres - 1;
/// Of the directions: a boundary that holds the point may curve by so many.
constexpr double curved_share = 0.06;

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

/// Over the innermost sphere's part of the mesh.
double central(const ArrayXXd& values) {
  const auto is_known = values.col(innermost).isFinite();
  return is_known.select(values.col(innermost), 0).sum() / static_cast<double>(is_known.count());
}

/// What each value differs by from the innermost in its direction.
ArrayXXd change_along_rays(const ArrayXXd& values) { return values.colwise() - values.col(innermost); }

double rate_of_change(const TimeSettings& times, const Expression& strength, const Mesh& mesh) {
  const Schedule schedule(times, {strength}, mesh);
  double rate = 2 * std::numbers::pi / schedule.shortest_period();
  double switched = times.start;
  double shown = times.start;
  for (const auto& stop : schedule.stops()) {
    if (stop.is_output) {
      const double age = std::max(stop.time - switched, least_age * (stop.time - shown));
      rate = std::max({rate, farthest_front / age, 1 / schedule.cautious_step(stop.time)});
      shown = stop.time;
    }
    if (stop.is_switch) switched = stop.time;
  }
  return rate;
}

}  // namespace

std::vector<Point> copies_of(const Mesh& mesh, const Point& point) {
  return mesh.periodicity ? mesh.periodicity->copies(point) : std::vector{point};
}

Surroundings::Surroundings(const PosedProblem& posed, const balance::Problem& problem,
                           const PointSource& source, const PointSearch& search)
    : posed_(posed),
      problem_(problem),
      source_(source),
      search_(search),
      directions_(spread_directions(mesh_.dimension)),
      rate_in_time_(posed.time ? rate_of_change(*posed.time, source.strength, mesh_) : 0) {}

double Surroundings::harmless_radius(double most, double least, double leeway) {
  for (double radius = most;;) {
    place_spheres(radius);
    choose_moments(radius);
    shape_ = {.dimension = mesh_.dimension};
    const double limit = std::min({limit_by_regions(), leeway * limit_by_diffusion(), limit_by_terms(leeway),
                                   limit_by_axis(), limit_by_conditions(std::min(leeway, 1.0))});
    // A smaller ball may no longer take a boundary to hold the point, so the limits are found again.
    constexpr double rounding = 1e-6;
    const double steps = std::ceil(2 * std::log2(radius / std::max(limit, least)) - rounding);
    if (!(steps >= 1)) return radius;
    radius *= std::exp2(-steps / 2);
  }
}

double Surroundings::sphere_radius(int sphere) const { return radius_ * std::exp2(-sphere / 2.0); }

void Surroundings::place_spheres(double radius) {
  radius_ = radius;
  found_.clear();
  for (int k = 0; k < spheres * count(directions_); ++k) {
    Point point = source_.centre;
    for (int d = 0; d < 3; ++d)
      point[d] += sphere_radius(k / count(directions_)) * directions_[k % count(directions_)][d];
    for (const Point& copy : copies_of(mesh_, point)) {
      const std::optional<Location> location = search_.find(copy);
      if (!location) continue;
      auto& [points, numbers] = found_[mesh_.cells[location->cell].region_label];
      points.push_back(copy);
      numbers.push_back(k);
    }
  }
}

ArrayXXd Surroundings::on_spheres(const Expression& datum) const {
  ArrayXXd values = ArrayXXd::Constant(count(directions_), spheres, HUGE_VAL);
  for (const auto& [label, found] : found_) {
    for (int k = 0; const double value : evaluate(substitute(datum, symbol::region, label), found.first))
      values(found.second[k++]) = std::isfinite(value) ? value : HUGE_VAL;
  }
  mesh_.communicator.min_each(std::span(values.data(), values.size()));
  return values.isFinite().select(values, NAN);
}

Expression Surroundings::at(const Moment& moment, const Expression& datum) const {
  return at_time(with_unknown_as(datum, moment.u, [](symbol::Slope /*which*/) { return Expression(1); }),
                 moment.time);
}

// Data in u are read at a level that the problem names, and at what the source adds to it in pure diffusion.
void Surroundings::choose_moments(double radius) {
  std::vector<double> times = {0};
  if (const auto& period = posed_.time) {
    times = {0.01, 0.3, 0.7, 0.99};
    for (double& time : times) time = std::lerp(period->start, period->end, time);
  }
  std::vector<Expression> levels;
  for (const auto& [variable, value] : posed_.initial) levels.push_back(value);
  for (const FacetData& part : problem_.dirichlet_data()) levels.push_back(at_time(part.value, times[0]));
  std::erase_if(levels, [](const Expression& level) { return !level.constant(); });
  levels.insert(levels.end(), {0, 1});
  Expression level;
  double mu = 0;
  for (int k = 0; k < count(levels) && !(mu > 0); ++k)
    mu = central(on_spheres(at({times[0], level = levels[k]}, problem_.equation.diffusion.size())));
  const double two_pi = 2 * std::numbers::pi;
  const double length = mesh_.radial           ? std::max(radius, two_pi * source_.centre[*mesh_.radial])
                        : mesh_.dimension == 1 ? 1 / posed_.domain->length
                                               : std::pow(radius, mesh_.dimension - 2);
  moments_.clear();
  for (const double time : times) {
    moments_.push_back({time, level});
    if (problem_.is_nonlinear())
      moments_.push_back({time, level + at_time(source_.strength, time) / (two_pi * mu * length)});
  }
}

double Surroundings::limit_of(const ArrayXXd& rate) const {
  const Eigen::ArrayXd limits = 1 / rate.isFinite().select(rate, 0).colwise().maxCoeff();
  double limit = HUGE_VAL;
  for (int k = 0; k < spheres; ++k)
    limit = std::min(limit, std::max(limits[k], k == innermost ? 0 : sphere_radius(k + 1)));
  return limit;
}

// Within the limit, the regions and the outside lie as they do right around the point.
double Surroundings::limit_by_regions() const {
  ArrayXXd labels = on_spheres(Expression::variable(symbol::region));
  labels = labels.isNaN().select(-1, labels);
  const bool is_inside = labels.col(innermost).minCoeff() == labels.col(innermost).maxCoeff();
  const double allowed = is_inside ? 0 : curved_share * count(directions_);
  const ArrayXXd changes = change_along_rays(labels);
  int k = innermost;
  while (k > 0 && static_cast<double>((changes.col(k - 1) != 0).count()) <= allowed) --k;
  return sphere_radius(k);
}

double Surroundings::limit_by_diffusion() {
  const Conductivity mu = problem_.equation.diffusion.transformed(
      [&](const Expression& entry) { return at(moments_[0], entry); });
  const ArrayXXd size = on_spheres(mu.size());
  anisotropy_ = 1;
  if (!(central(size) > 0)) return HUGE_VAL;  // the check of the data will refuse it
  const int dimension = mesh_.dimension;
  ArrayXXd change = change_along_rays(size).abs();
  if (mu.is_tensor()) {
    const auto form = [&](const Eigen::Matrix3d& rows, int i, int j) {
      return on_spheres(
          mu.form({{rows(i, 0), rows(i, 1), rows(i, 2)}}, {{rows(j, 0), rows(j, 1), rows(j, 2)}}));
    };
    Matrix mean(dimension, dimension);
    for (int k = 0; k < mean.size(); ++k)
      mean(k) = central(form(shape_.stretch, k / dimension, k % dimension));
    const Eigen::SelfAdjointEigenSolver<Matrix> axes(mean);
    const double largest = axes.eigenvalues().maxCoeff();
    if (!(axes.eigenvalues().minCoeff() > 0)) return HUGE_VAL;
    shape_.stretch.topLeftCorner(dimension, dimension) =
        (largest / axes.eigenvalues().array()).sqrt().matrix().asDiagonal() * axes.eigenvectors().transpose();
    anisotropy_ = largest / central(size);
    for (int k = 0; k < mean.size(); ++k)
      change = change.max(change_along_rays(form(shape_.stretch, k / dimension, k % dimension)).abs() /
                          anisotropy_);
  }
  if ((size.isFinite() && size != size.col(innermost).maxCoeff<Eigen::PropagateNumbers>()).any())
    shape_.weight = mu.size() / central(size);
  for (int k = 0; k < spheres; ++k)
    change.col(k) /= 20 * harmless_spreading * sphere_radius(k) * size.col(innermost);
  return limit_of(change);
}

double Surroundings::limit_by_terms(double leeway) {
  const Equation& equation = problem_.equation;
  const Expression mu = anisotropy_ * equation.diffusion.size();
  std::optional<Eigen::Vector3d> central_drift;  // b / mu, after the stretch
  double limit = HUGE_VAL;
  for (const Moment& moment : moments_) {
    const Expression decay = (abs(equation.reaction_slope()) + rate_in_time_ * equation.capacity) / mu;
    limit =
        std::min(limit, limit_of(on_spheres(at(moment, sqrt(decay / (20 * harmless_spreading)) / leeway))));
    if (!problem_.has_convection()) continue;
    std::array<ArrayXXd, 3> drift;
    for (int d = 0; d < 3; ++d) {
      const auto row = shape_.stretch.row(d);
      drift[d] = on_spheres(at(moment, dot({{row[0], row[1], row[2]}}, equation.velocity) / mu));
    }
    if (!central_drift) central_drift = {central(drift[0]), central(drift[1]), central(drift[2])};
    ArrayXXd change = ArrayXXd::Zero(count(directions_), spheres);
    for (int d = 0; d < 3; ++d) change += (drift[d] - (*central_drift)[d]).square();
    limit = std::min(limit, limit_of(change.sqrt() / (20 * harmless_spreading * leeway)));
  }
  if (!central_drift || !central_drift->allFinite()) return limit;
  shape_.tilt = shape_.stretch.transpose() * *central_drift / 2;
  return std::min(limit, most_ball_peclet / central_drift->norm());
}

// Around a ring of radius r, the measure acts as a convection towards the axis, with b / mu = 1 / r.
double Surroundings::limit_by_axis() {
  if (!mesh_.radial) return HUGE_VAL;
  const double ring = source_.centre[*mesh_.radial];
  if (ring < sphere_radius(innermost)) {
    shape_.dimension = 3;
    return HUGE_VAL;
  }
  shape_.tilt[*mesh_.radial] -= 1 / (2 * ring);
  return ring / 2;
}

// The spheres may miss a short boundary, and do not see a crack or a change of the condition.
double Surroundings::limit_by_conditions(double leeway) const {
  // A facet of a curved mesh is measured by chords.
  const bool is_straight = mesh_.geometry_degree == 1 && !mesh_.is_rational;
  const std::vector<Point> centres = copies_of(mesh_, source_.centre);
  double limit = HUGE_VAL;
  for (const auto* parts : {&problem_.conditions, &problem_.contacts}) {
    for (const auto& [condition, sides, part, is_interface_source] : *parts) {
      // Beside these, u changes within any distance.
      const bool is_barrier = condition.is_dirichlet || condition.is_contact;
      const double touching = is_barrier && is_straight ? rounded_input * radius_ : sphere_radius(innermost);
      std::vector<Side> touched;
      double gap = HUGE_VAL;
      for (const Side& side : sides) {
        for (const Point& centre : centres) {
          const double distance = distance_to(mesh_, side, centre, radius_);
          gap = std::min(gap, distance);
          if (distance <= touching) touched.push_back(side);
        }
      }
      gap = mesh_.communicator.min(gap);
      if (gap <= touching && condition.is_dirichlet)
        throw input_error(
            "a point source lies on a boundary where u is given, and would leave through it at once; "
            "move it, or drop it");
      if (gap > touching) limit = std::min(limit, gap);
      if (gap <= touching && !is_barrier)
        limit = std::min(limit, std::max(gap, leeway * limit_by_transfer(condition, touched)));
    }
  }
  return limit;
}

double Surroundings::limit_by_transfer(const Condition& condition, const std::vector<Side>& sides) const {
  const Equation& equation = problem_.equation;
  const VectorExpression normal = map_of(mesh_).normal;
  const Expression transfer =
      derivative(condition.outflow(), symbol::unknown) + dot(equation.velocity, normal);
  if (transfer.is(0)) return HUGE_VAL;
  const Space no_fields(mesh_, posed_.domain->topology, {}, {});
  Sampler sampler(no_fields, rules_of({Quadrature::gauss, 4}));
  const Expression mu =
      sqrt(equation.diffusion.form(normal, normal) * anisotropy_ * equation.diffusion.size());
  double rate = 0;
  for (const Moment& moment : moments_) {
    const Expression own = at(moment, abs(transfer) / mu);
    rate =
        std::max(rate, sampler.range(make_batches(mesh_, sides), select(less(own, HUGE_VAL), own, 0)).most);
  }
  return 4 * harmless_spreading / rate;
}

}  // namespace lsfem::detail
