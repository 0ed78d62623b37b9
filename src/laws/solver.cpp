#include "laws/solver.hpp"

#include "base/error.hpp"
#include "base/text.hpp"
#include "laws/policy.hpp"
#include "solver/boundary_facets.hpp"
#include "solver/continuation.hpp"
#include "space/sampler.hpp"
#include "system/physical.hpp"

namespace lsfem::detail::laws {

Solver::Solver(Form& form, DiscreteProblem& discrete)
    : form_(form), discrete_(discrete), bodies_(discrete.domain()) {
  for (const Support& support : form.system.supports)
    supported_.push_back(entities_on(discrete.domain().mesh, support));
  for (int law = 0; law < count(form.system.laws); ++law)
    motions_.emplace_back(form, law, bodies_, supported_, discrete);
  for (const Pressure& pressure : form.system.pressures) {
    openings_[pressure.block] = open_and_closed(pressure);
    if (is_enclosed(pressure)) enclosed_.push_back(pressure.block);
  }
}

std::vector<int> Solver::free_motions() const {
  std::vector<int> sizes;
  for (const FreeMotions& motions : motions_) sizes.push_back(motions.size());
  return sizes;
}

bool Solver::is_enclosed(const Pressure& pressure) const {
  const System& system = form_.system;
  Sampler sampler(discrete_.space(), rules_of(discrete_.quadrature()));
  const Expression gives_way = system.fields.pull_back(abs(pressure.compliance) + equal(pressure.where, 0));
  if (!gives_way.is(0) && sampler.range(discrete_.batching().cells(), gives_way).most > 0) return false;
  return !system.domain->mesh.communicator.any(!openings_.at(pressure.block)[0].empty());
}

std::array<std::vector<Side>, 2> Solver::open_and_closed(const Pressure& pressure) const {
  const System& system = form_.system;
  std::map<Side, unsigned> held;  // a bit for each component
  const unsigned all = (1U << system.dimension()) - 1;
  for (const Fixed& part : system.fixed) {
    if (system.law_of(part.block) != system.law_of(pressure.block)) continue;
    for (const Side& side : part.data.sides) held[side] |= 1U << (part.block - pressure.vector);
  }
  for (const Sliding& part : system.sliding) {
    for (const Side& side : part.sides) held[side] |= part.block == pressure.vector ? all : 0;
  }
  std::array<std::vector<Side>, 2> lists;
  for (int axis = 0;
       const std::vector<Side>& sides : by_normal(system.domain->mesh, system.domain->boundary.sides())) {
    const unsigned needed = axis < 3 ? 1U << axis : all;
    for (const Side& side : sides) lists[(held[side] & needed) == needed ? 1 : 0].push_back(side);
    ++axis;
  }
  return lists;
}

// The friction of a narrow channel's walls acts as an inertia does. Over the viscosity it is 3 (A / V)^2
// between plates and 2 (A / V)^2 in a pipe, for the wall's area A and the volume V; the stiffness is twice
// the viscosity.
PressureModel Solver::model_of(int law, const LocalVector& state) const {
  const Law own = form_.law(law);
  const Pressure& pressure = *form_.system.pressure_of(own);
  const auto kept = std::make_shared<const LocalVector>(state);
  const Fields fields = form_.system.fields.with_known(
      [&](const Expression& jet) { return given(borrowed(discrete_.space()), kept, jet); }, 0);
  const Expression stiffness = own.stiffness(form_.system.dimension());
  const auto& [open, closed] = openings_.at(pressure.block);
  PressureModel model = {.block = pressure.block,
                         .mass = form_.weights[law] *
                                 fields.pull_back(select(pressure.where, 1 / stiffness + pressure.compliance,
                                                         policy::rounding / stiffness)),
                         .open = open,
                         .closed = closed};
  if (!pressure.is_strict()) return model;
  for (int d = 0; d < 3; ++d) model.velocity[d] = fields.pull_back(own.velocity[d] / stiffness);
  Sampler sampler(discrete_.space(), rules_of({Quadrature::gauss, 1}));
  const double narrowness =
      sampler.integral(make_batches(discrete_.domain().mesh, closed), fields.map().facet_measure) /
      sampler.integral(discrete_.domain().cells, fields.map().cell_measure);
  model.inertia = fields.pull_back(own.capacity * Expression::variable(symbol::shift) / stiffness) +
                  std::pow(narrowness, 2);
  return model;
}

// What the lifted data leave over is spread evenly, for it would else all go into the pressure's pin.
void Solver::balance_volume(const Pressure& pressure) {
  const System& system = form_.system;
  const CellMap& map = system.fields.map();
  LocalVector lifted(discrete_.space().local_size());
  discrete_.system().constraints().impose(lifted);
  Sampler sampler(discrete_.space(), rules_of(finer_rule(discrete_.space(), 1)), {&lifted});
  const std::vector<double> inside =
      sampler.integrals(discrete_.batching().cells(),
                        {system.fields.pull_back(pressure.dilatation) * map.cell_measure, map.cell_measure});
  double outflow = std::max(0.0, -inside[0]);
  double inflow = std::max(0.0, inside[0]);
  double along = 0;
  double left = -inside[0];
  const auto add = [&](const std::vector<Side>& sides, const Expression& datum, const Expression& taken,
                       const Expression& normal) {
    const Expression given_flux = system.fields.pull_back(datum) * map.facet_measure;
    const std::vector<double> sums =
        sampler.integrals(discrete_.batching().on(sides),
                          {max(0, given_flux * normal), max(0, -given_flux * normal), abs(given_flux),
                           system.fields.pull_back(taken) * normal * map.facet_measure});
    outflow += sums[0];
    inflow += sums[1];
    along += sums[2];
    left += sums[3];
  };
  for (const Fixed& part : system.fixed) {
    if (system.law_of(part.block) == system.law_of(pressure.block))
      add(part.data.sides, part.data.value, value_of(part.block), map.normal[part.block - pressure.vector]);
  }
  for (const Sliding& part : system.sliding) {
    if (part.block == pressure.vector) add(part.sides, part.value, part.value, 1);
  }
  if (std::abs(outflow - inflow) >
      policy::harmless_contradiction * std::max({outflow, inflow, policy::harmless_contradiction * along})) {
    const auto opening = system.condition_names.find("outflow");
    throw input_error(
        "the domain is closed, but {:.5g} flows in and {:.5g} flows out; balance the data, or open a "
        "boundary{}",
        inflow, outflow, opening == system.condition_names.end() ? "" : " with " + opening->second);
  }
  form_.relief[pressure.block] = left / inside[1];
}

void Solver::constrain(const LocalVector& state, bool are_moving) {
  EssentialConditions essential = conditions(discrete_.settings());
  essential.are_moving = are_moving;
  essential.pinned = enclosed_;
  essential.adjust = [this, supports = essential.adjust](const Space& space, FixedValues& fixed) {
    supports(space, fixed);
    for (const FreeMotions& motions : motions_) motions.pin(fixed);
  };
  discrete_.constrain(essential);
  for (const FreeMotions& motions : motions_) {
    if (motions.has_given_load(form_)) motions.balance(form_, state);
  }
  for (const int block : enclosed_)
    balance_volume(*form_.system.pressure_of(form_.system.laws[form_.system.law_of(block)]));
}

Equations Solver::equations(std::vector<Integral> integrals, const LocalVector& state) const {
  Equations equations = {.integrals = std::move(integrals),
                         .is_definite = form_.is_definite(discrete_),
                         .is_nonlinear = form_.is_nonlinear(),
                         .frozen = state};
  for (int k = 0; k < count(form_.system.laws); ++k) {
    const Law& law = form_.system.laws[k];
    equations.fields.push_back({{law.block, law.block + law.rows}, form_.is_stabilised[k]});
    if (form_.system.pressure_of(law) != nullptr) equations.fields.back().pressure = model_of(k, state);
  }
  return equations;
}

void Solver::pose(const LocalVector& state, const LocalVector* start, double share) {
  const BatchesOn on = [&](const Sides& sides) { return discrete_.batching().on(sides); };
  const Fields& fields = form_.system.fields;
  form_.choose_stabilisation(discrete_, state);
  std::vector<Integral> integrals = form_.integrals(fields, on);
  if (start != nullptr && share > 0) {
    for (Integral integral : form_.integrals(with_given(fields, discrete_.space(), *start, 0), on)) {
      integral.integrand.divergences.clear();
      integral.integrand.weak = -share * integral.integrand.weak;
      integrals.push_back(std::move(integral));
    }
  }
  discrete_.pose(equations(std::move(integrals), state));
}

// The solvers measure a state by the diagonal of the Jacobian. Fields in different units, such as a
// temperature and a concentration, count alike only if their equations are scaled to that end.
bool Solver::weigh_laws(const LocalVector& state) {
  const Space& space = discrete_.space();
  if (form_.system.laws.size() == 1 || !discrete_.jacobian().has_block_weights()) return false;
  std::vector<double> sizes(form_.system.laws.size());
  for (int block = 0; block < space.blocks(); ++block) {
    const int begin = space.block_begin(block);
    sizes[form_.system.law_of(block)] +=
        discrete_.jacobian().block_weight(block) *
        as_vector(state).segment(begin, space.block_begin(block + 1) - begin).squaredNorm();
  }
  space.communicator().sum_each(sizes);
  const double largest = std::ranges::max(sizes);
  bool has_changed = false;
  for (int k = 0; k < count(sizes); ++k) {
    const double factor = largest / sizes[k];
    if (!std::isfinite(factor * form_.weights[k]) || factor < policy::uneven_fields) continue;
    form_.weights[k] *= factor;
    has_changed = true;
  }
  const double least = std::ranges::min(form_.weights);
  for (double& weight : form_.weights) weight /= least;
  if (has_changed) discrete_.release_solver();
  return has_changed;
}

// A velocity is switched on along the path, which then starts at Stokes's flow or at conduction. Without one,
// the path is that on which the first guess's residual shrinks to zero (Newton's homotopy).
std::string Solver::solve_nonlinear(bool has_guess, LocalVector& state, double tolerance) {
  const bool is_convective =
      std::ranges::any_of(form_.system.laws, [](const Law& law) { return !square(law.velocity).is(0); });
  LocalVector start = state;
  const auto attempt = [&](double position, NewtonSettings limits) {
    form_.convection = position;
    pose(state, &start, is_convective ? 0 : 1 - position);
    std::string failure;
    try {
      failure = discrete_.solve(state, limits, std::min(limits.tolerance, policy::forcing_term)).failure;
    } catch (const Error& error) {  // of the linear problem at the start
      if (error.status() != ExitStatus::not_solved) throw;
      failure = error.what();
    }
    weigh_laws(failure.empty() ? state : start);
    return failure;
  };
  constexpr NewtonSettings first_full_step = {.tolerance = HUGE_VAL, .most_steps = on_the_way.most_steps};
  const auto go_to_start = [&] {
    state = start;
    if (is_convective && !attempt(0, first_full_step).empty()) state = start;
  };
  if (!has_guess) go_to_start();
  if (is_convective) start = state;
  std::string failure =
      attempt(1, is_convective ? NewtonSettings{policy::near_solution, on_the_way.most_steps}
                               : NewtonSettings{on_the_way.tolerance});
  if (!failure.empty()) {
    refuse_bad_data(start);
    if (!starts_continuation(discrete_.console())) return failure;
    go_to_start();
    failure = follow_path(state, 0, attempt, discrete_.console());
  }
  // From here on, each step takes the streamline term and the weights from the last. One that has settled
  // leaves an error of about its square.
  bool has_settled = false;
  for (int round = 0; round < policy::most_rounds && failure.empty() && !has_settled; ++round) {
    LocalVector change = state;
    const std::vector<double> weights = form_.weights;
    failure = attempt(1, first_full_step);
    std::ranges::transform(change, state, change.begin(), std::minus());
    const Jacobian& jacobian = discrete_.jacobian();
    has_settled = weights == form_.weights &&
                  (!jacobian.has_block_weights() ||
                   jacobian.norm(change) <= policy::settled_stabilisation * jacobian.norm(state));
  }
  return !failure.empty() || (has_settled && tolerance >= policy::first_tolerance) ? failure : attempt(1, {});
}

void Solver::refuse_bad_data(const LocalVector& state) const {
  const Fields& fields = form_.system.fields;
  Sampler sampler(discrete_.space(), rules_of(discrete_.quadrature()), {&state});
  const std::string when = form_.is_nonlinear() ? "at the first guess (use guess()), " : "";
  for (const Law& law : form_.system.laws) {
    Expression sum;
    for (int row = 0; row < law.rows; ++row) sum += abs(law.net_source(row)) + square(law.flux[row]);
    sampler.refuse_unless_finite(discrete_.batching().cells(), fields.pull_back(sum),
                                 when + "a term of the balance of " + law.name);
    if (const auto point = sampler.find(discrete_.batching().cells(),
                                        fields.pull_back(less(law.stiffness(form_.system.dimension()), 0))))
      throw input_error(
          "the flux in the balance of {} must oppose the gradient, as -grad(u) does, but follows it at {}",
          law.name, format_point(*point, form_.system.dimension()));
  }
  for (const Outflow& part : form_.system.outflows)
    sampler.refuse_unless_finite(discrete_.batching().on(part.sides), fields.pull_back(part.value),
                                 when + "a condition on the flux of " + fields.block_name(part.block));
}

void Solver::solve(const Guess& guess, LocalVector& state, double tolerance) {
  constrain(state, false);
  if (form_.is_nonlinear()) {
    const EssentialConditions essential = conditions(discrete_.settings());
    for (const auto& [block, data] : essential.fixed) {
      if (form_.system.pressure_of(form_.system.laws[form_.system.law_of(block)]) != nullptr) continue;
      Settings scalar = {discrete_.space().basis()};
      scalar.basis.lowered = {};
      extend_harmonically(discrete_, scalar, block, data, 0, state);
    }
    if (guess) guess(discrete_.space(), state);
    discrete_.impose(state);
    refuse_bad_data(state);
    if (const std::string failure = solve_nonlinear(guess != nullptr, state, tolerance); !failure.empty())
      throw solve_error("no solution was found: {}", failure);
    return;
  }
  const LocalVector start = state;
  try {
    for (int round = 0;
         round == 0 || (round < policy::most_rounds && !discrete_.solver().is_direct() && weigh_laws(state));
         ++round) {
      pose(state = start);
      discrete_.solve(state, {}, tolerance);
    }
  } catch (const Error&) {
    refuse_bad_data(start);
    throw;
  }
}

void Solver::pose_at(const LocalVector& state) {
  constrain(state, false);
  pose(state);
}

void Solver::improve(LocalVector& state, double tolerance) {
  if (const NewtonResult found = discrete_.solve(state, {}, tolerance); !found.converged())
    throw solve_error("no solution was found: {}", found.failure);
}

std::string Solver::solve_stage(LocalVector& state, double tolerance) {
  constrain(state, true);
  discrete_.impose(state);
  weigh_laws(state);
  pose(state);
  return discrete_.solve_stage(state, tolerance, false);
}

void Solver::normalise(LocalVector& state) const {
  for (const FreeMotions& motions : motions_) {
    if (!motions.has_given_load(form_)) motions.balance(form_, state);
    motions.remove_from(form_, state);
  }
  discrete_.remove_means(state);
}

}  // namespace lsfem::detail::laws
