#include "cli/program_options.hpp"

#include "api/posing.hpp"
#include "base/text.hpp"
#include "cli/condition_options.hpp"

namespace lsfem::detail {
namespace {

bool is_support_without_area(const SystemState& system, const lsfem::Program::Condition& kind,
                             const std::string& name) {
  const Domain& domain = *system.mesh.domain;
  return kind.value == lsfem::Program::Condition::Value::support && !name.empty() &&
         (point_group(domain, name) != nullptr || curve_group(domain, name) != nullptr);
}

}  // namespace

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

std::vector<Expression> ProgramOptions::components(const Kind& kind, const std::string& option,
                                                   int dimension) const {
  const int size = kind.value == Kind::Value::scalar || (kind.value == Kind::Value::moment && dimension < 3)
                       ? 1
                       : dimension;
  const std::vector<std::string> items = split_list(without_brackets(inputs_.values().at(option)));
  if (kind.value != Kind::Value::support || count(items) != size)
    return inputs_.expressions(option, size, dimension);
  std::vector<Expression> values;
  values.reserve(size);
  for (const std::string& item : items)
    values.push_back(lower_case(std::string(trim(item))) == "free"
                         ? free_component()
                         : inputs_.parse(option, item, dimension, false));
  return values;
}

lsfem::System::Condition ProgramOptions::condition(SystemState& system, const Kind& kind,
                                                   const std::string& option, const lsfem::Boundary& boundary,
                                                   const std::string& where) {
  const int dimension = system.mesh.domain->mesh.space_dimension();
  const bool is_pointlike =
      is_support_without_area(system, kind, option.substr(std::min(option.size(), kind.name.size() + 1)));
  lsfem::Vector value;
  std::string text = kind.value == Kind::Value::none ? "" : " = 0";
  if (kind.value != Kind::Value::none && inputs_.has(option)) {
    const std::vector<Expression> given = components(kind, option, dimension);
    for (int d = 0; d < count(given); ++d) {
      value[kind.value == Kind::Value::moment ? 3 - count(given) + d : d] =
          Access::scalar(given[d], system.id);
      if (!is_pointlike && !are_alike(given[d], free_component()))
        system.problem.data.push_back(
            {"-" + option, system.posed.fields.pull_back(given[d]), system.sides(boundary, true)});
    }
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
  std::vector<ConditionOption> beside;  // the others, which take no facets from them
  std::vector<ConditionOption> all =
      read_conditions(inputs_, *system.mesh.domain, kinds, [&](const ConditionOption& given) {
        const Kind kind = kind_of(given);
        if (!is_given(kind, given.option)) return false;
        if (!kind.adds && !is_support_without_area(system, kind, given.name)) return true;
        if (given.name.empty())
          throw input_error("-{0} needs the name of a boundary, as in -{0}_NAME", given.kind);
        if (kind.adds)
          in_context("-" + given.option,
                     [&] { return part_with_facets(*system.mesh.domain, given.name, true); });
        beside.push_back(given);
        return false;
      });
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
  for (const ConditionOption& given : beside)
    found.push_back(condition(system, kind_of(given), given.option, given.name, "on " + given.name));
  return found;
}

}  // namespace lsfem::detail
