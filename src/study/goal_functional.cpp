#include "study/goal_functional.hpp"

#include "base/error.hpp"
#include "projection/projector.hpp"
#include "space/sampler.hpp"
#include "study/jumps.hpp"
#include "study/result.hpp"
#include "system/physical.hpp"

namespace lsfem::detail {
namespace {

std::vector<Batch> batches_for(const PlacedDatum& part, const DiscreteProblem& discrete) {
  return Batching(discrete.domain(), {{part.value, part.sides, true}}, discrete.space().degree())
      .on(part.sides);
}

/// The derivative in the direction of the test function.
Expression variation_of(const Expression& quantity) {
  Expression sum;
  for (const int jet : jets_in(quantity, symbol::Role::state))
    sum += derivative(quantity, symbol::jet(symbol::Role::state, jet)) *
           Expression::variable(symbol::jet(symbol::Role::test, jet));
  return sum;
}

physical::Jet flux_component(const WeakForm::Row& row, int direction) {
  return {row.flux_block, true, 1 + direction};
}

/// The constant c if a density holds a row's flux W as c W . n, and else 0.
double share_of(const WeakForm::Row& row, const Expression& density, int dimension) {
  const Point any_normal = {2, 3, 5};
  const Expression probed = substitute(density, [&](int number) -> std::optional<Expression> {
    for (int d = 0; d < 3; ++d) {
      if (number == symbol::reference_normal(d)) return any_normal[d];
      if (number == physical::has_direction(d)) return d < dimension ? 1 : 0;
    }
    return std::nullopt;
  });
  const double share =
      derivative(probed, flux_component(row, 0).number()).constant().value_or(0) / any_normal[0];
  for (int d = 1; d < dimension; ++d) {
    if (!derivative(probed, flux_component(row, d).number()).is(share * any_normal[d])) return 0;
  }
  return share;
}

std::vector<Side> sides_of(const std::vector<FacetData>& parts) {
  std::vector<Side> all;
  for (const FacetData& part : parts) all.insert(all.end(), part.sides.begin(), part.sides.end());
  return all;
}

/// The function of the space that is 1 on these sides, and 0 at all nodes that continuity leaves free.
LocalVector one_on(const std::vector<Side>& sides, int block, DiscreteProblem& discrete) {
  const Space& space = discrete.space();
  const std::vector<bool> is_on = dofs_on(space, block, {sides});
  LocalVector ones(is_on.begin(), is_on.end());
  const Constraints hanging(space, {}, discrete.system().constraints().rule());
  hanging.reduce_squares(ones);
  space.update_ghosts(ones);
  for (double& value : ones) value = value > 0 ? 1 : 0;
  hanging.expand(ones);
  space.update_ghosts(ones);
  return ones;
}

void refuse_jump_on(const std::vector<Side>& sides, const WeakForm::Row& row,
                    const DiscreteProblem& discrete) {
  const Domain& domain = discrete.domain();
  if (discrete.space().basis().contacts) return;  // across which the values may jump
  const std::vector<GlobalIndex> jumps = mark_jumps(domain, discrete.space(), {row.fixed});
  const auto has_jump = [&](Side side) {
    return std::ranges::any_of(
        reference_cell(domain.mesh.cells[side.cell].shape).facets[side.facet].closure,
        [&](int entity) { return jumps[domain.topology.entity(side.cell, entity)] > 0; });
  };
  if (domain.mesh.communicator.any(std::ranges::any_of(sides, has_jump)))
    throw input_error(
        "it is infinite, for the given values jump on this boundary or at its edge; let them change over "
        "some "
        "distance");
}

}  // namespace

std::array<std::vector<Side>, 2> partition(const std::vector<Side>& all, const std::vector<Side>& chosen) {
  const std::set<Side> known(chosen.begin(), chosen.end());
  std::array<std::vector<Side>, 2> lists;
  for (const Side& side : all) lists[known.contains(side) ? 0 : 1].push_back(side);
  return lists;
}

double GoalFunctional::value(const DiscreteProblem& discrete, const LocalVector& state) const {
  const Space& space = discrete.space();
  Sampler sampler(space, rules_of(finer_rule(space, 0)), {&state});
  double sum = point ? probe(space, {&state}, {point->quantity}, {point->location})[0][0] : 0;
  for (const PlacedDatum& part : parts)
    sum +=
        sampler.integral(batches_for(part, discrete), part.value * measure_on(discrete.domain(), part.sides));
  return sum;
}

LocalVector GoalFunctional::gradient(const DiscreteProblem& discrete, const LocalVector& state) const {
  const Space& space = discrete.space();
  std::vector<Integral> integrals;
  for (const PlacedDatum& part : parts) {
    if (const Expression variation = variation_of(part.value); !variation.is(0))
      integrals.push_back(
          {{{}, variation, 0}, measure_on(discrete.domain(), part.sides), batches_for(part, discrete)});
  }
  if (point) {
    Integral& at_point = integrals.emplace_back(Integral{{{}, variation_of(point->quantity), 0}, 1, {}});
    if (const auto& location = point->location) {
      at_point.batches = make_batches(space.mesh(), {{location->cell, whole_cell}});
      at_point.batches[0].point = location->reference;
    }
  }
  return DiscreteSystem(space, finer_rule(space, 0), std::move(integrals), Constraints(space), false)
      .reactions(state);
}

bool GoalFunctional::has_adjoint(const WeakForm& form, const Space& space) const {
  if (form.adjoint != WeakForm::Adjoint::of_gradients) return form.adjoint == WeakForm::Adjoint::all;
  Expression all = point ? point->quantity : 0;
  for (const PlacedDatum& part : parts) all += part.value;
  const int jets = space.jets_per_block();
  const Expression plain = substitute(all, [](int number) -> std::optional<Expression> {
    return number >= symbol::weight_slope(0) && number <= symbol::weight_slope(2)
               ? std::optional<Expression>(0)
               : std::nullopt;
  });
  return std::ranges::none_of(jets_in(plain, symbol::Role::state),
                              [&](int jet) { return jet % jets == 0 && !space.basis().lowered[jet / jets]; });
}

// Green's formula gives r(psi) = -<W . n, psi> over all fixed facets. Where psi reaches into those of another
// part, the plain flux takes their share out again.
GoalFunctional flux_functional(const WeakForm& form, DiscreteProblem& discrete, const Expression& density,
                               int part) {
  const Space& space = discrete.space();
  const Communicator& communicator = space.communicator();
  const Boundary& boundary = discrete.domain().boundary;
  const int dimension = space.mesh().space_dimension();
  const auto listed = [&](const std::vector<int>& members) {
    std::vector<Side> sides(members.size());
    std::ranges::transform(members, sides.begin(), [&](int member) { return boundary.all_sides()[member]; });
    return sides;
  };
  std::vector<Side> with_condition = boundary.sides();
  for (const WeakForm::Row& row : form.rows) {
    for (const auto* conditions : {&row.fixed, &row.outflows})
      std::ranges::copy(sides_of(*conditions), std::back_inserter(with_condition));
  }
  auto lists = partition(listed(boundary.members(part)), with_condition);
  if (communicator.any(!lists[1].empty()))
    lists = partition(listed(boundary.facing_out(part).value_or(boundary.members(part))), with_condition);
  const std::vector<Side>& own = lists[0];

  GoalFunctional goal = {physical::is_affine(density)};
  const auto add = [&](const Expression& value, std::vector<Side> sides) {
    if (!value.is(0) && communicator.any(!sides.empty())) goal.parts.push_back({value, std::move(sides)});
  };
  add(form.fields.pull_back(density), lists[1]);
  Expression rest = density;
  for (const WeakForm::Row& row : form.rows) {
    const double share = share_of(row, density, dimension);
    if (share == 0) continue;
    Expression normal_flux;
    for (int d = 0; d < 3; ++d) {
      rest = substitute(rest, flux_component(row, d).number(), 0);
      if (d < dimension) normal_flux += flux_component(row, d).variable() * physical::normal(d);
    }
    for (const FacetData& outflow : row.outflows)
      add(share * outflow.value, partition(outflow.sides, own)[0]);
    const auto [fixed, others] = partition(sides_of(row.fixed), own);
    if (!communicator.any(!fixed.empty())) continue;
    refuse_jump_on(fixed, row, discrete);
    const auto ones = std::make_shared<const LocalVector>(one_on(fixed, row.block, discrete));
    if (!goal.psi) goal.psi.emplace(ones->size());
    bool reaches_others = false;
    for (int k = 0; const bool is_on_others : dofs_on(space, row.block, {others})) {
      reaches_others |= is_on_others && (*ones)[k] != 0;
      (*goal.psi)[k] += share / row.weight * (*ones)[k];
      ++k;
    }
    if (communicator.any(reaches_others))
      add(-share * form.fields.pull_back(normal_flux) *
              given(borrowed(space), ones, block_value(space.mesh().dimension, row.block)),
          others);
  }
  add(form.fields.pull_back(rest), own);
  return goal;
}

}  // namespace lsfem::detail
