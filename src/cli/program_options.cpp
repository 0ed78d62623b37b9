#include "cli/program_options.hpp"

#include "api/posing.hpp"
#include "base/text.hpp"
#include "cli/condition_options.hpp"

namespace lsfem::detail {

const lsfem::Program::Option& ProgramOptions::entry_of(const std::string& name, bool is_word) {
  const auto known = std::ranges::find(program_.options, name, &lsfem::Program::Option::name);
  if (known == program_.options.end() || known->choices.empty() == is_word)
    throw input_error("{}(\"{}\") needs an entry {} choices in the Program::options of lsfem::run",
                      is_word ? "choice" : "option", name, is_word ? "with" : "without");
  names_read.insert(name);
  return *known;
}

NamedData ProgramOptions::datum(const std::string& name, Rank rank, bool with_u, const Mesh& mesh) {
  const std::string& fallback = entry_of(name, false).value;
  const Regional option(inputs_, mesh, name, fallback.empty() ? "1" : fallback, rank, with_u);
  if (fallback.empty() && option.has_rest() && !inputs_.has(name))
    throw input_error("-{0} is needed{1}", name,
                      option.parts.empty() ? "" : " for the cells outside the regions that have it");
  if (std::ranges::count(data, name, &Regional::option_name) == 0) data.push_back(option);
  return static_cast<const NamedData&>(option);
}

std::string ProgramOptions::choice(const std::string& name) {
  const lsfem::Program::Option& entry = entry_of(name, true);
  return inputs_.has(name) ? entry.choices[inputs_.choice(name, entry.choices)] : entry.value;
}

bool ProgramOptions::is_given(const Kind& kind, const std::string& option) const {
  if (kind.value != Kind::Value::none) return true;
  // 0 would be read as false, where a pressure or a flux of 0 is meant.
  if (const std::string& text = inputs_.values().at(option); text == "0" || text == "1")
    throw input_error("-{} takes no number; -h lists the conditions that do", option);
  return inputs_.flag(option);
}

lsfem::System::Condition ProgramOptions::condition(SystemState& system, const Kind& kind,
                                                   const std::string& option, const lsfem::Boundary& boundary,
                                                   const std::string& where) {
  const int dimension = system.mesh.domain->mesh.space_dimension();
  lsfem::Vector value;
  std::string text = kind.value == Kind::Value::none ? "" : " = 0";
  if (kind.value != Kind::Value::none && inputs_.has(option)) {
    const auto given =
        inputs_.expressions(option, kind.value == Kind::Value::scalar ? 1 : dimension, dimension);
    for (int d = 0; d < count(given); ++d) value[d] = Access::scalar(given[d], system.id);
    for (const Expression& component : given)
      system.problem.data.push_back(
          {"-" + option, system.posed.fields.pull_back(component), system.sides(boundary, true)});
    text = " = " + excerpt(inputs_.values().at(option));
  }
  condition_lines.push_back(fmt::format("{}{} {}", kind.name, text, where));
  return {kind.name, boundary, value};
}

std::vector<lsfem::System::Condition> ProgramOptions::conditions(SystemState& system) {
  if (program_.conditions.empty())
    throw input_error("conditions() needs the Program::conditions of lsfem::run");
  std::vector<std::string> kinds;
  for (const Kind& kind : program_.conditions) {
    kinds.push_back(kind.name);
    names_read.insert(kind.name);
    system.posed.condition_names[kind.name] = "-" + kind.name + "_NAME";
  }
  const auto kind_of = [&](const ConditionOption& given) {
    return *std::ranges::find(program_.conditions, given.kind, &Kind::name);
  };
  const auto has_facets = [&](const lsfem::Boundary& boundary) {
    return system.mesh.domain->mesh.communicator.any(!system.members(boundary, true).empty());
  };
  std::vector<ConditionOption> all =
      read_conditions(inputs_, *system.mesh.domain, kinds,
                      [&](const ConditionOption& given) { return is_given(kind_of(given), given.option); });
  const bool has_rest = !all.empty() && all[0].name.empty();
  const ConditionOption for_rest = has_rest ? all[0] : ConditionOption{kinds[0], kinds[0], ""};
  condition_lines.clear();
  std::vector<lsfem::System::Condition> found;
  std::vector<std::string> names;
  for (int k = count(all) - 1; k >= (has_rest ? 1 : 0); --k) {
    const lsfem::Boundary boundary = Access::without(all[k].name, all[k].stronger);
    names.push_back(all[k].name);
    const auto given = condition(system, kind_of(all[k]), all[k].option, boundary, "on " + place(boundary));
    if (has_facets(boundary)) {
      found.push_back(given);
    } else {
      condition_lines.back() = without_effect(all[k].option);
    }
  }
  if (const lsfem::Boundary rest = Access::without(lsfem::Boundary::all(), names); has_facets(rest)) {
    found.push_back(condition(system, kind_of(for_rest), for_rest.option, rest,
                              names.empty() ? "everywhere" : "elsewhere"));
  } else if (has_rest) {
    throw input_error("-{} has no facet left; drop it", for_rest.option);
  }
  return found;
}

}  // namespace lsfem::detail
