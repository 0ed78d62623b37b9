#include "cli/plan.hpp"

#include "base/error.hpp"
#include "base/text.hpp"
#include "cli/options.hpp"

namespace lsfem::detail {
namespace {

/// One more would overflow the number of cells along an interval.
constexpr int most_refinements = 30;

StudyRun shared_choices(const Inputs& inputs) {
  StudyRun run;
  if (inputs.has("functional")) {
    run.formulation.functional =
        static_cast<Functional>(inputs.choice("functional", balance::functional_words()));
  } else if (inputs.flag("condition") || has_petsc_option("pc_type") || has_petsc_option("mat_view")) {
    run.formulation.functional = Functional::scaled;  // these are about the matrix of u and the flux together
  }
  run.settings.quadrature = static_cast<Quadrature::Kind>(inputs.choice("quadrature", {"gauss", "gll"}));
  run.settings.solver = static_cast<SolverChoice>(inputs.choice("solver", {"auto", "direct", "iterative"}));
  run.formulation.gls_delta = inputs.positive_number("gls_delta", run.formulation.gls_delta);
  run.settings.may_be_reused = false;
  run.verifies = !inputs.has("verify") || inputs.flag("verify");
  return run;
}

/// Replaces each run by one for each value.
template <class Value, class Apply>
void vary(std::vector<StudyRun>& runs, const std::vector<Value>& values, const Apply& apply) {
  check_run_count(runs.size() * values.size());
  std::vector<StudyRun> varied;
  for (const StudyRun& run : runs) {
    for (const Value& value : values) apply(varied.emplace_back(run), value);
  }
  runs = std::move(varied);
}

/// There is none without -adapt_max_unknowns or -adapt_tolerance.
std::optional<AdaptiveGoal> adaptive_goal(const Inputs& inputs, const std::vector<StudyRun>& plan) {
  if (!inputs.has("adapt_max_unknowns") && !inputs.has("adapt_tolerance")) return std::nullopt;
  for (const StudyRun& run : plan) {
    if (run.formulation.method == Method::galerkin) {
      throw input_error("-method {} has no estimate to adapt the mesh by; use ls or gls",
                        balance::word_for(run.formulation));
    }
    if (run.refine != plan[0].refine)
      throw input_error("-refine takes one value when the mesh is adapted: that of the first mesh");
  }
  constexpr double default_unknowns = 1e6;
  return AdaptiveGoal{static_cast<GlobalIndex>(
                          std::min(inputs.positive_number("adapt_max_unknowns", default_unknowns), 1e18)),
                      inputs.positive_number("adapt_tolerance", 0)};
}

}  // namespace

void check_run_count(std::size_t runs) {
  constexpr std::size_t most_runs = 10000;  // more is a slip of the keyboard, not a study
  if (runs > most_runs) throw input_error("the lists in the options ask for more than {} runs", most_runs);
}

std::vector<Basis> read_bases(const Inputs& inputs, bool is_spline, int degree, int least_continuity) {
  std::vector<Basis> bases;
  for (const int continuity : inputs.integers("continuity", {is_spline ? degree - 1 : 0}, least_continuity,
                                              highest_degree(Shape::interval))) {
    if (continuity > 0 && !is_spline) throw input_error("-continuity {} needs -basis spline", continuity);
    bases.push_back({degree, is_spline, continuity});
  }
  return bases;
}

std::vector<int> read_refinements(const Inputs& inputs) {
  return inputs.integers("refine", {0}, 0, most_refinements);
}

std::vector<StudyRun> plan_runs(const Inputs& inputs, const MeshSource& source,
                                const std::vector<TimeSettings>& times) {
  const bool is_spline = source.has_splines;
  std::vector<StudyRun> runs = {shared_choices(inputs)};
  runs[0].probes = probe_points(inputs, source.space_dimension());
  vary(runs, inputs.choices("method", balance::method_words()),
       [](StudyRun& run, int k) { run.set_method(k); });
  vary(runs, inputs.choices("flux", {"hdiv", "nodal"}), [](StudyRun& run, int k) {
    run.formulation.flux = k == 0 ? Family::raviart_thomas : Family::lagrange;
  });
  vary(runs, inputs.choices("lifting", projection_words()),
       [](StudyRun& run, int k) { run.settings.lifting = static_cast<Projection>(k); });
  for (int k = 0; k < count(runs); ++k) runs[k].series = k;
  vary(runs, inputs.integers("degree", {4}, 1, highest_basis_degree(is_spline)),
       [&](StudyRun& run, int degree) {
         const std::vector<Basis> bases = read_bases(inputs, is_spline, degree, 0);
         if (bases.size() > 1)
           throw input_error("-continuity takes one value here; only lsfem-fit takes a list");
         if (const std::string cause = outside_range(run.settings.lifting, bases[0]); !cause.empty())
           throw input_error("{}", cause);
         run.settings.basis = bases[0];
       });
  vary(runs, read_refinements(inputs), [](StudyRun& run, int n) { run.refine = n; });
  if (!times.empty()) vary(runs, times, [](StudyRun& run, const TimeSettings& time) { run.time = time; });
  const std::optional<AdaptiveGoal> goal = adaptive_goal(inputs, runs);
  for (StudyRun& run : runs) {
    run.goal = goal;
    run.is_in_refinement_study = runs.front().refine != runs.back().refine;
  }
  return runs;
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
