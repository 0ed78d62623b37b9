#include "app/plan.hpp"

#include "base/error.hpp"
#include "base/options.hpp"
#include "base/text.hpp"

namespace lsfem::detail {
namespace {

/// One more would overflow the number of cells along an interval.
constexpr int most_refinements = 30;

PlannedRun shared_choices(const Inputs& inputs) {
  PlannedRun run;
  if (inputs.has("functional")) {
    run.formulation.functional =
        static_cast<Functional>(inputs.choice("functional", balance::functional_words()));
  } else if (inputs.flag("condition") || has_petsc_option("pc_type") || has_petsc_option("mat_view")) {
    run.formulation.functional = Functional::scaled;  // these are about the matrix of u and the flux together
  }
  run.settings.quadrature = static_cast<Quadrature::Kind>(inputs.choice("quadrature", {"gauss", "gll"}));
  run.settings.solver = static_cast<SolverChoice>(inputs.choice("solver", {"auto", "direct", "iterative"}));
  run.formulation.gls_delta = inputs.positive_number("gls_delta", run.formulation.gls_delta);
  return run;
}

/// Replaces each run by one for each value.
template <class Value, class Apply>
void vary(std::vector<PlannedRun>& runs, const std::vector<Value>& values, const Apply& apply) {
  check_run_count(runs.size() * values.size());
  std::vector<PlannedRun> varied;
  for (const PlannedRun& run : runs) {
    for (const Value& value : values) apply(varied.emplace_back(run), value);
  }
  runs = std::move(varied);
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

std::vector<PlannedRun> plan_runs(const Inputs& inputs, bool is_spline,
                                  const std::vector<TimeSettings>& times) {
  std::vector<PlannedRun> runs = {shared_choices(inputs)};
  vary(runs, inputs.choices("method", balance::method_words()), [](PlannedRun& run, int k) {
    run.formulation.method = std::min(static_cast<Method>(k), Method::galerkin);
    run.formulation.is_collocated = k > static_cast<int>(Method::galerkin);
  });
  vary(runs, inputs.choices("flux", {"hdiv", "nodal"}), [](PlannedRun& run, int k) {
    run.formulation.flux = k == 0 ? Family::raviart_thomas : Family::lagrange;
  });
  vary(runs, inputs.choices("lifting", projection_words()),
       [](PlannedRun& run, int k) { run.settings.lifting = static_cast<Projection>(k); });
  for (int k = 0; k < count(runs); ++k) runs[k].series = k;
  vary(runs, inputs.integers("degree", {4}, 1, highest_basis_degree(is_spline)),
       [&](PlannedRun& run, int degree) {
         const std::vector<Basis> bases = read_bases(inputs, is_spline, degree, 0);
         if (bases.size() > 1)
           throw input_error("-continuity takes one value here; only lsfem-fit takes a list");
         if (const std::string cause = outside_range(run.settings.lifting, bases[0]); !cause.empty())
           throw input_error("{}", cause);
         run.settings.basis = bases[0];
       });
  vary(runs, read_refinements(inputs), [](PlannedRun& run, int n) { run.refine = n; });
  if (!times.empty()) vary(runs, times, [](PlannedRun& run, const TimeSettings& time) { run.time = time; });
  return runs;
}

std::optional<AdaptiveGoal> adaptive_goal(const Inputs& inputs, const std::vector<PlannedRun>& plan) {
  if (!inputs.has("adapt_max_unknowns") && !inputs.has("adapt_tolerance")) return std::nullopt;
  for (const PlannedRun& run : plan) {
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
