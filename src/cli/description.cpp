#include "cli/description.hpp"

#include "base/text.hpp"
#include "cli/condition_options.hpp"
#include "cli/problem_options.hpp"
#include "mesh/periodicity.hpp"

namespace lsfem::detail {
namespace {

using Lines = std::vector<std::string>;

Lines field_lines(const SystemState& system) {
  Lines lines;
  for (const Fields::Description& field : system.posed.fields.descriptions()) {
    if (!field.is_shown) continue;
    lines.push_back(fmt::format(
        "{}, a {} in {}{}", field.name,
        field.is_tensor   ? "tensor"
        : field.is_vector ? "vector"
                          : "scalar",
        field.family == Family::lagrange ? "H1" : "H(div)",
        system.balances.laws.empty() && system.posed.floats(field.first_block) ? ", with mean zero" : ""));
  }
  return lines;
}

Lines data_lines(const PosedProblem& problem, const Inputs& inputs, const ProgramOptions& program) {
  Lines lines;
  if (const auto exact = inputs.text("exact")) {
    const std::string name = problem.fields.block_name(0);
    lines.push_back(fmt::format("exact {} = {}", name, excerpt(*exact)));
    if (std::ranges::count(program.data, Setting::source, &Regional::coefficient) == 0)
      lines.push_back("source = derived from the exact " + name);
  }
  for (const Regional& option : program.data) lines.push_back(option.line());
  std::ranges::copy(program.power_lines, std::back_inserter(lines));
  for (int k = 0; const PointSource& source : problem.point_sources) {
    lines.push_back(fmt::format(
        "a source of {} at {}, spread over the radius {:.3g}; u in there and the estimate are those of the "
        "spread source",
        source.text, format_point(source.centre, problem.domain->mesh.dimension), problem.balls[k++].radius));
  }
  return lines;
}

Lines condition_lines(const SystemState& system, const PosedProblem& problem, const Inputs& inputs,
                      const ProgramOptions& program) {
  Lines lines = program.condition_lines;
  if (!lines.empty() && !system.convection_diffusion) return lines;
  for (const ConditionInForce& condition : problem.conditions) lines.push_back(condition.words);
  for (const auto& entry : inputs.values()) {
    const std::string option = "-" + entry.first;
    const auto is_from_it = [&](const ConditionInForce& condition) {  // whose name lists its options
      return (condition.name + " ").find(option + " ") != std::string::npos;
    };
    if (is_scalar_condition(entry.first) && std::ranges::none_of(problem.conditions, is_from_it) &&
        !(system.level && system.level->name == option))
      lines.push_back(without_effect(entry.first));
  }
  return lines;
}

std::string start_of(const PosedProblem& problem, const ProgramOptions& program,
                     const std::optional<StoredStart>& stored) {
  if (stored)
    return stored->path +
           (stored->times.empty() ? "" : fmt::format(", which holds t = {:.7g}", stored->times.back()));
  if (!program.start_words.empty()) return program.start_words;
  if (!problem.initial.empty()) return "the program's initial state";
  return problem.exact.empty() ? "zero (by default)" : "the exact solution";
}

}  // namespace

std::vector<Item> describe_problem(const SystemState& system, const PosedProblem& problem,
                                   const Inputs& inputs, const ProgramOptions& program,
                                   const std::optional<StoredStart>& stored) {
  const bool is_scalar = system.convection_diffusion.has_value();
  std::vector<Item> items = {{"fields", is_scalar ? Lines() : field_lines(system)},
                             {"data", data_lines(problem, inputs, program)},
                             {"boundary", condition_lines(system, problem, inputs, program)},
                             {"table", inputs.table_lines()},
                             {"read", inputs.field_lines()}};
  if (const auto& periodicity = problem.domain->mesh.periodicity)
    items.push_back({"periodic", periodicity->descriptions()});
  if (const auto& times = problem.time) {
    items.push_back({"period",
                     {fmt::format("from t = {:.7g} to {:.7g}{}; starts from {}", times->start, times->end,
                                  is_scalar ? ", with capacity du/dt on the left" : "",
                                  start_of(problem, program, stored))}});
  }
  items.push_back({"note", problem.notes});
  return items;
}

}  // namespace lsfem::detail
