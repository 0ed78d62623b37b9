#include "laws/strategy.hpp"

#include <set>

#include "base/error.hpp"
#include "laws/fluxes.hpp"
#include "laws/peak_check.hpp"
#include "laws/policy.hpp"
#include "laws/recovery.hpp"
#include "laws/singular_cells.hpp"
#include "laws/sliding.hpp"
#include "laws/vibration.hpp"
#include "mesh/periodicity.hpp"
#include "study/measure.hpp"
#include "system/convection_diffusion.hpp"
#include "system/physical.hpp"
#include "time/nonlinear_term.hpp"

namespace lsfem::detail::laws {
namespace {

/// Calls `visit(term, sides)` for all that stands in the integrals.
template <class Visit>
void for_each_term(const System& system, const Visit& visit) {
  for (const Law& law : system.laws) {
    static_cast<void>(law.transformed([&](const Expression& term) {
      visit(term, Sides());
      return term;
    }));
  }
  for (const Pressure& pressure : system.pressures) {
    for (const Expression& term : {pressure.compliance, pressure.dilatation, pressure.where})
      visit(term, Sides());
  }
  for (const Outflow& part : system.outflows) visit(part.value, part.sides);
}

/// What is kept from a solve for its measurements.
struct Solved {
  Solved(System system, DiscreteProblem& discrete)
      : form(std::move(system), discrete.space().basis()), solver(form, discrete) {}

  Form form;
  Solver solver;
  Fluxes fluxes = {};
};

class LawStrategy : public Strategy {
 public:
  LawStrategy(System system, bool verifies) : system_(std::move(system)), verifies_(verifies) {}

  [[nodiscard]] std::vector<Family> blocks() const override {
    std::vector<Family> all = first_blocks();
    for (const Law& law : system_.laws) all.insert(all.end(), law.rows, Family::raviart_thomas);
    for (const Pressure& pressure : system_.pressures)
      all.insert(all.end(), pressure.flux_block < 0 ? 0 : 1, Family::raviart_thomas);
    return all;
  }

  [[nodiscard]] std::vector<Family> first_blocks() const override { return system_.fields.blocks(); }

  // Tests on the fields are Newton's concern, so the data are the largest parts without a field.
  [[nodiscard]] std::vector<PlacedDatum> data() const override {
    std::vector<PlacedDatum> all;
    for_each_term(system_, [&, known = std::make_shared<std::set<const void*>>()](const Expression& term,
                                                                                  const Sides& sides) {
      const std::function<void(const Expression&)> add = [&](const Expression& node) {
        if (node.constant() || (!sides && !known->insert(node.identity()).second)) return;
        const std::vector<int> numbers = variables(node);
        if (std::ranges::none_of(
                numbers, [](int number) { return number >= symbol::first_jet || number == symbol::shift; }))
          return all.push_back({system_.fields.pull_back(node), sides});
        for (int k = 0; k < arity(node.operation()); ++k) add(node.argument(k));
      };
      add(term);
    });
    return all;
  }

  void solve(const Guess& guess, Result& result) override {
    DiscreteProblem& discrete = *result.problem;
    begin_steady(discrete);
    double tolerance = discrete.space().global_size() <= policy::small_problem_dofs ? policy::linear_tolerance
                                                                                    : policy::first_tolerance;
    solved_->solver.solve(guess, result.values, tolerance);
    LocalVector& state = last_state_ = result.values;
    make_room_for_fluxes(system_, result);
    conclude(state, result);
    // The iteration goes on until its error is negligible beside the estimate, or is rounding.
    const bool is_nonlinear = solved_->form.is_nonlinear();
    while ((is_nonlinear || !discrete.solver().is_direct()) && tolerance > policy::rounding &&
           tolerance > policy::least_estimate_gain * solved_->fluxes.least_error) {
      solved_->solver.improve(state, policy::forcing_term);
      tolerance *= is_nonlinear ? 0 : policy::forcing_term;
      conclude(state, result);
    }
    if (system_.frequencies == 0) return;
    discrete.release_solver();
    find_frequencies(solved_->form, solved_->solver, result);
  }

  [[nodiscard]] bool must_solve_to_pose() const override { return Form(system_, {}).is_nonlinear(); }

  void pose(Result& result) override {
    begin_steady(*result.problem);
    solved_->solver.pose_at(last_state_.empty() ? result.values : last_state_);
  }

  void accept(Result& result) override { conclude_stage(0, result); }

