#include "balance/remap.hpp"

#include <numeric>

#include "balance/policy.hpp"
#include "balance/storage.hpp"

namespace lsfem::detail::balance {
namespace {

/// A state on the mesh that it comes from. A file's mesh has no more than the cells' shapes, so each cell
/// stands alone, and has the region that the new mesh has at its centre.
class OldState {
 public:
  OldState(const CellFunction& function, const DiscreteProblem& discrete)
      : domain_(loose_cells(function.mesh, discrete.domain().mesh)),
        space_(domain_.mesh, domain_.topology, {Family::lagrange},
               {.degree = function.degree, .continuity = -1}),
        rules_(rules_of(equation_rule(domain_.mesh, {{function.degree}, discrete.settings().quadrature}))) {
    const auto field = [&](const std::function<double(int, int)>& at_node) {
      const auto values = std::make_shared<LocalVector>(space_.local_size());
      for (int c = 0; c < count(domain_.mesh.cells); ++c) {
        for (int n = 0; const int dof : space_.cell_dofs(c)) (*values)[dof] = at_node(c, n++);
      }
      return given(borrowed(space_), values, block_value(domain_.mesh.dimension, 0));
    };
    const auto weight = [&](int c, int n) { return function.weights.empty() ? 1 : function.weights[c][n]; };
    u_ = field([&](int c, int n) { return function.values[c][n] * weight(c, n); }) / field(weight);
    const CellMap map = map_of(domain_.mesh);
    Program program({map.x[0], map.x[1], map.x[2], map.cell_measure, u_});
    Evaluator evaluator(space_, rules_);
    for (const Batch& batch : domain_.cells) {
      const auto columns = evaluator.run(program, batch, {});
      const std::vector<double>& weights = evaluator.rule(batch).weights;
      for (int lane = 0; lane < batch.size; ++lane) {
        for (int q = 0; q < count(weights); ++q) {
          points_.push_back({columns[0][q][lane], columns[1][q][lane], columns[2][q][lane]});
          samples_.push_back({weights[q] * columns[3][q][lane], columns[4][q][lane], batch.cells[lane]});
        }
      }
    }
  }

  /// On each of the new mesh's cells, the mean of u less its interpolant. Where that cell is smaller than an
  /// old point's share, it does not get more than the difference at the point.
  [[nodiscard]] std::vector<double> lacking(const CellFunction& interpolant,
                                            const std::vector<double>& measures) const {
    const std::vector<double> values = values_at(interpolant, points_);
    std::vector<Parcel> parcels;
    for (int k = 0; k < count(values); ++k) {
      const Sample& sample = samples_[k];
      if (!std::isnan(values[k]))
        parcels.push_back({points_[k], sample.weight, sample.weight * (sample.u - values[k])});
    }
    std::vector<double> amounts(measures.size());
    std::vector<double> sizes(measures.size());
    for (const auto& [cell, parcel] : deliver(interpolant.mesh, parcels)) {
      amounts[cell] += parcel.amount;
      sizes[cell] += parcel.size;
    }
    for (int c = 0; c < count(amounts); ++c) amounts[c] /= std::max(sizes[c], measures[c]);
    return amounts;
  }

  /// Whether each old cell lies in one region of the new mesh.
  [[nodiscard]] bool fits_regions(const Mesh& mesh) const {
    const std::vector<double> regions = regions_at(mesh, points_);
    bool fits = true;
    for (int k = 0; k < count(regions); ++k)
      fits &= regions[k] == domain_.mesh.cells[samples_[k].cell].region_label;
    return !mesh.communicator.any(!fits);
  }

  [[nodiscard]] Sampler sampler() const { return {space_, rules_}; }
  [[nodiscard]] const Domain& domain() const { return domain_; }
  [[nodiscard]] const Expression& u() const { return u_; }

 private:
  struct Sample {
    double weight;
    double u;
    int cell;
  };

  static std::vector<double> regions_at(const Mesh& mesh, const std::vector<Point>& points) {
    return sample_anywhere(mesh, points, policy::remap_overhang,
                           [&](const Location& at) { return mesh.cells[at.cell].region_label; });
  }

