#include "api/program_input.hpp"

#include "api/posing.hpp"

namespace lsfem {
namespace {

using Rank = detail::ProgramInput::Rank;

detail::ProgramInput& input_of(const SystemState& state, const char* caller) {
  if (!state.input) throw input_error("{}() needs the Program::options and conditions of lsfem::run", caller);
  return *state.input;
}

std::vector<Scalar> read_datum(SystemState& state, const std::string& name, Rank rank,
                               const std::optional<Scalar>& u) {
  const detail::NamedData datum =
      input_of(state, "option").datum(name, rank, u.has_value(), state.mesh.domain->mesh);
  if (std::ranges::count(state.problem.named_data, datum.name, &detail::NamedData::name) == 0)
    state.problem.named_data.push_back(datum);
  const Jet jet = u ? value_jet(state, *u, "the u of option") : Jet();
  std::vector<Scalar> result;
  for (const Expression& value : datum.values) {
    if (jet.is_flux && holds_unknown_slope(value))
      throw input_error("{}: a field in H(div) has no gradient", datum.name);
    result.push_back(Access::scalar(jet.is_flux ? substitute(value, detail::symbol::unknown, jet.variable())
                                                : detail::physical::with_field(value, jet.block),
                                    state.id));
  }
  return result;
}

}  // namespace

Scalar System::option(const std::string& name, const std::optional<Scalar>& u) const {
  return read_datum(*state_, name, Rank::scalar, u)[0];
}

Vector System::vector_option(const std::string& name, const std::optional<Scalar>& u) const {
  std::vector<Scalar> components = read_datum(*state_, name, Rank::vector, u);
  components.resize(3);
  return {components[0], components[1], components[2]};
}

std::vector<Scalar> System::tensor_option(const std::string& name, const std::optional<Scalar>& u) const {
  return read_datum(*state_, name, Rank::tensor, u);
}

std::string System::choice(const std::string& name) const { return input_of(*state_, "choice").choice(name); }

std::vector<System::Condition> System::conditions() const {
  return input_of(*state_, "conditions").conditions(*state_);
}

}  // namespace lsfem