  [[nodiscard]] Dynamics dynamics(const DiscreteProblem& /*discrete*/, const Interval& /*times*/,
                                  const LocalVector& /*guess*/) const override {
    Dynamics dynamics = {moving_blocks()};
    std::set<int> moving;
    for (const Dynamics::Blocks& field : dynamics.fields) moving.insert(system_.fields.field_of(field.begin));
    for_each_term(system_,
                  [&](const Expression& term, const Sides& /*sides*/) { dynamics.data.push_back(term); });
    for (const Fixed& part : system_.fixed) dynamics.data.push_back(part.data.value);
    for (const Sliding& part : system_.sliding) dynamics.data.push_back(part.value);
    for (const Support& support : system_.supports) dynamics.data.push_back(support.value);
    for (const Law& law : system_.laws) {
      for (int row = 0; row < law.rows; ++row) {
        const Expression reaction =
            law.capacity * physical::rate(value_of(law.block + row)) - law.source[row];
        if (!physical::is_affine(reaction))
          dynamics.terms.push_back(nonlinear_term(reaction, {}, system_.fields, moving));
      }
    }
    return dynamics;
  }

  std::string solve_stage(const Stage& stage, DiscreteProblem& discrete, LocalVector& state) override {
    System now = system_;
    now.fields.bind(bindings_at(stage, discrete.space(), system_.fields, moving_blocks()));
    if (stages_of_ == &discrete) solved_->form.system.fields = now.fields;
    if (std::exchange(stages_of_, &discrete) != &discrete)
      solved_ = std::make_unique<Solved>(std::move(now), discrete);
    return solved_->solver.solve_stage(state, stage.tolerance);
  }

  void conclude_stage(double /*scale*/, Result& result) override {
    const LocalVector state = result.values;
    make_room_for_fluxes(system_, result);
    conclude(state, result);
  }

  void measure(Result& result) override {
    const std::vector<double>& forces = solved_->fluxes.supported;
    for (int k = 0; k < count(system_.supports); ++k) {
      const Support& support = system_.supports[k];
      const Law& law = system_.laws[system_.law_of(support.block)];
      if (!law.is_vector) continue;
      auto& all = result.run.boundary_force;
      if (std::ranges::none_of(all, [&](const auto& entry) { return entry.first == support.name; }))
        all.emplace_back(support.name, std::vector<double>(law.rows));
      for (auto& [name, force] : all)
        force[support.block - law.block] += name == support.name ? forces[k] : 0;
    }
  }

  void judge(Result& result) const override {
    result.warnings.clear();
    if (solved_->fluxes.is_exact) return;
    double estimate = result.run.relative_estimate.value_or(0);
    if (estimate > policy::coarse_bound)
      estimate *= share_off_singular_cells(solved_->form.system, solved_->solver.supported(), result);
    if (estimate > policy::coarse_bound) result.warnings.push_back(coarse_mesh_warning(estimate));
  }

  [[nodiscard]] std::optional<Warning> judge_peak(const std::string& name, const Expression& quantity,
                                                  const Peak& peak, const Result& result) const override {
    const auto is_recovered = [&](const physical::Jet& jet) {
      return !jet.is_flux && jet.block >= count(first_blocks());
    };
    const std::vector<physical::Jet> jets = physical::jets_in(quantity);
    if (!verifies_ || result.run.time || solved_->fluxes.is_exact ||
        std::ranges::none_of(jets, is_recovered) || std::ranges::any_of(jets, &physical::Jet::is_flux))
      return std::nullopt;
    return doubt_peak(solved_->form, solved_->solver, result, name, quantity, peak);
  }

  [[nodiscard]] std::shared_ptr<Strategy> anew() const override {
    System plain = system_;
    plain.frequencies = 0;
    return std::make_shared<LawStrategy>(std::move(plain), false);
  }

  [[nodiscard]] WeakForm weak_form(const Result& /*result*/) const override {
    WeakForm weak = solved_->form.weak_form();
    if (std::ranges::max(solved_->solver.free_motions()) > 0) weak.adjoint = WeakForm::Adjoint::of_gradients;
    return weak;
  }

  void pose_like(const Strategy& solved, Result& result) override {
    begin_steady(*result.problem);
    solved_->form.weights = dynamic_cast<const LawStrategy&>(solved).solved_->form.weights;
    solved_->solver.pose_at(result.values);
  }

 private:
  void begin_steady(DiscreteProblem& discrete) {
    System steady = system_;
    steady.fields.bind({{symbol::shift, 0}});
    solved_ = std::make_unique<Solved>(std::move(steady), discrete);
  }

