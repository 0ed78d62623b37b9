#include "equilibration/premises.hpp"

#include "cut_cell/distortion.hpp"
#include "cut_cell/resolution.hpp"
#include "mesh/axis.hpp"
#include "space/evaluator.hpp"

namespace lsfem::detail {
namespace {

/// The Gauss points that a cut-cell rule has beyond the degree, at least.
constexpr int fewest_cut_points = 3;

/// 1 / f, in the form that intervals enclose best. As a quotient, the largest change of f would count against
/// its least value, even if that is on the other side of a jump.
Expression reciprocal(const Expression& f) {
  switch (f.operation()) {
    case Operation::select:
      return select(f.argument(0), reciprocal(f.argument(1)), reciprocal(f.argument(2)));
    case Operation::multiply: return reciprocal(f.argument(0)) * reciprocal(f.argument(1));
    case Operation::divide: return f.argument(1) * reciprocal(f.argument(0));
    case Operation::exp: return exp(-f.argument(0));
    default: return 1 / f;
  }
}

/// The trace of mu^-1 stands for its largest eigenvalue.
Expression resistance_of(const Mesh& mesh, const BalanceLaw& data) {
  if (!data.diffusion.is_tensor()) return reciprocal(data.diffusion.entries().front());
  Expression resistance;
  for (int d = 0; d < mesh.space_dimension(); ++d) {
    VectorExpression unit;
    unit[d] = 1;
    resistance += data.diffusion.inverse_form(unit, unit);
  }
  return resistance;
}

std::vector<double> diffusions_at_centres(const Domain& domain, const Space& space, const BalanceLaw& data) {
  Evaluator centres(space, rules_of({Quadrature::gauss, 1}));
  Program program({1 / resistance_of(domain.mesh, data)});
  std::vector<double> diffusions(domain.mesh.cells.size());
  for (const Batch& batch : domain.cells) {
    const Pack values = centres.run(program, batch, {})[0][0];
    for (int lane = 0; lane < batch.size; ++lane) diffusions[batch.cells[lane]] = values[lane];
  }
  return diffusions;
}

BoundData integrands_of(const Mesh& mesh, const BalanceLaw& data) {
  BoundData found = {{{data.source, {}, true}}, {}, {}};
  for (const Expression& factor : data.factors) found.data.push_back({factor});
  for (const Expression& entry : data.diffusion.entries()) found.data.push_back({entry});
  found.weights.push_back({resistance_of(mesh, data)});
  if (mesh.radial) found.weights.push_back({1 / Expression::variable(symbol::coordinate(*mesh.radial))});
  for (const BalanceLaw::Wall& wall : data.walls) {
    found.data.push_back({wall.outflow, wall.sides, true});
    if (!wall.is_interface_source) found.weights.push_back({1 / wall.transfer, wall.sides});
  }
  for (const FacetData& part : data.dirichlet) found.data.push_back({part.value, part.sides});
  for (const FacetData& contact : data.contacts) {
    found.data.push_back({contact.value, contact.sides});
    found.weights.push_back({1 / contact.value, contact.sides});
  }
  return found;
}

}  // namespace

// On the axis of a body of revolution, the flux's energy is finite only under the quadrature.
Premises::Premises(const Batching& batching, const Space& space, const BalanceLaw& data, bool is_wanted)
    : first_(batching),
      space_(space),
      are_shown_(is_wanted && !touches_axis(space.mesh()) &&
                 (!batching.cut_rules() || batching.cut_rules()->is_complete)) {
  if (!are_shown_) return;
  const Mesh& mesh = space.mesh();
  data_ = integrands_of(mesh, data);
  has_varying_data_ = std::ranges::any_of(data_.data, holds_position, &PlacedDatum::value);
  if (has_varying_data_) diffusions_ = diffusions_at_centres(batching.domain(), space, data);
  const auto depends_on_field = [](const Expression& slope) {
    return !jets_in(slope, symbol::Role::state).empty();
  };
  is_exact_ = !has_varying_data_ && !depends_on_field(data.slope) &&
              std::ranges::none_of(data.walls, depends_on_field, &BalanceLaw::Wall::slope) && !mesh.radial &&
              !mesh.communicator.any(!std::ranges::all_of(mesh.cells, &Cell::affine));
  auto distorted = distortion_of(mesh, 2 * std::min(1 + extra_cell_points(space), fewest_cut_points));
  are_shown_ = !mesh.communicator.any(!distorted);
  if (!are_shown_ || !distorted) return;
  data_.distorted = std::move(distorted->boxes);
  factors_ = std::move(distorted->factors);
  refine(policy::quadrature_allowance, std::vector(mesh.cells.size(), HUGE_VAL));
}

// Finer rules change the estimate a little, which is no reason to go on.
bool Premises::refine_for(double estimate, double relative_estimate, const ErrorBound& bound) {
  const double tolerance = std::max(policy::unresolved_share * relative_estimate, policy::rounding);
  if (!are_shown_ || !has_varying_data_ || !(tolerance < tolerance_ / 2)) return false;
  tolerance_ = tolerance;
  // A source may use its share evenly over the domain, or else evenly over the cells.
  const double total = space_.communicator().sum(as_vector(bound.compliances).sum());
  const auto cells = static_cast<double>(space_.mesh().total_cells());
  std::vector<double> remainders = bound.compliances;
  for (double& entry : remainders)
    entry = policy::unresolved_share * estimate / std::sqrt(std::min(total, cells * entry));
  return refine(std::min(tolerance, policy::quadrature_allowance), remainders);
}

void Premises::allow_for_quadrature(ErrorBound& bound) const {
  if (!are_shown_ || is_exact_) return;
  for (double& squares : bound.cell_squares) squares *= std::pow(1 + policy::quadrature_allowance, 2);
  for (const auto& [cell, factor] : factors_) bound.cell_squares[cell] *= factor;
}

double Premises::largest_allowance() const {
  double largest = 1;
  for (const auto& [cell, factor] : factors_) largest = std::max(largest, factor);
  return std::pow(1 + policy::quadrature_allowance, 2) * space_.communicator().max(largest);
}

bool Premises::refine(double tolerance, std::span<const double> source_remainders) {
  const int degree = space_.degree();
  const double largest = space_.communicator().max(diffusions_.empty() ? 0 : std::ranges::max(diffusions_));
  const auto rules =
      refine_rules(space_.mesh(), batching().cut_rules(), data_,
                   {degree, degree + 1 + extra_cell_points(space_), degree + 1 + policy::extra_data_points,
                    tolerance, true, source_remainders, diffusions_, largest});
  are_shown_ = rules.has_value();
  if (!rules || *rules == batching().cut_rules()) return false;
  refined_.emplace(first_.domain(), *rules, degree);
  return true;
}

}  // namespace lsfem::detail
