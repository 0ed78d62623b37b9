#include "cli/fit.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/text.hpp"
#include "cli/domain_options.hpp"
#include "cli/outputs.hpp"
#include "cli/plan.hpp"
#include "expression/cell_data.hpp"
#include "io/summary.hpp"
#include "io/table.hpp"
#include "mesh/nearest_point.hpp"
#include "projection/projection.hpp"
#include "run/data_reach.hpp"
#include "study/data_check.hpp"
#include "study/fitted.hpp"
#include "study/rates.hpp"

namespace lsfem::detail {
namespace {

struct PlannedFit {
  std::optional<Projection> projection;  // else radial basis functions
  Basis basis;
  int refine;
  int series;
};

/// With lists in both -degree and -continuity, the combinations that do not exist are left out.
std::vector<PlannedFit> plan_fits(const Inputs& inputs, bool is_spline) {
  const std::vector<int> degrees = inputs.integers("degree", {4}, 1, highest_basis_degree(is_spline));
  std::vector<PlannedFit> plan;
  std::string obstacle;
  int series = 0;
  std::vector<std::string> words = projection_words();
  words.emplace_back("rbf");
  for (const int choice : inputs.choices("projection", words)) {
    const auto projection =
        words[choice] == "rbf" ? std::nullopt : std::optional(static_cast<Projection>(choice));
    for (const int degree : degrees) {
      std::vector<Basis> bases;
      for (const std::optional<int>& continuity : read_continuities(inputs, is_spline, -1))
        bases.push_back(basis_with(degree, is_spline, continuity));
      for (int k = 0; k < count(bases); ++k) {
        const bool is_nodal = !is_spline && bases[k].continuity == 0;
        const std::string cause = projection ? outside_range(*projection, bases[k])
                                  : is_nodal
                                      ? ""
                                      : "rbf interpolates at the nodes of -basis lagrange with -continuity 0";
        if (obstacle.empty()) obstacle = cause;
        if (!cause.empty() && (bases.size() == 1 || degrees.size() == 1)) throw input_error("{}", cause);
        if (!cause.empty()) continue;
        for (const int refine : read_refinements(inputs))
          plan.push_back({projection, bases[k], refine, series + k});
        check_run_count(plan.size());
      }
    }
    series += highest_degree(Shape::interval) + 2;
  }
  if (plan.empty()) throw input_error("{}", obstacle);
  return plan;
}

class Fitter {
 public:
  Fitter(const Options& options, const MeshState& place, Console& console,
         const std::vector<std::string>& options_files, const std::map<std::string, Expression>& data)
      : inputs_(options, place.session->communicator(), data),
        communicator_(place.session->communicator()),
        console_(console),
        place_(read_domain(place, inputs_, console)),
        provenance_(provenance_of(options, inputs_, domains_, place.source != nullptr, options_files)),
        plan_(plan_fits(inputs_, domains_.has_splines)),
        probes_(probe_points(inputs_, domains_.space_dimension())) {
    if (const auto text = inputs_.text("function")) {
      components_ = inputs_.expressions("function", count(split_list(*text)), domains_.space_dimension());
      for (const PlannedFit& fit : plan_)
        domains_.check_size(fit.refine, fit.basis, std::vector(components_.size(), Family::lagrange));
    } else if (!inputs_.flag("error_constant") || inputs_.has("output") || inputs_.has("probe")) {
      throw input_error("there is nothing to fit; give -function");
    }
    if (!std::ranges::all_of(plan_, [](const PlannedFit& fit) { return fit.projection.has_value(); })) {
      if (domains_.dimension() == 1 || domains_.space_dimension() > domains_.dimension() ||
          !domains_.periodic.empty())
        throw input_error(
            "-projection rbf needs a 2D or 3D domain that fills its space, and is not periodic");
      if (inputs_.flag("error_constant") || (inputs_.has("output") && !plan_.back().projection))
        throw input_error(
            "-projection rbf is no piecewise polynomial, and so has no -output or -error_constant");
    }
    check_output_paths(inputs_, communicator_, provenance_);
  }

