#include "api/system_run.hpp"

#include <set>

#include "app/plan.hpp"
#include "base/error.hpp"
#include "base/text.hpp"
#include "study/condition.hpp"
#include "study/measure.hpp"
#include "study/system_doubts.hpp"
#include "system/physical.hpp"

namespace lsfem::detail {

SystemRun::SystemRun(SystemState system, const Settings& settings, bool verifies)
    : SingleRun(system.setup()), system_(std::move(system)), settings_(settings), verifies_(verifies) {
  const Mesh& mesh = domain().mesh;
  FirstOrderSystem& posed = system_.posed;
  std::vector<FirstOrderSystem::Fixed> kept;
  for (const FirstOrderSystem::Fixed& part : posed.fixed) {
    if (mesh.communicator.any(!part.data.sides.empty())) kept.push_back(part);
  }
  posed.fixed = std::move(kept);
  if (blocks().empty()) throw input_error("the system has no field; add one with scalar() or vector()");
  std::set<int> used;
  for (const auto& equation : posed.equations) {
    for (const Expression& residual : equation.sides ? std::vector<Expression>() : equation.residuals) {
      for (const physical::Jet& jet : physical::jets_in(residual)) used.insert(jet.block);
    }
  }
  for (int b = 0; b < count(blocks()); ++b) {
    if (!used.contains(b)) throw input_error("the field {} occurs in no equation()", system_.block_name(b));
  }
  check_data();
}

void SystemRun::check_data() const {
  const Space no_fields(domain().mesh, domain().topology, {}, {});
  Sampler sampler(no_fields, rules_of(equation_rule(domain().mesh, settings_)));
  for (const auto& [variable, value] : system_.exact) {
    sampler.refuse_unless_finite(
        domain().cells, fields().pull_back(value),
        "the exact " + system_.block_name(physical::jet_of(variable).value_or(physical::Jet{}).block));
  }
}

std::vector<Item> SystemRun::problem_items() const {
  std::vector<Item> items = {{"fields", {}}, {"data", {}}, {"boundary", {}}};
  for (const Fields::Description& field : fields().descriptions()) {
    items[0].lines.push_back(fmt::format("{}, a {} in {}{}", field.name,
                                         field.is_vector ? "vector" : "scalar",
                                         field.family == Family::lagrange ? "H1" : "H(div)",
                                         system_.posed.floats(field.first_block) ? ", with mean zero" : ""));
  }
  for (const Regional& option : system_.options) items[1].lines.push_back(option.line());
  for (const auto& statement : system_.statements)
    items[2].lines.push_back(statement.claim + " on " + statement.where);
  return items;
}

std::vector<Expression> SystemRun::components(const Fields::Description& field) const {
  std::vector<Expression> result(field.is_vector ? domain().mesh.dimension : 1);
  for (int d = 0; d < count(result); ++d) {
    result[d] = (field.family == Family::lagrange ? physical::Jet{field.first_block + d, false, 0}
                                                  : physical::Jet{field.first_block, true, 1 + d})
                    .variable();
  }
  return result;
}

void SystemRun::solve(const Guess& guess, Console& console) {
  const Guess first = [&](const Space& space, LocalVector& values) {
    for (const auto& [block, value] : system_.guesses)
      approximate(space, block, fields().pull_back(value), values);
    if (guess) guess(space, values);
  };
  std::optional<LogStage> stage("Solve");
  try {
    minimiser_ = std::make_unique<Minimiser>(system_.posed, settings_, first, console);
  } catch (const Error& error) {
    blame_options(error, rules_of(equation_rule(domain().mesh, settings_)));
    throw;
  }
  stage.emplace("Results");
  run_.method = word_for(Method::ls);
  run_.lifting = word_for(settings_.lifting);
  run_.newton_iterations = minimiser_->newton_iterations();
  run_.linear_iterations = minimiser_->linear_iterations();
  run_.estimate = minimiser_->estimate().total;
  run_.relative_estimate = minimiser_->estimate().relative;
  cell_squares_ = minimiser_->estimate().cell_squares;
  describe(space().basis(), run_);
  measure_field(space(), values(), fields().pull_back(components(fields().descriptions()[0])[0]), run_);
  for (const Fields::Description& field : fields().descriptions()) measure_errors(field);
  measure_integrals();
  measure_probes();
  const Linearised matrix{solver().jacobian().system(), values(), minimiser_->iteration(), settings_.solver};
  stage.emplace("Verification");
  std::vector<Side> covered;
  for (const auto& statement : system_.statements)
    std::ranges::copy(statement.sides, std::back_inserter(covered));
  doubts_ = find_doubts(system_.posed, covered, *minimiser_);
  if (verifies_)
    std::ranges::copy(verify(system_.posed, settings_, *minimiser_), std::back_inserter(doubts_));
  stage.reset();
  study_matrix(matrix, inputs(), console, run_);
}

void SystemRun::measure_errors(const Fields::Description& field) {
  Expression squares;
  Expression slopes;
  for (const Expression& component : components(field)) {
    const auto known = system_.exact.find(static_cast<int>(component.leaf()));
    if (known == system_.exact.end()) continue;
    const int block = physical::jets_in(component)[0].block;
    Expression error = component - known->second;
    if (system_.posed.floats(block)) error = error - integrate(error, {}) / run_.measure;
    squares += square(error);
    for (int d = 0; d < run_.dimension; ++d)  // NaN without a derivative
      slopes += field.family == Family::lagrange
                    ? square(physical::Jet{block, false, 1 + d}.variable() - derivative(known->second, d))
                    : NAN;
  }
  if (squares.is(0)) return;
  run_.field_errors.emplace_back(field.name, std::sqrt(integrate(squares, {})));
  if (run_.error_l2) return;
  run_.error_l2 = run_.field_errors[0].second;
  const double sum = Sampler(space(), rules_of(finer_rule(space(), 3)), {&values()})
                         .integral(domain().cells, fields().pull_back(slopes) * fields().map().cell_measure);
  if (std::isfinite(sum)) run_.error_h1 = std::sqrt(sum);
}

void SystemRun::measure_probes() {
  for (const Fields::Description& field : fields().descriptions()) {
    const auto found = evaluate(components(field), probes_);
    if (run_.probes.empty()) run_.probes = found[0];
    for (int k = 0; k < count(points_); ++k) {
      std::vector<std::string> numbers;
      for (int d = 0; d < count(found); ++d) {
        numbers.push_back(fmt::format("{:.10g}", found[d][k]));
        run_.field_probes.emplace_back(
            fmt::format("{}{}.{}", field.name, field.is_vector ? std::string(".") + "xyz"[d] : "", k),
            found[d][k]);
      }
      probe_lines_.push_back(fmt::format("{}{} = {}", field.name, format_point(points_[k], run_.dimension),
                                         join(numbers, ", ")));
    }
  }
}

std::vector<Item> SystemRun::result_items() const {
  std::vector<Item> items = {{"error", {}}, {"probes", probe_lines_}, integral_item()};
  for (const auto& [name, error] : run_.field_errors)
    items[0].lines.push_back(fmt::format("{:.3e} in {} (L2 norm)", error, name));
  return items;
}

SolutionRecord SystemRun::record() const {
  SolutionRecord result{space(), values(), fields(), {}};
  for (const Fields::Description& field : fields().descriptions()) {
    std::vector<Expression> shown = components(field);
    for (Expression& component : shown) component = fields().pull_back(component);
    if (field.is_vector) shown.resize(3);
    result.shown.push_back(
        {field.name, field.family == Family::lagrange ? shown : zero_where_singular(fields().map(), shown)});
  }
  return result;
}

}  // namespace lsfem::detail
