#include "first_order/pins.hpp"

#include <Eigen/LU>

#include "base/error.hpp"
#include "first_order/policy.hpp"
#include "study/measure.hpp"
#include "system/physical.hpp"

namespace lsfem::detail::first_order {
namespace {

/// The square of the size that a residual has if the fields have theirs.
Expression squared_scale(const System& system, const Weighting& weighting, const Expression& residual) {
  Expression sum;
  for (const physical::Jet& jet : physical::jets_in(residual)) {
    const Expression slope =
        derivative(residual, jet.number()) / (jet.is_derivative() ? system.domain->length : 1);
    sum += square(slope) * weighting.squared_sizes[system.fields.field_of(jet.block)];
  }
  return sum;
}

double functional_of_equations(const System& system, const Weighting& weighting, Result& result) {
  const std::vector<Integral> integrals = equation_integrals(system, weighting.even(), *result.problem);
  measure_estimate({}, result, &integrals);
  return std::pow(result.run.estimate.value_or(0), 2);
}

}  // namespace

void locate_pins(System& system) {
  const Mesh& mesh = system.domain->mesh;
  const auto first = std::ranges::min_element(mesh.cells, {}, &Cell::id);
  const int owner =
      mesh.communicator.rank_of_min(first == mesh.cells.end() ? HUGE_VAL : static_cast<double>(first->id));
  for (System::Pin& pin : system.pins) {
    if (pin.point) {
      pin.location = in_context(pin.name, [&] { return locate(mesh, {*pin.point})[0]; });
    } else if (owner == mesh.communicator.rank()) {
      pin.location = {static_cast<int>(first - mesh.cells.begin()), reference_cell(first->shape).centre(), 0};
    }
  }
}

// The weight is like the diagonal of the matrix nearby. In 1D a value at a point may be a true condition, so
// there it is a penalty that leaves a negligible violation.
Integral pin_integral(const System& system, const Weighting& weighting, const System::Pin& pin) {
  const Mesh& mesh = system.domain->mesh;
  Integral integral = {{}, Expression::variable(symbol::mean_determinant), {}};
  if (pin.point) {
    integral.measure = integral.measure * square(system.domain->length / cell_width(mesh.dimension)) *
                       (mesh.dimension == 1 ? 1 / policy::negligible : 1);
  }
  integral.integrand.minimise(
      system.fields.pull_back(pin.residual),
      1 / frozen(system.fields.pull_back(squared_scale(system, weighting, pin.residual))));
  if (pin.location) {
    integral.batches = make_batches(mesh, {{pin.location->cell, whole_cell}});
    integral.batches[0].point = pin.location->reference;
  }
  return integral;
}

void impose_means(const System& system, const Weighting& weighting, Result& result) {
  std::vector<System::Pin> means = system.pins;
  std::erase_if(means, [](const System::Pin& pin) { return pin.point.has_value(); });
  if (means.empty()) return;
  const auto misfits = [&] {
    Vector integrals(count(means));
    for (int k = 0; k < count(means); ++k) integrals[k] = result.integrate(means[k].residual, {});
    return integrals;
  };
  const double before = functional_of_equations(system, weighting, result);
  const double volume = result.integrate(1, {});
  const LocalVector solved = result.values;
  const Vector misfit = misfits();
  std::vector<LocalVector> modes;
  Matrix slopes(count(means), count(means));
  double squared_moves = 0;
  // Each mode is the response to moving a pin by the root mean square of its residual.
  for (int k = 0; k < count(means); ++k) {
    const double step = std::sqrt(result.integrate(square(means[k].residual), {}) / volume);
    Integral load = pin_integral(system, weighting, means[k]);
    const auto [residual, weight] = std::exchange(load.integrand.equations, {})[0];
    for (const int jet : jets_in(residual, symbol::Role::state)) {
      const int variable = symbol::jet(symbol::Role::state, jet);
      load.integrand.weak += (step > 0 ? step : 1) * weight * derivative(residual, variable) *
                             tested(Expression::variable(variable));
    }
    auto response = respond(*result.problem, {load}, solved, policy::relaxed_tolerance);
    if (!response)
      throw solve_error("{} cannot be met, for the matrix is singular; look for a missing condition",
                        means[k].name);
    squared_moves += step * step * volume * volume /
                     result.integrate(squared_scale(system, weighting, means[k].residual), {});
    Eigen::Map<Vector> values(result.values.data(), count(result.values));
    values += as_vector(modes.emplace_back(std::move(response->change)));
    slopes.col(k) = misfits() - misfit;
    values = as_vector(solved);
  }
  const Vector amounts = slopes.partialPivLu().solve(misfit);
  for (int k = 0; k < count(means); ++k)
    Eigen::Map<Vector>(result.values.data(), count(result.values)) -= amounts[k] * as_vector(modes[k]);
  if (!(functional_of_equations(system, weighting, result) <=
        policy::mean_growth * before + std::pow(policy::harmless_contradiction, 2) * squared_moves))
    throw input_error("{} contradicts the equations and conditions, which leave no such freedom; drop it",
                      means[0].name);
}

std::vector<Warning> missed_points(const System& system, const Result& result) {
  for (const System::Pin& pin : system.pins) {
    if (!pin.point) continue;
    const double miss = std::abs(result.evaluate({pin.residual}, {pin.location})[0][0]);
    Expression size = abs(pin.residual);
    for (const physical::Jet& jet : physical::jets_in(pin.residual)) {
      for (const Expression& component :
           system.fields.components(system.fields.descriptions()[system.fields.field_of(jet.block)]))
        size += abs(component);
    }
    if (miss > policy::harmless_contradiction * largest_value(size, result))
      return {{Warning::Kind::point_condition, fmt::format("{} is missed by {:.2g}: a condition at a point "
                                                           "can only remove a freedom that the others leave",
                                                           pin.name, miss)}};
  }
  return {};
}

}  // namespace lsfem::detail::first_order
