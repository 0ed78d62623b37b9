#include "lsfem/solution.hpp"

#include "api/cell_lists.hpp"
#include "api/solution_fields.hpp"
#include "api/state.hpp"
#include "base/text.hpp"
#include "expression/cell_data.hpp"
#include "mesh/nearest_point.hpp"
#include "run/data_reach.hpp"
#include "space/sampler.hpp"
#include "study/adapt.hpp"
#include "study/improper_integral.hpp"
#include "study/integral_check.hpp"

namespace lsfem {
namespace {

using Entry = detail::Run::Named::value_type;

/// An integral that changes by more than this share of that of its absolute value under a finer rule has
/// fewer than three digits.
constexpr double most_change_of_integral = 1e-3;

/// The rules on a result's cells do not follow the kinks and jumps of a field on other cells. Collective.
void warn_of_other_cells(const detail::Result& result, const detail::Expression& integrand,
                         const detail::Sides& sides) {
  const auto is_stored = [](const auto& data) { return !data->path.empty(); };
  if (std::ranges::all_of(cell_data_in(integrand), is_stored)) return;
  const detail::Expression density = result.fields.pull_back(integrand) * measure_on(result.domain(), sides);
  const auto with_more_points = [&](int more) {
    return detail::Sampler(result.space(), rules_of(finer_rule(result.space(), more)), {&result.values})
        .integrals(detail::Batching(result.domain(), nullptr, 1).on(sides), {density, abs(density)});
  };
  const std::vector<double> used = with_more_points(3);
  const std::vector<double> finer = with_more_points(6);
  if (const double change = std::abs(finer[0] - used[0]); change > most_change_of_integral * finer[1])
    detail::Console::for_warnings(result.space().communicator())
        .warning(fmt::format("an integral holds a field on other cells, and is uncertain by about {:.1g}; "
                             "call integrate() of the solution with the finer mesh",
                             change));
}

}  // namespace

Scalar Solution::operator[](const Scalar& quantity) const {
  state_->check(quantity, true);
  detail::Quantity bound = bound_to(state_, detail::Access::of(quantity));
  return detail::Access::scalar(std::move(bound.expression), 0, std::move(bound.leaves));
}

Vector Solution::operator[](const Vector& quantity) const {
  return {(*this)[quantity[0]], (*this)[quantity[1]], (*this)[quantity[2]]};
}

Scalar Solution::operator[](const std::string& name) const {
  for (const detail::Fields::Output& output : state_->result.fields.outputs()) {
    if (output.name == name && output.rank == 0) return (*this)[detail::Access::scalar(output.components[0])];
  }
  throw detail::input_error("the solution has no scalar '{}'; for a vector, pass the field itself", name);
}

double Solution::evaluate(const Scalar& quantity, const Point& point) const {
  return evaluate(quantity, std::span(&point, 1))[0];
}

std::vector<double> Solution::evaluate(const Scalar& quantity, std::span<const Point> points) const {
  return detail::collectively(state_->session(), [&] {
    const detail::Result& result = state_->result;
    for (const Point& point : points) {
      if (std::any_of(point.begin() + result.domain().mesh.space_dimension(), point.end(),
                      [](double x) { return x != 0; }))
        throw detail::input_error("the point {} has more coordinates than the mesh",
                                  detail::format_point(point, 3));
    }
    const auto [locations, notes] = locate_near(result.domain().mesh, {points.begin(), points.end()},
                                                state_->system.mesh.source->has_exact_sides());
    if (!notes.empty())
      detail::Console::for_warnings(result.space().communicator())
          .warning(notes[0] + (notes.size() == 1 ? "" : fmt::format("; so are {} more", notes.size() - 1)));
    const auto [host, expression] = hosted(state_, quantity, false);
    refuse_outside_meshes(host, expression, points, locations);
    return host.evaluate({expression}, locations)[0];
  });
}

double Solution::integrate(const Scalar& quantity) const {
  return detail::collectively(state_->session(), [&] {
    const auto [host, integrand] = hosted(state_, quantity, false);
    refuse_outside_meshes(host, integrand, {});
    warn_of_other_cells(host, integrand, {});
    return improper_integral(host, integrand, {});
  });
}

double Solution::integrate(const Scalar& quantity, const Boundary& boundary) const {
  return detail::collectively(state_->session(), [&] {
    const auto [result, integrand] = hosted(state_, quantity, true);
    const detail::Sides sides = state_->system.sides(boundary);
    refuse_outside_meshes(result, integrand, sides);
    warn_of_other_cells(result, integrand, sides);
    const double value = improper_integral(result, integrand, sides);
    if (depends_on(integrand, detail::symbol::given)) return value;  // the check is for one solution's error
    if (const auto doubt = doubt_integral(result, integrand, sides, value, "an integral over a boundary"))
      detail::Console::for_warnings(result.space().communicator()).warning(doubt->text);
    return value;
  });
}

Scalar Solution::data(const Scalar& quantity) const {
  return detail::collectively(state_->session(), [&] {
    const auto [host, expression] = hosted(state_, quantity, false);
    const detail::Expression value = host.fields.pull_back(expression);
    return value.constant() ? Scalar(value.leaf())
                            : function(local_interpolant(host.space(), host.values, value));
  });
}

Mesh Solution::mesh() const {
  return detail::Access::make<Mesh>(std::make_shared<const detail::MeshState>(state_->system.mesh));
}

Mesh Solution::adapted_mesh() const {
  const detail::MeshState& place = state_->system.mesh;
  return detail::collectively(state_->session(), [&] {
    refuse_local_refinement(place);
    std::optional<detail::Mesh> fine =
        detail::Adapter(std::numeric_limits<detail::GlobalIndex>::max() / 2).next_mesh(state_->result);
    return fine ? detail::Access::make<Mesh>(
                      std::make_shared<const detail::MeshState>(place.with(std::move(*fine))))
                : mesh();
  });
}

long long Solution::unknowns() const { return state_->result.run.unknowns; }
int Solution::linear_iterations() const { return state_->result.run.linear_iterations; }
int Solution::newton_iterations() const { return state_->result.run.newton_iterations; }

double Solution::boundary_flux(const std::string& name) const {
  const detail::Boundary& boundary = state_->result.domain().boundary;
  const auto& fluxes = state_->result.run.boundary_flux;
  const auto found =
      std::ranges::find(fluxes, boundary.key(find_group(boundary.parts(), name, "boundary")), &Entry::first);
  if (found == fluxes.end())
    throw detail::input_error(
        "no flux through '{}' is known; a system of your own names it with report_flux()", name);
  return found->second;
}

double Solution::imbalance(const std::string& law) const {
  const auto& laws = state_->result.run.conservation;
  const auto found = std::ranges::find(laws, law, &Entry::first);
  if (found == laws.end())
    throw detail::input_error("the system has no conservation law '{}' in the domain", law);
  return found->second;
}

double Solution::time() const { return state_->result.run.time.value_or(0); }
double Solution::estimate() const { return state_->result.run.estimate.value_or(0); }
bool Solution::estimate_is_bound() const { return state_->result.run.estimate_is_bound.value_or(false); }

std::vector<double> Solution::cell_estimates() const {
  return detail::collectively(state_->session(), [&] {
    const detail::Result& result = state_->result;
    if (!result.run.estimate)
      throw detail::input_error("this solution has no estimate; only the methods ls and gls give one");
    std::vector<double> own = result.cell_squares;
    for (double& square : own) square = std::sqrt(square);
    return list_of_all_cells(result.domain().mesh, own);
  });
}

std::vector<Goal> Solution::goals() const {
  std::vector<Goal> all;
  for (const auto& [name, value, lower, upper, is_bound, derivatives] : state_->result.run.goals)
    all.push_back({name, value, lower, upper, is_bound, {derivatives.begin(), derivatives.end()}});
  return all;
}

std::vector<std::string> Solution::warnings() const { return state_->warnings; }

void Solution::write(const std::string& path) const {
  detail::collectively(state_->session(), [&] {
    const detail::SystemState& system = state_->system;
    detail::Provenance provenance =
        system.input ? system.input->provenance() : detail::Provenance(*system.mesh.source);
    for (const auto& data : system.cell_data) {
      if (!data->path.empty()) provenance.inputs.push_back({"a stored field", data->path});
    }
    check_result_path(state_->session().communicator(), path, provenance);
    write_result(path, provenance, state_->result.run, record_of(state_->result));
    return true;
  });
}

}  // namespace lsfem
