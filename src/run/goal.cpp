#include "run/goal.hpp"

#include "base/error.hpp"
#include "run/pipeline.hpp"
#include "space/sampler.hpp"
#include "study/improper_integral.hpp"
#include "study/peaks.hpp"
#include "study/policy.hpp"
#include "system/physical.hpp"

namespace lsfem::detail {
namespace {

Expression indicator_of(const Goal& goal) {
  Expression sum = goal.labels ? 0 : 1;
  for (const int label : goal.labels.value_or(std::vector<int>()))
    sum += equal(Expression::variable(symbol::region), label);
  return sum;
}

template <class Value>
const Value& entry_of(const std::vector<std::pair<std::string, Value>>& entries, const std::string& name) {
  const auto found = std::ranges::find(entries, name, &std::pair<std::string, Value>::first);
  if (found == entries.end()) throw input_error("the run reports no such value on {}", name);
  return found->second;
}

}  // namespace

double Goal::value_in(const PosedProblem& problem, const Result& result,
                      std::optional<Location>& peak) const {
  switch (kind) {
    case Kind::integral: return improper_integral(result, quantity, sides);
    case Kind::mean:
      return result.integrate(indicator_of(*this) * quantity, sides) /
             result.integrate(indicator_of(*this), sides);
    case Kind::flux:
    case Kind::reaction:
      return component < 0 ? entry_of(result.run.boundary_flux, name)
                           : entry_of(result.run.boundary_force, name).at(component);
    case Kind::probe: return result.evaluate({quantity}, {problem.locations[index]})[0][0];
    case Kind::maximum: break;
  }
  const Peak top = climb_peak(sign * quantity, result, labels ? &*labels : nullptr);
  peak = top.cell < 0 ? std::nullopt : reference_point(result.domain().mesh, top.cell, top.place);
  return sign * top.value;
}

// To first order a maximum changes as the value at its place does.
std::optional<GoalFunctional> Goal::functional(const PosedProblem& problem, const WeakForm& form,
                                               DiscreteProblem& discrete,
                                               const std::optional<Location>& peak) const {
  const bool is_affine = physical::is_affine(quantity);
  const Expression value = form.fields.pull_back(quantity);
  switch (kind) {
    case Kind::integral: return GoalFunctional{is_affine, {{value, sides}}};
    case Kind::mean: break;
    case Kind::flux: return flux_functional(form, discrete, quantity, index);
    case Kind::reaction: return std::nullopt;
    case Kind::probe: return GoalFunctional{is_affine, {}, {{value, problem.locations[index]}}};
    case Kind::maximum: return GoalFunctional{false, {}, {{value, peak}}};
  }
  const Space& space = discrete.space();
  const Mesh& mesh = space.mesh();
  const bool is_polynomial = !sides && mesh.codimension == 0 && !mesh.is_rational && !mesh.radial;
  const double measure =
      Sampler(space, rules_of(finer_rule(space, is_polynomial ? 0 : policy::extra_data_points)))
          .integral(sides ? make_batches(mesh, *sides) : discrete.domain().cells,
                    indicator_of(*this) * measure_on(discrete.domain(), sides));
  if (!(measure > 0)) throw input_error("it is a mean over nothing");
  return GoalFunctional{is_affine, {{indicator_of(*this) / measure * value, sides}}};
}

}  // namespace lsfem::detail
