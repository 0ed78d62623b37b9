#include "cli/plan.hpp"

#include <petscpc.h>

#include <set>

#include "balance/conservative.hpp"
#include "base/error.hpp"
#include "base/text.hpp"
#include "cli/options.hpp"
#include "study/eigenpairs.hpp"

namespace lsfem::detail {
namespace {

/// One more would overflow the number of cells along an interval.
constexpr int most_refinements = 30;

StudyRun shared_choices(const Inputs& inputs) {
  StudyRun run;
  run.settings.solver = static_cast<SolverChoice>(inputs.choice("solver", {"auto", "direct", "iterative"}));
  run.settings.may_be_reused = false;
  if (const auto keys = inputs.text("goal")) run.goals = split_list(without_brackets(*keys));
  if (inputs.has("goal") && run.goals.empty()) throw input_error("-goal needs a key, as in -goal integral_u");
  run.verifies = !inputs.has("verify") || inputs.flag("verify");
  const std::vector<int> modes = inputs.integers("modes", {0}, 0, most_modes);
  if (modes.size() > 1) throw input_error("-modes takes one number: how many of the lowest to find");
  run.modes = modes[0];
  if (run.modes > 0 && inputs.flag("condition"))
    throw input_error("-modes does not go with -condition; drop one of them");
  return run;
}

/// Replaces each run by one for each value of an option. `apply` sets a value, and returns it as it is
/// written.
template <class Value, class Apply>
void vary(std::vector<StudyRun>& runs, const std::string& name, const std::vector<Value>& values,
          const Apply& apply) {
  check_run_count(runs.size() * values.size());
  std::vector<StudyRun> varied;
  for (const StudyRun& run : runs) {
    for (const Value& value : values) {
      const auto written = apply(varied.emplace_back(run), value);
      if (values.size() > 1) varied.back().choices.push_back(fmt::format("-{} {}", name, written));
    }
  }
  runs = std::move(varied);
}

/// The same for a list of `words`, whose numbers go to `apply`.
template <class Apply>
void vary_word(std::vector<StudyRun>& runs, const Inputs& inputs, const std::string& name,
               const std::vector<std::string>& words, const Apply& apply) {
  vary(runs, name, inputs.choices(name, words), [&](StudyRun& run, int k) {
    apply(run, k);
    return words[k];
  });
}

std::vector<double> read_gls_deltas(const Inputs& inputs) {
  const auto text = inputs.text("gls_delta");
  if (!text) return {Formulation().gls_delta};
  std::vector<double> deltas = inputs.numbers("gls_delta", *text);
  for (const double delta : deltas) {
    if (!(delta > 0)) throw input_error("-gls_delta must be positive, not {}", delta);
  }
  return deltas;
}

/// PETSc would notice a misspelt name in a list only when its turn has come.
std::vector<std::string> read_preconditioners(const PetscOptionValues& petsc_options) {
  if (!petsc_options.contains("pc_type")) return {""};
  if (trim(petsc_options.at("pc_type")).empty())
    throw input_error("-pc_type needs a value; -help shows its form");
  std::vector<std::string> names = split_list(without_brackets(lower_case(petsc_options.at("pc_type"))));
  check(PCInitializePackage());
  for (const std::string& name : names) {
    PetscErrorCode (*create)(PC) = nullptr;
    if (!name.empty()) check(PetscFunctionListFind(PCList, name.c_str(), &create));
    if (create == nullptr)
      throw input_error("-pc_type: '{}' is no preconditioner of this PETSc; -help lists them", excerpt(name));
  }
  return names;
}

/// The lists whose runs are compared with each other, but give no rates.
void vary_method(std::vector<StudyRun>& runs, const Inputs& inputs, const PetscOptionValues& petsc_options) {
  vary_word(runs, inputs, "method", balance::method_words(), [](StudyRun& run, int k) { run.set_method(k); });
  if (inputs.has("functional"))
    vary_word(runs, inputs, "functional", balance::functional_words(),
              [](StudyRun& run, int k) { run.formulation.functional = static_cast<Functional>(k); });
  vary_word(runs, inputs, "flux", {"hdiv", "nodal"}, [](StudyRun& run, int k) {
    run.formulation.flux = k == 0 ? Family::raviart_thomas : Family::lagrange;
  });
  vary_word(runs, inputs, "lifting", projection_words(),
            [](StudyRun& run, int k) { run.settings.lifting = static_cast<Projection>(k); });
  vary_word(runs, inputs, "quadrature", quadrature_words(),
            [](StudyRun& run, int k) { run.settings.quadrature = static_cast<Quadrature::Kind>(k); });
  vary(runs, "gls_delta", read_gls_deltas(inputs),
       [](StudyRun& run, double delta) { return run.formulation.gls_delta = delta; });
  vary(runs, "pc_type", read_preconditioners(petsc_options),
       [](StudyRun& run, const std::string& name) { return run.pc_type = name; });
  for (StudyRun& run : runs) {
    // These are about the matrix of u and the flux together.
    if (!inputs.has("functional") &&
        (inputs.flag("condition") || petsc_options.contains("mat_view") || run.pc_type == PCFIELDSPLIT))
      run.formulation.functional = Functional::scaled;
  }
}

/// Why a combination does not exist, or nothing.
std::string obstacle_to(const StudyRun& run) {
  const std::string cause = balance::conflict_in(run.formulation);
  return cause.empty() ? outside_range(run.settings.lifting, run.settings.basis) : cause;
}

void leave_out_impossible(std::vector<StudyRun>& runs) {
  std::set<std::string> served;
  for (const StudyRun& run : runs) {
    if (obstacle_to(run).empty()) served.insert(run.choices.begin(), run.choices.end());
  }
  for (const StudyRun& run : runs) {
    const bool is_needed = served.empty() || std::ranges::any_of(run.choices, [&](const std::string& choice) {
                             return !served.contains(choice);
                           });
    if (const std::string cause = obstacle_to(run); is_needed && !cause.empty())
      throw input_error("{}", cause);
  }
  std::erase_if(runs, [](const StudyRun& run) { return !obstacle_to(run).empty(); });
}

/// There is none without -adapt_max_unknowns or a tolerance.
std::optional<Adaptation> read_adaptation(const Inputs& inputs, const std::vector<StudyRun>& plan) {
  if (!inputs.has("adapt_max_unknowns") && !inputs.has("adapt_tolerance") && !inputs.has("goal_tolerance")) {
    if (inputs.has("adapt"))
      throw input_error("-adapt needs an end; give -adapt_tolerance, -goal_tolerance or -adapt_max_unknowns");
    return std::nullopt;
  }
  for (const StudyRun& run : plan) {
    if (run.formulation.method == Method::galerkin) {
      throw input_error("-method {} has no estimate to adapt the mesh by; drop it",
                        balance::word_for(run.formulation));
    }
    if (run.refine != plan[0].refine)
      throw input_error("-refine takes one value when the mesh is adapted: that of the first mesh");
  }
  constexpr double default_unknowns = 1e6;
  return Adaptation{static_cast<GlobalIndex>(
                        std::min(inputs.positive_number("adapt_max_unknowns", default_unknowns), 1e18)),
                    inputs.positive_number("adapt_tolerance", 0), inputs.positive_number("goal_tolerance", 0),
                    inputs.choice("adapt", {"h", "hp"}) == 1};
}

}  // namespace

void check_run_count(std::size_t runs) {
  if (runs > most_runs) throw input_error("the lists in the options ask for more than {} runs", most_runs);
}

std::vector<std::optional<int>> read_continuities(const Inputs& inputs, bool is_spline, int least) {
  if (!inputs.has("continuity")) return {std::nullopt};
  const std::vector<int> all = inputs.integers("continuity", {}, least, highest_degree(Shape::interval));
  for (const int continuity : all) {
    if (continuity > 0 && !is_spline) throw input_error("-continuity {} needs -basis spline", continuity);
  }
  return {all.begin(), all.end()};
}

std::vector<int> read_refinements(const Inputs& inputs) {
  return inputs.integers("refine", {0}, 0, most_refinements);
}

std::vector<StudyRun> plan_runs(const Inputs& inputs, const MeshSource& source,
                                const std::vector<TimeSettings>& times,
                                const PetscOptionValues& petsc_options) {
  const bool is_spline = source.has_splines;
  std::vector<StudyRun> runs = {shared_choices(inputs)};
  runs[0].probes = probe_points(inputs, source.space_dimension());
  vary_method(runs, inputs, petsc_options);
  vary(runs, "continuity", read_continuities(inputs, is_spline, 0),
       [](StudyRun& run, std::optional<int> continuity) {
         return run.settings.basis.continuity = continuity.value_or(0);
       });
  for (int k = 0; k < count(runs); ++k) runs[k].series = k;
  vary(runs, "degree", inputs.integers("degree", {4}, 1, highest_basis_degree(is_spline)),
       [&](StudyRun& run, int degree) {
         Basis& basis = run.settings.basis;
         basis = basis_with(degree, is_spline,
                            inputs.has("continuity") ? std::optional(basis.continuity) : std::nullopt);
         return degree;
       });
  leave_out_impossible(runs);
  vary(runs, "refine", read_refinements(inputs), [](StudyRun& run, int n) { return run.refine = n; });
  if (!times.empty())
    vary(runs, "time_step", times,
         [](StudyRun& run, const TimeSettings& time) { return run.time.emplace(time).step; });
  const std::optional<Adaptation> adaptation = read_adaptation(inputs, runs);
  for (StudyRun& run : runs) {
    run.adaptation = adaptation;
    run.is_in_refinement_study = runs.front().refine != runs.back().refine;
  }
  return runs;
}

std::vector<StudyRun> plan_sweep(const Inputs& inputs, const MeshSource& source,
                                 const std::function<std::vector<TimeSettings>(const Inputs&)>& times_of,
                                 const PetscOptionValues& petsc_options) {
  const auto& [name, values] = inputs.sweep();
  if (values.empty()) return plan_runs(inputs, source, times_of(inputs), petsc_options);
  std::vector<StudyRun> all;
  for (const double value : values) {
    const Inputs own = inputs.with_constant(name, value);
    const int first_series = all.empty() ? 0 : all.back().series + 1;
    for (StudyRun& run : plan_runs(own, source, times_of(own), petsc_options)) {
      run.param = {{name, value}};
      run.series += first_series;
      run.choices.insert(run.choices.begin(), fmt::format("-sweep {}={}", name, value));
      all.push_back(std::move(run));
    }
    check_run_count(all.size());
  }
  return all;
}

std::vector<std::string> read_sensitivities(const Inputs& inputs) {
  const auto list = inputs.text("sensitivity");
  if (!list) return {};
  if (!inputs.has("goal")) throw input_error("-sensitivity needs -goal");
  std::vector<std::string> names = split_list(without_brackets(*list));
  std::vector<std::string> fixed = domain_options();
  fixed.insert(fixed.end(), {"probe", "point_source", "gls_delta"});
  for (const std::string& name : names.empty() ? std::vector<std::string>(1) : names) {
    if (!inputs.scope().constants.contains(name))
      throw input_error("-sensitivity: '{}' is no constant of -param", excerpt(name));
    if (const auto option = inputs.changing_with(name, fixed))
      throw input_error("-sensitivity does not go with a constant that changes {}, as {} does; use -sweep",
                        *option, name);
  }
  return names;
}

std::vector<Point> probe_points(const Inputs& inputs, int dimension) {
  std::vector<Point> points;
  for (const std::string& item : split_list(inputs.text("probe").value_or(""), ';')) {
    if (item.empty()) continue;
    const std::vector<double> numbers = inputs.numbers("probe", item);
    if (count(numbers) != dimension) {
      throw input_error(
          "-probe: \"{}\" has {} coordinates, but the domain is {}D; put ';' between points, and quotes "
          "around them all",
          excerpt(item), numbers.size(), dimension);
    }
    std::copy(numbers.begin(), numbers.end(), points.emplace_back().begin());
  }
  return points;
}

}  // namespace lsfem::detail