  [[nodiscard]] std::vector<Dynamics::Blocks> moving_blocks() const {
    std::vector<Dynamics::Blocks> moving;
    for (const Law& law : system_.laws) {
      bool moves = !law.capacity.is(0);
      for_each_term(system_, [&](const Expression& term, const Sides& /*sides*/) {
        for (int row = 0; row < law.rows; ++row)
          moves |= depends_on(term, physical::Jet{law.block + row, false, 0}.past());
      });
      if (moves) moving.push_back({law.block, law.block + law.rows});
    }
    if (moving.empty()) throw input_error("{} needs a balance whose capacity is not zero", Setting::time_end);
    return moving;
  }

  void conclude(const LocalVector& solved, Result& result) {
    LocalVector state = solved;
    solved_->solver.normalise(state);
    result.set_state(state);
    solved_->fluxes = find_fluxes(solved_->form, solved_->solver, solved, result);
    const LogStage stage("Results");
    recover(system_, result.space(), result.values, result.domain().cells, result.fields);
    const std::vector<bool>& is_stabilised = solved_->form.is_stabilised;
    result.run.method = std::ranges::count(is_stabilised, true) > 0 ? "gls" : "ls";
    if (result.run.method == "gls") result.run.gls_delta = Formulation().gls_delta;
    result.run.functional = "conservative";
    result.run.flux = "hdiv";
    result.notes.clear();
    for (int k = 0; const int motions : solved_->solver.free_motions()) {
      const Law& law = system_.laws[k++];
      const std::string& name = system_.fields.descriptions()[system_.fields.field_of(law.block)].name;
      if (motions > 0 && law.is_vector)
        result.notes.push_back(
            fmt::format("the conditions leave {} rigid motion{} free; the {} is given without {}", motions,
                        motions == 1 ? "" : "s", name, motions == 1 ? "it" : "them"));
      if (motions > 0 && !law.is_vector)
        result.notes.push_back(fmt::format("nothing fixes the level of {}, so its mean is set to 0", name));
    }
  }

  System system_;
  bool verifies_;
  std::unique_ptr<Solved> solved_;
  LocalVector last_state_;  // of a steady solve
  const DiscreteProblem* stages_of_ = nullptr;
};

/// Taylor and Hood's elements. Splines are stable if the two have the same continuity.
void lower_pressures(const System& system, Basis& basis) {
  if (system.pressures.empty()) return;
  const Mesh& mesh = system.domain->mesh;
  if (mesh.dimension == 1) throw input_error("incompressible() needs a 2D or 3D domain");
  const int least = basis.is_spline && mesh.is_rational ? std::max(1, mesh.geometry_degree) + 1 : 2;
  if (basis.degree < least)
    throw input_error("an incompressible or nearly incompressible material needs a {} of at least {}",
                      Setting::degree, least);
  for (const Pressure& pressure : system.pressures) basis.lowered.set(pressure.block);
  basis.continuity = std::min(basis.continuity, basis.degree - 2);
}

}  // namespace

std::shared_ptr<Strategy> make_strategy(System system, Basis& basis, bool verifies, bool is_transient) {
  const Mesh& mesh = system.domain->mesh;
  for (int block = 0; block < count(system.fields.blocks()); ++block) {
    if (system.fields.blocks()[block] != Family::lagrange || system.law_of(block) == count(system.laws))
      throw input_error("the field {} needs a balance(), as the other fields of its system have",
                        system.fields.descriptions()[system.fields.field_of(block)].name);
  }
  for (const Pressure& pressure : system.pressures) {
    if (!depends_on(square(system.laws[system.law_of(pressure.vector)].flux[0]),
                    physical::Jet{pressure.block, false, 0}.number()))
      throw input_error("the pressure of incompressible() must stand in the flux, as pressure * identity()");
  }
  if (mesh.periodicity && mesh.periodicity->is_rotated() && std::ranges::any_of(system.laws, &Law::is_vector))
    throw input_error(
        "a periodic rotation would have to turn the components of a vector, and does so only for one in "
        "H(div)");
  if (system.frequencies > 0 &&
      (is_transient || system.laws.size() > 1 || !square(system.laws[0].velocity).is(0)))
    throw input_error("natural frequencies are those of a steady system with one balance, and no velocity");
  lower_pressures(system, basis);
  smooth_sliding_boundaries(system);
  return std::make_shared<LawStrategy>(std::move(system), verifies);
}

}  // namespace lsfem::detail::laws
