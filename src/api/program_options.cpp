// What a System reads from the command line under `run`: coefficients, words and boundary conditions.
#include <set>

#include "api/posing.hpp"
#include "app/regional.hpp"
#include "base/text.hpp"

namespace lsfem {
namespace {

const Program::Option& entry_of(const SystemState& state, const std::string& name, bool is_word) {
  const auto known = std::ranges::find(state.program.options, name, &Program::Option::name);
  if (known == state.program.options.end() || known->choices.empty() == is_word)
    throw input_error("{}(\"{}\") needs an entry {} choices in the Program::options of lsfem::run",
                      is_word ? "choice" : "option", name, is_word ? "with" : "without");
  return *known;
}

using Rank = detail::Regional::Rank;

/// The components of one of the program's options.
std::vector<Scalar> read_option(SystemState& state, const std::string& name, Rank rank,
                                const std::optional<Scalar>& u) {
  const std::string& fallback = entry_of(state, name, false).value;
  const detail::Regional option(*state.mesh.inputs, state.posed.domain->mesh, name,
                                fallback.empty() ? "1" : fallback, rank, u.has_value());
  if (fallback.empty() && option.has_rest() && !state.mesh.inputs->has(name))
    throw input_error("-{0} is needed{1}", name,
                      option.parts.empty() ? "" : " for the cells outside the regions that have it");
  if (std::ranges::count(state.problem.options, name, &detail::Regional::name) == 0)
    state.problem.options.push_back(option);
  const Jet jet = u ? value_jet(state, *u, "the u of option") : Jet();
  std::vector<Scalar> result;
  for (const Expression& value : option.values) {
    if (jet.is_flux && holds_unknown_slope(value))
      throw input_error("-{}: a field in H(div) has no gradient", name);
    result.push_back(Access::scalar(jet.is_flux ? substitute(value, detail::symbol::unknown, jet.variable())
                                                : detail::physical::with_field(value, jet.block),
                                    state.id));
  }
  return result;
}

/// Collects the conditions, and refuses two on one facet.
class ConditionReader {
 public:
  explicit ConditionReader(SystemState& state) : state_(state) {}

  void add_named(const Program::Condition& kind, const std::string& name) {
    const std::string option = kind.name + "_" + name;
    if (!is_given(kind, option)) return;
    std::string overlapped;
    for (const Side side : detail::in_context("-" + option, [&] { return state_.sides(name, true); })) {
      if (const auto [other, is_first] = options_.try_emplace(side, option); !is_first)
        overlapped = other->second;
    }
    state_.posed.domain->mesh.communicator.agree([&] {
      if (!overlapped.empty())
        throw input_error(
            "-{} and -{} are on the same facets; drop one, or name a smaller part with -boundary_NAME",
            overlapped, option);
    });
    names_.push_back(name);
    add(kind, option, name, "on " + name);
  }

  std::vector<System::Condition> with_rest() {
    const Program::Condition* chosen = nullptr;
    for (const Program::Condition& kind : state_.program.conditions) {
      if (!is_given(kind, kind.name)) continue;
      if (chosen != nullptr)
        throw input_error("-{0} and -{1} both claim the rest of the boundary; name a part, as in -{1}_NAME",
                          chosen->name, kind.name);
      chosen = &kind;
    }
    const Boundary rest = Access::all_but(names_);
    const Program::Condition& kind = chosen != nullptr ? *chosen : state_.program.conditions[0];
    if (state_.posed.domain->mesh.communicator.any(!state_.sides(rest).empty())) {
      add(kind, kind.name, rest, names_.empty() ? "everywhere" : "elsewhere");
    } else if (chosen != nullptr) {
      throw input_error("-{} has no facet left; drop it", kind.name);
    }
    return found_;
  }

 private:
  using Value = Program::Condition::Value;

  [[nodiscard]] bool is_given(const Program::Condition& kind, const std::string& option) const {
    if (kind.value != Value::none || !inputs_.has(option)) return inputs_.has(option);
    // 0 would be read as false, where a pressure or a flux of 0 is meant.
    if (const std::string& text = inputs_.values().at(option); text == "0" || text == "1")
      throw input_error("-{} takes no number; -h lists the conditions that do", option);
    return inputs_.flag(option);
  }

  void add(const Program::Condition& kind, const std::string& option, const Boundary& boundary,
           const std::string& where) {
    const int dimension = state_.posed.domain->mesh.space_dimension();
    Vector value;
    std::string text = kind.value == Value::none ? "" : " = 0";
    if (kind.value != Value::none && inputs_.has(option)) {
      const auto given = inputs_.expressions(option, kind.value == Value::scalar ? 1 : dimension, dimension);
      for (int d = 0; d < detail::count(given); ++d) {
        value[d] = Access::scalar(given[d], state_.id);
        state_.problem.data.push_back(
            {"-" + option, state_.posed.fields.pull_back(given[d]), state_.sides(boundary, true)});
      }
      text = " = " + detail::excerpt(inputs_.values().at(option));
    }
    found_.push_back({kind.name, boundary, value});
    state_.condition_lines.push_back(fmt::format("{}{} {}", kind.name, text, where));
  }

  SystemState& state_;
  const detail::Inputs& inputs_ = *state_.mesh.inputs;
  std::map<Side, std::string> options_;
  std::vector<std::string> names_;
  std::vector<System::Condition> found_;
};

}  // namespace

Scalar System::option(const std::string& name, const std::optional<Scalar>& u) const {
  return read_option(*state_, name, Rank::scalar, u)[0];
}

Vector System::vector_option(const std::string& name, const std::optional<Scalar>& u) const {
  std::vector<Scalar> components = read_option(*state_, name, Rank::vector, u);
  components.resize(3);
  return {components[0], components[1], components[2]};
}

std::vector<Scalar> System::tensor_option(const std::string& name, const std::optional<Scalar>& u) const {
  return read_option(*state_, name, Rank::tensor, u);
}

std::string System::choice(const std::string& name) const {
  const Program::Option& entry = entry_of(*state_, name, true);
  const detail::Inputs& inputs = *state_->mesh.inputs;
  state_->problem.words_read.push_back(name);
  return inputs.has(name) ? entry.choices[inputs.choice(name, entry.choices)] : entry.value;
}

std::vector<System::Condition> System::conditions() const {
  if (state_->program.conditions.empty())
    throw input_error("conditions() needs the Program::conditions of lsfem::run");
  state_->condition_lines.clear();
  ConditionReader reader(*state_);
  for (const Program::Condition& kind : state_->program.conditions) {
    state_->problem.words_read.push_back(kind.name);
    state_->posed.condition_names[kind.name] = "-" + kind.name + "_NAME";
    for (const std::string& name : state_->mesh.inputs->suffixes(kind.name)) reader.add_named(kind, name);
  }
  return reader.with_rest();
}

}  // namespace lsfem
