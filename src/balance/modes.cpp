#include "balance/modes.hpp"

#include "balance/boundary_flux.hpp"
#include "balance/box_model.hpp"
#include "balance/conservative.hpp"
#include "balance/contact_iteration.hpp"
#include "balance/floating.hpp"
#include "base/error.hpp"
#include "study/eigenpairs.hpp"
#include "study/peaks.hpp"

namespace lsfem::detail::balance {
namespace {

/// What rounding and the eigensolver's tolerance leave in a Rayleigh quotient, relative to its terms.
constexpr double eigenvalue_rounding = 1e-13;
/// A relative error above which the estimate's terms of higher order, and the order of the modes, are in
/// doubt.
constexpr double coarse_eigenvalue = 1e-2;

Problem without_loads(Problem problem) {
  problem.equation.source = 0;
  for (BoundaryCondition& part : problem.conditions) part.condition.value = 0;
  return problem;
}

/// The solver gets K + (margin - floor) M, which is definite even for an insulated body.
struct SpectralShift {
  [[nodiscard]] double value() const { return margin - floor; }

  double floor = 0;   // the least sigma / c, below which there is no eigenvalue
  double margin = 0;  // mu / (c L^2) at its least, so that it does not crowd the lowest eigenvalues
};

SpectralShift spectral_shift(const Problem& problem, const DiscreteProblem& discrete) {
  const Equation& equation = problem.equation;
  const CoefficientBounds bounds(problem, discrete, LocalVector(discrete.space().local_size()));
  if (!(bounds.capacity.most > 0))
    throw input_error("{} needs {} to be positive somewhere", Setting::modes, Setting::capacity);
  Sampler sampler(discrete.space(), rules_of(discrete.quadrature()));
  const auto ranges = sampler.ranges(
      discrete.batching().cells(),
      {select(equation.capacity, equation.reaction / equation.capacity, std::numeric_limits<double>::max()),
       select(equation.capacity, 0, equation.reaction)});
  if (ranges[1].least < 0)
    throw input_error("{}: {} must not be negative where {} is zero", Setting::modes, Setting::reaction,
                      Setting::capacity);
  for (const BoundaryCondition& part : problem.conditions) {
    if (sampler.range(discrete.batching().on(part.sides), part.condition.transfer).least < 0)
      throw input_error("{} does not go with a negative coefficient in {}", Setting::modes, Setting::robin);
  }
  return {ranges[0].least,
          bounds.diffusion.least / bounds.capacity.most / std::pow(discrete.domain().length, 2)};
}

/// u . A u, for the matrix of a system without loads.
double quadratic_form(DiscreteSystem& system, const Space& space, const LocalVector& u) {
  std::vector<double> image(space.owned_size());
  system.residual(u, image);
  return space.communicator().sum(as_vector(image).dot(as_vector(u).head(space.owned_size())));
}

/// Only the dofs that have a capacity give finite eigenvalues.
void refuse_few_masses(DiscreteSystem& inertia, const Space& space, int wanted) {
  LocalVector uneven(space.local_size());  // under a constant, some rows would sum to zero
  for (int k = 0; k < space.owned_size(); ++k) uneven[k] = 2 + std::sin(k);
  space.update_ghosts(uneven);
  std::vector<double> image(space.owned_size());
  inertia.residual(uneven, image);
  const double masses =
      space.communicator().sum(static_cast<double>(count(image) - std::ranges::count(image, 0)));
  if (masses < 2 * (wanted + 1))
    throw input_error(
        "{} modes need a finer mesh or a higher degree, for only {} free unknowns have a capacity", wanted,
        masses);
}

class ModeStrategy : public Strategy {
 public:
  ModeStrategy(const Problem& problem, int dimension, int wanted)
      : problem_(without_loads(problem)), dimension_(dimension), wanted_(wanted) {}

  [[nodiscard]] std::vector<Family> blocks() const override {
    return ConvectionDiffusion::blocks(dimension_, {});
  }
  [[nodiscard]] std::vector<Family> first_blocks() const override { return {Family::lagrange}; }
  [[nodiscard]] std::vector<PlacedDatum> data() const override { return problem_.data(); }

