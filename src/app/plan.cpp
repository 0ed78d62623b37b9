#include "app/plan.hpp"

#include "base/error.hpp"
#include "base/text.hpp"

namespace lsfem {
namespace {

constexpr int most_refinements = 30;

// In the order of the enumerations.
std::vector<std::string> method_words() { return {"auto", "ls", "gls", "galerkin"}; }
std::vector<std::string> lifting_words() { return {"llsq_weighted", "llsq", "lsq", "interpolate"}; }

Settings shared_settings(const Inputs& inputs) {
  Settings settings;
  static_cast<void>(inputs.choice("basis", {"lagrange"}));
  settings.formulation.plain = inputs.choice("functional", {"scaled", "plain"}) == 1;
  settings.quadrature = static_cast<Quadrature::Kind>(inputs.choice("quadrature", {"gauss", "gll"}));
  settings.solver = static_cast<SolverChoice>(inputs.choice("solver", {"auto", "direct", "iterative"}));
  if (const auto text = inputs.text("gls_delta")) {
    const std::vector<double> delta = inputs.numbers("gls_delta", *text);
    if (delta.size() != 1 || delta[0] <= 0)
      throw input_error("-gls_delta must be one positive number; for 0, use -method galerkin");
    settings.formulation.gls_delta = delta[0];
  }
  return settings;
}

/// Replaces each run by one for each value.
template <class Apply>
void vary(std::vector<PlannedRun>& runs, const std::vector<int>& values, const Apply& apply) {
  constexpr std::size_t most_runs = 10000;
  if (runs.size() * values.size() > most_runs)
    throw input_error("the lists in the options ask for more than {} runs", most_runs);
  std::vector<PlannedRun> varied;
  for (const PlannedRun& run : runs) {
    for (const int value : values) apply(varied.emplace_back(run), value);
  }
  runs = std::move(varied);
}

}  // namespace

std::vector<PlannedRun> plan_runs(const Inputs& inputs) {
  std::vector<PlannedRun> runs = {{shared_settings(inputs)}};
  vary(runs, inputs.choices("method", method_words()),
       [](PlannedRun& run, int k) { run.settings.formulation.method = static_cast<Method>(k); });
  vary(runs, inputs.choices("flux", {"hdiv", "nodal"}), [](PlannedRun& run, int k) {
    run.settings.formulation.flux = k == 0 ? Family::raviart_thomas : Family::lagrange;
  });
  vary(runs, inputs.choices("lifting", lifting_words()),
       [](PlannedRun& run, int k) { run.settings.lifting = static_cast<Lifting>(k); });
  for (int k = 0; k < count(runs); ++k) runs[k].series = k;
  vary(runs, inputs.integers("degree", {4}, 1, highest_degree(Shape::interval)),
       [](PlannedRun& run, int p) { run.settings.formulation.degree = p; });
  vary(runs, inputs.integers("refine", {0}, 0, most_refinements),
       [](PlannedRun& run, int n) { run.refine = n; });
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

std::string word_for(Method method) { return method_words()[static_cast<int>(method)]; }
std::string word_for(Family flux) { return flux == Family::raviart_thomas ? "hdiv" : "nodal"; }
std::string word_for(Lifting lifting) { return lifting_words()[static_cast<int>(lifting)]; }

}  // namespace lsfem
