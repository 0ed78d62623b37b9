#include "solver/minimiser.hpp"

#include <numeric>
#include <set>

#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"
#include "preconditioner/multilevel.hpp"
#include "projection/projector.hpp"
#include "solver/balance.hpp"
#include "solver/continuation.hpp"
#include "solver/fixing.hpp"
#include "solver/floating.hpp"
#include "solver/soundness.hpp"
#include "system/physical.hpp"

namespace lsfem::detail {

Minimiser::Stage::Stage(const Minimiser& owner, double position)
    : system(owner.space_, owner.quadrature_, owner.integrals(position), owner.constraints_, true),
      jacobian(system),
      solver(jacobian, iteration_for(system), owner.settings_.solver, owner.console_) {
  system.freeze(owner.first_);
}

// A scalar with a flux is most likely diffusion; if it is not, the direct solver takes over.
PreconditionerChoice Minimiser::iteration_for(const DiscreteSystem& system) {
  const Space& space = system.space();
  if (space.blocks() != 2 || space.element(space.mesh().shapes[0], 0).family() != Family::lagrange ||
      !Multilevel::suits(system))
    return {};
  return {[](Jacobian& jacobian) { return std::make_unique<Multilevel>(jacobian, false); },
          Multilevel::beats_factorisation(system)};
}

Minimiser::Minimiser(const FirstOrderSystem& system, const Settings& settings, const Guess& guess,
                     Console& console)
    : posed_(system),
      settings_(settings),
      console_(console),
      space_(system.domain->mesh, system.domain->topology, system.fields.blocks(),
             settings.formulation.basis()),
      quadrature_(equation_rule(space_.mesh(), settings)),
      values_(space_.local_size()) {
  refuse_singular_nodes(*system.domain, settings, space_);
  constrain();
  const bool is_nonlinear = system.is_nonlinear();
  for (int b = 0; b < space_.blocks() && is_nonlinear; ++b) extend_fixed_values(b);
  if (guess && is_nonlinear) guess(space_, values_);
  for (int b = 0; b < space_.blocks(); ++b) {
    if (system.floats(b)) shift_to_pin(b);
  }
  constraints_.impose(values_);
  if (is_nonlinear) first_ = values_;
  check_data();
  choose_weights();
  if (is_nonlinear) {
    solve_nonlinear_system();
  } else {
    stage_ = std::make_unique<Stage>(*this, 1);
    solve_linear(solver(), values_);
    linear_iterations_ = solver().iterations();
  }
  measure_estimate();
  if (is_nonlinear) solver().linearise(values_, Linearisation::gauss_newton);
  if (is_nonlinear && estimate_.relative > 1e-8) refuse_false_minimum(solver(), values_);
  for (int b = 0; b < space_.blocks(); ++b) {
    if (system.floats(b))
      remove_mean(space_, b, system.fields.pull_back(physical::Jet{b, false, 0}.variable()), values_);
  }
}

void Minimiser::constrain() {
  constraints_ = {space_.vanishing(), std::vector<double>(space_.vanishing().size())};
  Sampler sampler(space_, projection_rules(space_.mesh(), space_.degree(), settings_.lifting));
  for (int b = 0; b < space_.blocks(); ++b) {
    std::vector<FacetData> data;
    for (const auto& [name, block, part, vector] : posed_.fixed) {
      if (block != b) continue;
      data.push_back({part.sides, posed_.fields.pull_back(part.value)});
      sampler.refuse_unless_finite(posed_.batches(part.sides), data.back().value, "the value of " + name);
    }
    lift(space_, b, data, settings_.lifting, constraints_, console_);
    if (posed_.floats(b)) pins_[b] = pin(space_, b, constraints_);
  }
}

// The guess then meets the pin without a spike.
void Minimiser::shift_to_pin(int block) {
  const int unknown = pins_.at(block);
  const double level =
      space_.communicator().sum(unknown >= 0 && unknown < space_.owned_size() ? values_[unknown] : 0);
  for (int k = space_.block_begin(block); k < space_.block_begin(block + 1); ++k) values_[k] -= level;
  space_.update_ghosts(values_);
}

// Harmonically, so that the guess stays within the range of the data.
void Minimiser::extend_fixed_values(int block) {
  if (posed_.fields.blocks()[block] != Family::lagrange || !posed_.is_fixed(block)) return;
  Problem laplace{posed_.domain, {}, {}};
  std::set<Side> rest(posed_.domain->boundary.sides().begin(), posed_.domain->boundary.sides().end());
  for (const auto& part : posed_.fixed) {
    if (part.block != block) continue;
    laplace.conditions.push_back({{.value = posed_.fields.pull_back(part.data.value)}, part.data.sides});
    for (const Side& side : part.data.sides) rest.erase(side);
  }
  if (space_.communicator().any(!rest.empty()))
    laplace.conditions.push_back({{.is_dirichlet = false}, {rest.begin(), rest.end()}});
  const OwnOptions none;
  Console silence;
  const Space scalar(space_.mesh(), space_.topology(), {Family::lagrange}, space_.basis());
  LocalVector extension(scalar.local_size());
  Discretisation(laplace, {.formulation = formulation_on(space_.basis(), Method::galerkin)}, scalar,
                 extension, silence)
      .solve(extension);
  std::copy_n(extension.begin(), scalar.owned_size(), values_.begin() + space_.block_begin(block));
  space_.update_ghosts(values_);
}

void Minimiser::check_data() const {
  Sampler sampler(space_, rules_of(quadrature_), {&values_});
  for (const auto& [name, residuals, weight, sides, vector] : posed_.equations) {
    const std::vector<Batch> batches = posed_.batches(sides);
    Expression all;
    for (const Expression& residual : residuals) {
      all += abs(residual);
      for (const physical::Jet& jet : physical::jets_in(residual))
        all += abs(derivative(residual, jet.number()));
    }
    sampler.refuse_unless_finite(
        batches, posed_.fields.pull_back(all),
        first_.empty() ? name
                       : "at the first guess (use guess(), or add a small constant under a root), " + name +
                             " or its slope");
    sampler.refuse_unless_finite(batches, posed_.fields.pull_back(weight), "the weight of " + name);
    if (const auto point = sampler.find(batches, 1 - less(0, posed_.fields.pull_back(weight))))
      throw input_error("the weight of {} must be positive, but is not at {}", name,
                        format_point(*point, space_.mesh().dimension));
  }
}

void Minimiser::choose_weights() {
  Sampler sampler(space_, rules_of(quadrature_), {&values_, &values_});
  balance_ = balance(posed_, sampler);
  weights_ = balance_.weights;
  for (int k = 0; k < count(weights_); ++k)
    weights_[k] =
        (posed_.is_plain ? 1 : weights_[k]) * frozen(posed_.fields.pull_back(posed_.equations[k].weight));
  for (int k = 0; k < count(weights_) && !posed_.is_plain && space_.basis().continuity == 0; ++k) {
    const auto& equation = posed_.equations[k];
    const auto jets = physical::jets_in(
        std::accumulate(equation.residuals.begin(), equation.residuals.end(), Expression()));
    // Undoes the Piola map's 1 / det J, without which cells that are not affine lose mass on every mesh.
    if (!equation.sides && std::ranges::any_of(jets, [](const physical::Jet& jet) {
          return jet.is_flux && jet.is_derivative();
        }))
      weights_[k] =
          weights_[k] * posed_.fields.map().cell_measure / Expression::variable(symbol::mean_determinant);
  }
}

// With the first guess U0, a residual r becomes r(U0) + (r(U0 + t (U - U0)) - r(U0)) / t, which is linear for
// t near 0.
std::vector<Integral> Minimiser::integrals(double position) const {
  const auto towards_guess = [&](int number) -> std::optional<Expression> {
    if (!symbol::is_jet(symbol::Role::state, number)) return std::nullopt;
    const Expression jet = Expression::variable(number);
    return frozen(jet) + position * (jet - frozen(jet));
  };
  std::vector<Integral> result = {{{}, posed_.measure({}), posed_.batches({})}};
  for (int k = 0; k < count(weights_); ++k) {
    const auto& equation = posed_.equations[k];
    if (equation.sides)
      result.push_back({{}, posed_.measure(equation.sides), posed_.batches(equation.sides)});
    for (const Expression& given : equation.residuals) {
      Expression residual = posed_.fields.pull_back(given);
      if (position < 1)
        residual = frozen(residual) + (substitute(residual, towards_guess) - frozen(residual)) / position;
      (equation.sides ? result.back() : result.front()).integrand.minimise(residual, weights_[k]);
    }
  }
  return result;
}

std::string Minimiser::newton(double position, NewtonSettings limits) {
  stage_.reset();
  stage_ = std::make_unique<Stage>(*this, position);
  const NewtonResult result = solve_nonlinear(solver(), values_, console_, limits);
  newton_iterations_ += count(result.steps);
  linear_iterations_ += solver().iterations();
  if (solver().has_fallen_back()) settings_.solver = SolverChoice::direct;
  return result.failure;
}

void Minimiser::solve_nonlinear_system() {
  // Terms that vanish at the first guess, as products of fields may, count in the balance after one step.
  std::string failure = newton(1, {.most_steps = 1});
  if (!failure.empty()) {
    if (space_.communicator().any(!as_vector(values_).allFinite())) values_ = first_;
    first_ = values_;
    choose_weights();
    failure = newton(1);
  }
  if (!failure.empty() && !has_petsc_option("snes_max_it") && !has_petsc_option("ksp_max_it")) {
    console_.line(continuation_note);
    values_ = first_;
    failure = follow_path(
        values_, 0, [&](double position, NewtonSettings limits) { return newton(position, limits); },
        console_);
  }
  // Weights that the user made of the fields are taken from the solution, so that the guess leaves no trace.
  const auto holds_fields = [](const auto& equation) { return !physical::jets_in(equation.weight).empty(); };
  if (failure.empty() && std::ranges::any_of(posed_.equations, holds_fields)) {
    first_ = values_;
    check_data();
    failure = newton(1);
  }
  if (!failure.empty()) throw solve_error("no solution was found: {}", failure);
}

void Minimiser::measure_estimate() {
  Sampler sampler(space_, rules_of(finer_rule(space_, 1)), stage_->system.state(values_));
  estimate_ = {std::vector<double>(space_.mesh().cells.size()), 0, 0, {}};
  // Residuals are compared under the balanced weights, whatever the user's are.
  std::vector<double> misses;
  std::vector<double> terms;
  double all_terms = 0;
  for (int k = 0; k < count(weights_); ++k) {
    const auto& equation = posed_.equations[k];
    const Expression& measure = posed_.measure(equation.sides);
    const Expression balanced = balance_.weights[k] * measure;
    Expression squares;
    for (const Expression& residual : equation.residuals)
      squares += square(posed_.fields.pull_back(residual));
    const auto cells = sampler.cell_integrals(
        posed_.batches(equation.sides),
        {weights_[k] * measure * squares, balanced * squares, balanced * squared_terms(posed_, equation)});
    for (int c = 0; c < count(cells[0]); ++c) estimate_.cell_squares[c] += cells[0][c];
    misses.push_back(space_.communicator().sum(as_vector(cells[1]).sum()));
    terms.push_back(space_.communicator().sum(as_vector(cells[2]).sum()));
    if (!equation.sides) all_terms += terms.back();
  }
  estimate_.total = std::sqrt(space_.communicator().sum(as_vector(estimate_.cell_squares).sum()));
  if (!std::isfinite(all_terms + estimate_.total))
    throw solve_error(
        "the result is not finite: the data are too large, or not defined for all values that the fields "
        "take");
  const auto ratio = [](double miss, double size) {
    return miss == 0 ? 0 : std::sqrt(miss / std::max(miss, size));
  };
  estimate_.relative = ratio(as_vector(misses).sum(), all_terms);
  constexpr double least_share = 1e-4;  // squared; for an equation whose terms all but vanish
  for (int k = 0; k < count(terms); ++k)
    estimate_.misses.push_back(
        ratio(misses[k], terms[k] + (posed_.equations[k].sides ? 1 : least_share) * all_terms));
}

}  // namespace lsfem::detail