  void solve(const Guess& /*guess*/, Result& result) override {
    find_modes(*result.problem);
    const Fields fields = result.fields;
    std::vector<double> squares(result.domain().mesh.cells.size());
    std::vector<Run::Eigenvalue> eigenvalues(wanted_);
    std::vector<Warning> warnings;
    int iterations = 0;
    for (int k = wanted_ - 1; k >= 0; --k) {  // so that the result ends with the lowest
      result = Result(result.problem, fields);
      eigenvalues[k] = take(k, result);
      for (int c = 0; c < count(squares); ++c) squares[c] += result.cell_squares[c];
      iterations += result.run.flux_iterations.value_or(0);
      for (const Warning& warning : result.warnings) {
        std::erase_if(warnings, [&](const Warning& other) { return other.kind == warning.kind; });
        warnings.push_back(warning);
      }
    }
    result.run.eigenvalues = std::move(eigenvalues);
    result.run.flux_iterations = iterations;
    result.warnings = std::move(warnings);
    set_estimate(std::move(squares), result);
    for (int k = 0; k < wanted_; ++k) {
      const Expression shape =
          given({result.problem, &result.problem->space()}, modes_[k].shape, block_value(dimension_, 0));
      result.fields.add_output({mode_name(k), {shape}, 0});
    }
  }

  /// Makes a mode the u of a new result. Its `cell_squares` sum to the eigenvalue's relative error.
  Run::Eigenvalue take(int k, Result& result) {
    const Mode& mode = modes_[k];
    DiscreteProblem& discrete = *result.problem;
    result.values = *mode.shape;
    pose_shifted((mode.value + shift_.value()) * problem_.equation.capacity *
                     given(borrowed(discrete.space()), mode.shape, block_value(dimension_, 0)),
                 discrete);
    add_flux_field(*form_, result);
    result.unknowns = form_->physics.fields().renamed(0, result.fields.descriptions()[0].name);
    form_->physics.give_jets(result.fields);
    result.run.method = "galerkin";
    result.run.flux = "hdiv";
    result.run.estimate_scale = "the modes' energy norms";
    find_flux_and_bound(*form_, result);

    const double height = mode.value - shift_.floor;  // zero for a constant mode, which is exact
    const double residual = height > 0 ? std::pow(result.run.estimate.value_or(0), 2) / mode.mass : 0;
    const double error = residual + mode.quadrature_error + rounding_of(mode.value);
    std::vector<double> squares = result.cell_squares;
    for (double& square : squares) square = height > 0 ? square / mode.mass / height : 0;
    set_estimate(std::move(squares), result);
    if (height == 0) result.warnings.clear();
    if (height > 0 && error > coarse_eigenvalue * height) {
      result.warnings.push_back(
          {Warning::Kind::coarse_mesh,
           fmt::format("the eigenvalue of {} may be off by {:.0f} %, and modes may be missing or out of "
                       "order: the mesh is too coarse; raise {} or {}",
                       mode_name(k), 100 * error / height, Setting::degree, Setting::refine)});
    }
    return {mode.value, error};
  }

  void measure(Result& result) override { measure_balance(*form_, result); }
  void judge(Result& /*result*/) const override {}

  [[nodiscard]] std::shared_ptr<Strategy> anew() const override {
    return std::make_shared<ModeStrategy>(problem_, dimension_, wanted_);
  }

  // What needs a source problem:
  [[nodiscard]] bool must_solve_to_pose() const override { return false; }
  void pose(Result& /*result*/) override { throw refusal(); }
  void accept(Result& /*result*/) override { throw refusal(); }
  [[nodiscard]] Dynamics dynamics(const DiscreteProblem& /*discrete*/, const Interval& /*times*/,
                                  const LocalVector& /*guess*/) const override {
    throw refusal();
  }
  std::string solve_stage(const Stage& /*stage*/, DiscreteProblem& /*discrete*/,
                          LocalVector& /*state*/) override {
    throw refusal();
  }
  void conclude_stage(double /*scale*/, Result& /*result*/) override { throw refusal(); }
  [[nodiscard]] WeakForm weak_form(const Result& /*result*/) const override { throw refusal(); }
  void pose_like(const Strategy& /*solved*/, Result& /*result*/) override { throw refusal(); }

 private:
  struct Mode {
    double value;
    double quadrature_error;  // what a finer rule changes in the value
    double mass;              // (c u, u)
    std::shared_ptr<const LocalVector> shape;
  };

  static Error refusal() {
    return input_error("a mode of {} solves no system with a right side; solve the problem without it",
                       Setting::modes);
  }

  static void set_estimate(std::vector<double> squares, Result& result) {
    result.run.relative_estimate = result.run.estimate =
        std::sqrt(result.space().communicator().sum(as_vector(squares).sum()));
    result.run.estimate_is_bound = false;
    result.cell_squares = std::move(squares);
    result.overestimates.clear();
  }

  [[nodiscard]] double rounding_of(double value) const {
    return eigenvalue_rounding * (std::abs(value) + std::abs(shift_.floor) + shift_.margin);
  }