  static Mesh loose_cells(const Mesh& old, const Mesh& next) {
    Mesh mesh;
    mesh.communicator = old.communicator;
    mesh.dimension = old.dimension;
    mesh.codimension = old.codimension;
    mesh.geometry_degree = old.geometry_degree;
    mesh.is_rational = old.is_rational;
    mesh.shapes = old.shapes;
    mesh.most_raise = old.most_raise;
    mesh.cells = old.cells;
    mesh.nodes = old.nodes;
    mesh.weights = old.weights;
    mesh.radial = next.radial;
    std::vector<Point> centres(mesh.cells.size());
    for (int c = 0; c < count(centres); ++c) centres[c] = cell_centre(mesh, c);
    const std::vector<double> regions = regions_at(next, centres);
    const GlobalIndex first = mesh.communicator.offset(count(centres));
    for (int c = 0; c < count(centres); ++c) {
      Cell& cell = mesh.cells[c];
      cell.id = first + c;
      std::iota(cell.vertices.begin(), cell.vertices.end(), cell.id * most_vertices);
      cell.facet_labels = {};
      cell.piece = 0;
      cell.region_label = std::isnan(regions[c]) ? 0 : static_cast<int>(regions[c]);
    }
    return mesh;
  }

  Domain domain_;
  Space space_;
  RuleMaker rules_;
  Expression u_;
  std::vector<Point> points_;  // of the quadrature
  std::vector<Sample> samples_;
};

/// The root of a rising function, which gives its value and slope; by Newton's method within a bracket.
double rising_root(const std::function<std::array<double, 2>(double)>& function, double tolerance) {
  constexpr int most_iterations = 100;
  Interval bracket;
  double x = 0;
  for (int k = 0; k < most_iterations; ++k) {
    const auto [value, slope] = function(x);
    if (!(std::abs(value) > tolerance && slope > 0)) break;
    (value > 0 ? bracket.upper : bracket.lower) = x;
    const double next = x - value / slope;
    if (next == x) break;
    x = bracket.lower < next && next < bracket.upper ? next : bracket.middle();
  }
  return x;
}

}  // namespace

// Both energies count from the mean of u, so that a small difference in volume moves no uniform state.
Expression with_energy_kept(const Expression& capacity, const Remap& remap, const DiscreteProblem& discrete) {
  if (remap.has_integrals && capacity.constant()) return remap.value;
  const Mesh& mesh = discrete.domain().mesh;
  const Expression dx = map_of(mesh).cell_measure;
  Sampler sampler(discrete.space(), rules_of(discrete.quadrature()));
  const std::vector<double> measures = sampler.cell_integrals(discrete.domain().cells, {dx})[0];
  const OldState old(remap.from, discrete);
  Expression u = remap.has_integrals ? remap.value
                                     : remap.value + given_on_cells(old.lacking(remap.interpolant, measures));
  Sampler old_sampler = old.sampler();
  const std::vector<double> sums = old_sampler.integrals(old.domain().cells, {dx, old.u() * dx});
  const double measure = mesh.communicator.sum(as_vector(measures).sum());
  if (std::abs(sums[0] - measure) > policy::faceting_error * measure ||
      (depends_on(capacity, symbol::region) && !old.fits_regions(mesh)))
    return u;

  const double level = sums[1] / sums[0];
  const Range range = old_sampler.range(old.domain().cells, old.u());
  const Enthalpy enthalpy(capacity, policy::total_enthalpy_points, {range.least, range.most}, mesh);
  const Expression old_density = enthalpy.between(level, old.u()) * dx;
  const std::vector<double> energy = old_sampler.integrals(
      Batching(old.domain(), {{capacity}}, remap.from.degree).cells(),
      {old_density, abs(old_density) + abs(level * substitute(capacity, symbol::unknown, old.u())) * dx});
  std::vector<double> spreads;
  spreads.reserve(measures.size());
  for (const Vector& values : remap.interpolant.values)
    spreads.push_back(values.maxCoeff() - values.minCoeff());
  const Expression spread = given_on_cells(spreads);
  const Batching batching(discrete.domain(), {{capacity}}, discrete.space().degree());
  const double factor = rising_root(
      [&](double trial) {
        const Expression shifted = u + trial * spread;
        const std::vector<double> now = sampler.integrals(
            batching.cells(), {enthalpy.between(level, shifted) * dx,
                               substitute(capacity, symbol::unknown, shifted) * spread * dx});
        return std::array{now[0] - energy[0], now[1]};
      },
      detail::policy::rounding * energy[1]);
  return u + factor * spread;
}

}  // namespace lsfem::detail::balance