  std::vector<Run> run_all() {
    Table::Contents contents{.is_fit = true,
                             .has_mesh = !components_.empty(),
                             .continuity = true,
                             .errors = !components_.empty(),
                             .constant = inputs_.flag("error_constant"),
                             .probes = count(probes_)};
    for (const PlannedFit& fit : plan_) {
      contents.rates |= fit.refine != plan_[0].refine;
      contents.bound |= fit.projection == Projection::hpk;
    }
    const Table table(contents);
    for (const PlannedFit& fit : plan_) {
      runs_.push_back(run_one(fit));
      if (runs_.size() == 1) {
        if (contents.has_mesh)
          console_.line(fmt::format("function  {}\ndomain    {}", excerpt(inputs_.values().at("function")),
                                    domains_.description()));
        console_.line(fmt::format("basis     {}\n\n{}", runs_[0].basis, table.header()));
      }
      console_.line(table.row(runs_.back()));
      if (const auto path = inputs_.text("summary")) write_summary(communicator_, *path, runs_, table);
    }
    return runs_;
  }

 private:
  Run run_one(const PlannedFit& fit) {
    const Stopwatch stopwatch;
    Run run;
    run.projection = fit.projection ? word_for(*fit.projection) : "rbf";
    run.series = fit.series;
    run.refine = fit.refine;
    describe(fit.basis, run);
    if (fit.projection && inputs_.flag("error_constant"))
      run.error_constant = error_constant(*fit.projection, fit.basis);
    if (components_.empty()) return run;
    const auto domain = mesh_for_run(place_, fit.refine, fit.basis).domain;
    for (const auto& data : inputs_.cell_data()) data->bring_to(domain);
    for (const Expression& component : components_)
      refuse_outside_meshes(*domain, {component}, rules_of({Quadrature::gauss, fit.basis.degree + 1}));
    const auto [locations, notes] =
        in_context("-probe", [&] { return locate_near(domain->mesh, probes_, domains_.has_exact_sides()); });
    for (const std::string& note : runs_.empty() ? notes : std::vector<std::string>())
      console_.line("note: " + note);
    const Fitted fitted(*domain, fit.basis, fit.projection, components_, run);
    run.probes = probe(fitted.space, {&fitted.values}, {fitted.components[0].value}, locations)[0];
    // The bound is itself computed by quadrature, and says nothing of rounding.
    constexpr double bound_margin = 2;
    const double rounding = 1e-9 * std::sqrt(run.measure) * std::max(-run.min_u, run.max_u);
    if (run.error_bound && run.error_l2.value_or(0) > bound_margin * *run.error_bound + rounding) {
      console_.warning(
          "the error exceeds the bound of hpk, which holds only for a function that is as smooth between "
          "cells as the space");
    }
    std::vector<PlacedDatum> data(components_.size());
    for (int k = 0; k < count(data); ++k) data[k].value = components_[k];
    for (const Warning& warning :
         runs_.empty() ? beyond_tables(*domain, fitted.space, fitted.values, data) : std::vector<Warning>())
      console_.warning(warning.text);
    run.seconds = communicator_.max(stopwatch.seconds());
    add_rates(runs_, run);
    if (inputs_.has("output") && &fit == &plan_.back()) {
      std::vector<ViewField> shown(fitted.components.size());
      for (int k = 0; k < count(shown); ++k)
        shown[k] = {fitted.fields.descriptions()[k].name, {fitted.components[k].value}};
      write_result(inputs_.values().at("output"), provenance_, run,
                   {fitted.space, fitted.values, fitted.fields, shown});
    }
    return run;
  }

  Inputs inputs_;
  Communicator communicator_;
  Console& console_;
  MeshState place_;
  const MeshSource& domains_ = *place_.source;
  Provenance provenance_;
  std::vector<PlannedFit> plan_;
  std::vector<Point> probes_;
  std::vector<Expression> components_;
  std::vector<Run> runs_;
};

}  // namespace

std::vector<Run> fit_all(const Options& options, const MeshState& place, Console& console,
                         const std::vector<std::string>& options_files,
                         const std::map<std::string, Expression>& data) {
  return Fitter(options, place, console, options_files, data).run_all();
}

}  // namespace lsfem::detail