  void pose_shifted(const Expression& source, DiscreteProblem& discrete) {
    Problem shifted = without_idle_transfers(problem_, discrete);
    Equation& equation = shifted.equation;
    equation.reaction += shift_.value() * std::exchange(equation.capacity, 0);
    equation.source = source;
    const LocalVector zero(discrete.space().local_size());
    const CoefficientBounds bounds(shifted, discrete, zero);
    if (source.is(0)) refuse_floating_parts(shifted, bounds, discrete);  // those without capacity
    form_ = std::make_unique<Form>(std::move(shifted), as_split({}), bounds, discrete, zero);
  }

  // The values are Rayleigh quotients, whose error is the square of what the linear solves leave.
  void find_modes(DiscreteProblem& discrete) {
    const LogStage stage("Modes");
    const Space& space = discrete.space();
    shift_ = spectral_shift(problem_, discrete);
    pose_shifted(0, discrete);
    DiscreteSystem& stiffness = discrete.system();
    const BoxModel model = box_model(*form_, discrete, nullptr);
    // Dozens of solves pay for a factorisation, unless fast diagonalisation does as well.
    discrete.pose({.integrals = stiffness.integrals(),
                   .model = model,
                   .iterates_slowly = !(space.mesh().grid && model.is_close)});
    const Expression& u = form_->physics.u().value;
    const std::vector<Integral> storage = {
        {Integrand{.equations = {}, .weak = problem_.equation.capacity * u * tested(u), .watched = 0},
         form_->physics.fields().map().cell_measure, discrete.batching().cells()}};
    DiscreteSystem inertia(space, discrete.quadrature(), storage, stiffness.constraints(), true);
    refuse_few_masses(inertia, space, wanted_);
    const LocalVector zero(space.local_size());
    Jacobian mass(inertia);
    mass.linearise(zero, Linearisation::exact);
    discrete.solver().linearise(zero, Linearisation::exact);
    std::vector<Eigenpair> pairs = lowest_eigenpairs(discrete.solver(), mass, wanted_);
    discrete.work.linear_iterations += discrete.solver().iterations();
    discrete.release_solver();

    const Quadrature finer = finer_rule(space, 2);
    DiscreteSystem finer_stiffness(space, finer, stiffness.integrals(), stiffness.constraints(), true);
    DiscreteSystem finer_inertia(space, finer, storage, stiffness.constraints(), true);
    modes_.clear();
    for (Eigenpair& pair : pairs) {
      LocalVector& shape = pair.vector;
      const Run::Extremes range = find_extremes(space, shape, u)[0];
      for (double& value : shape) value /= range.most > -range.least ? range.most : range.least;
      const double stored = quadratic_form(inertia, space, shape);
      const double quotient = quadratic_form(stiffness, space, shape) / stored;
      const double truer =
          quadratic_form(finer_stiffness, space, shape) / quadratic_form(finer_inertia, space, shape);
      const double height = quotient - shift_.margin;
      modes_.push_back({shift_.floor + (height > rounding_of(shift_.floor) ? height : 0),
                        std::abs(truer - quotient), stored, std::make_shared<LocalVector>(std::move(shape))});
    }
    std::ranges::stable_sort(modes_, {}, &Mode::value);
  }

  Problem problem_;
  int dimension_;
  int wanted_;
  SpectralShift shift_;
  std::vector<Mode> modes_;
  std::unique_ptr<Form> form_;  // that was posed last
};

}  // namespace

std::shared_ptr<Strategy> make_mode_strategy(const Problem& problem, int dimension,
                                             const Formulation& formulation, int wanted) {
  if (problem.has_convection())
    throw input_error("{} does not go with {}, under which eigenvalues may be complex", Setting::modes,
                      Setting::velocity);
  if (problem.is_nonlinear() || has_nonlinear_contact(problem))
    throw input_error("{} needs a linear problem, but the data depend on u, as radiation does",
                      Setting::modes);
  if (problem.level)
    throw input_error("{} does not go with {}, a value at a point; drop it", Setting::modes,
                      problem.level->name);
  Formulation plain = formulation;
  if (plain.method == Method::galerkin && !plain.is_collocated) plain.method = Method::automatic;
  if (!may_conserve(plain) || !conflict_in(plain).empty())
    throw input_error("{} uses Galerkin's method, and a flux in H(div) for the estimate; drop {}",
                      Setting::modes,
                      plain.method != Method::automatic      ? Setting::method
                      : plain.flux != Family::raviart_thomas ? Setting::flux
                                                             : Setting::functional);
  return std::make_shared<ModeStrategy>(problem, dimension, wanted);
}

void take_mode(Strategy& solved, int mode, const Result& all, Result& result) {
  dynamic_cast<ModeStrategy&>(solved).take(mode, result);
  result.run.eigenvalues = {all.run.eigenvalues[mode]};
}

}  // namespace lsfem::detail::balance
