// Finds the goal that a key of the summary stands for.
#include "base/error.hpp"
#include "base/text.hpp"
#include "run/pipeline.hpp"
#include "study/measure.hpp"
#include "system/physical.hpp"

namespace lsfem::detail {
namespace {

using Kind = Goal::Kind;

/// The parts before and after the first or the last dot.
std::pair<std::string, std::string> split_at(const std::string& text, std::size_t dot) {
  return {text.substr(0, dot), dot == std::string::npos ? "" : text.substr(dot + 1)};
}

class KeyReader {
 public:
  KeyReader(const std::string& key, const PosedProblem& problem) : key_(key), problem_(problem) {}

  Goal read() {
    const auto [written, name] = split_at(key_, key_.find('.'));
    const std::string group = lower_case(written);
    const Fields& fields = problem_.fields;
    const Expression u = fields.components(fields.descriptions()[0])[0];
    if (is("integral_u", group, name)) return {key_, Kind::integral, u};
    if (is("region_mean.NAME", group, name)) return {key_, Kind::mean, u, {}, labels_of(name)};
    if (problem_.mean && is("boundary_mean.NAME", group, name))
      return on_boundary(Kind::mean, *problem_.mean, name);
    if ((problem_.is_scalar || !problem_.outflow.empty()) && is("boundary_flux.NAME", group, name))
      return on_boundary(Kind::flux, problem_.is_scalar ? scalar_outflow() : problem_.outflow[0], name);
    if (!problem_.force.empty() && is("boundary_force.NAME.K", group, name)) return force(name);
    if (is("integrals.NAME", group, name)) return integral(name);
    if (is("probes.K", group, name)) return probe(u, name);
    if (!problem_.is_scalar && is("field_probes.FIELD.K", group, name)) return field_probe(name);
    if (is("max_u", group, name)) return {key_, Kind::maximum, u};
    if (is("min_u", group, name)) return {.key = key_, .kind = Kind::maximum, .quantity = u, .sign = -1};
    if (is("region_max.NAME", group, name)) return {key_, Kind::maximum, u, {}, labels_of(name)};
    if (is("region_min.NAME", group, name))
      return {.key = key_, .kind = Kind::maximum, .quantity = u, .labels = labels_of(name), .sign = -1};
    for (const auto& [title, quantity] : problem_.maxima) {
      if (is("max_" + title, group, name)) return {key_, Kind::maximum, quantity};
      if (is("region_max_" + title + ".NAME", group, name))
        return {key_, Kind::maximum, quantity, {}, labels_of(name)};
    }
    throw input_error("it is none of the goals of this problem: {}", join(forms_, ", "));
  }

 private:
  bool is(const std::string& form, const std::string& group, const std::string& name) {
    forms_.push_back(form);
    const auto [own_group, own_name] = split_at(form, form.find('.'));
    return lower_case(own_group) == group && own_name.empty() == name.empty();
  }

  [[nodiscard]] std::vector<int> labels_of(const std::string& name) const {
    return mesh_.regions[find_group(mesh_.regions, name, "region")].labels;
  }

  static Expression scalar_outflow() {
    Expression outflow;
    for (int d = 0; d < 3; ++d)
      outflow += physical::Jet{physical::first_flux_block, true, 1 + d}.variable() * physical::normal(d);
    return outflow;
  }

  [[nodiscard]] Goal on_boundary(Kind kind, const Expression& quantity, const std::string& name) const {
    const Boundary& boundary = problem_.domain->boundary;
    const int part = find_group(boundary.parts(), name, "boundary");
    if (boundary.total(part) == 0) throw input_error("{} has no facets", boundary.key(part));
    Goal goal = {key_, kind, quantity, std::vector<Side>(), {}, boundary.key(part), part};
    for (const int member : boundary.facing_out(part).value_or(boundary.members(part)))
      goal.sides->push_back(boundary.all_sides()[member]);
    return goal;
  }

  [[nodiscard]] Goal force(const std::string& text) const {
    const auto [name, axis] = split_at(text, text.rfind('.'));
    const int dimension = count(problem_.force);
    const auto component = static_cast<int>(std::min(std::string_view("xyz", dimension).find(axis),
                                                     std::string_view("012", dimension).find(axis)));
    if (axis.size() != 1 || component < 0)
      throw input_error("a force needs its component, as in boundary_force.{}.0 or .x",
                        axis.empty() ? name : "NAME");
    const auto is_called = [&, title = name](const Group& group) { return group.is_called(title); };
    for (const auto* groups : {&mesh_.point_groups, &mesh_.curve_groups}) {
      const auto support = std::ranges::find_if(*groups, is_called);
      if (support != groups->end() && std::ranges::none_of(problem_.domain->boundary.parts(), is_called))
        return {.key = key_, .kind = Kind::reaction, .name = support->title(), .component = component};
    }
    Goal goal = on_boundary(Kind::flux, problem_.force[component], name);
    goal.component = component;
    return goal;
  }

  [[nodiscard]] Goal integral(const std::string& name) const {
    for (const ReportedIntegral& integral : problem_.integrals) {
      if (lower_case(integral.name) == lower_case(name))
        return {key_, Kind::integral, integral.integrand, integral.sides};
    }
    throw input_error("no integral is called {}", excerpt(name));
  }

  [[nodiscard]] Goal probe(const Expression& quantity, const std::string& number) const {
    const GlobalIndex index = to_integer(number).value_or(-1);
    if (index < 0 || index >= count(problem_.probes))
      throw input_error("{} gives {} point{}, and they count from 0", Setting::probe, problem_.probes.size(),
                        problem_.probes.size() == 1 ? "" : "s");
    return {.key = key_, .kind = Kind::probe, .quantity = quantity, .index = static_cast<int>(index)};
  }

  [[nodiscard]] Goal field_probe(const std::string& text) const {
    const auto [name, number] = split_at(text, text.rfind('.'));
    std::vector<std::string> known;
    for (const Fields::Output& field : problem_.fields.outputs()) {
      for (int k = 0; k < count(field.components); ++k) {
        const std::string axes = field.axes(k, mesh_.space_dimension());
        if (known.emplace_back(field.name + (axes.empty() ? "" : ".") + axes) == name)
          return probe(field.components[k], number);
      }
    }
    throw input_error("it needs the number of a probe after one of {}", join(known, ", "));
  }

  const std::string& key_;
  const PosedProblem& problem_;
  const Mesh& mesh_ = problem_.domain->mesh;
  std::vector<std::string> forms_;  // that have been tried
};

/// In 2D and 3D, u is infinite at a point source, and so is the integral of its squared gradient.
void refuse_infinite(const Goal& goal, const PosedProblem& problem) {
  const Mesh& mesh = problem.domain->mesh;
  for (int k = 0; k < count(problem.point_sources) && mesh.dimension > 1; ++k) {
    const PointSource& source = problem.point_sources[k];
    const std::string place = format_point(source.centre, mesh.dimension);
    if (goal.kind == Kind::probe && evaluate(problem.balls[k].inside, {problem.probes[goal.index]})[0] > 0)
      throw input_error(
          "u is infinite at the point source at {}, and the probe lies where that is spread; move the probe, "
          "or "
          "give the source its true size",
          place);
    const std::optional<Location> location = locate(mesh, {source.centre})[0];
    const bool is_inside = mesh.communicator.any(
        location &&
        (!goal.labels || std::ranges::count(*goal.labels, mesh.cells[location->cell].region_label) > 0));
    const bool is_of_slopes =
        std::ranges::any_of(physical::jets_in(goal.quantity),
                            [](const physical::Jet& jet) { return jet.is_flux || jet.is_derivative(); });
    if ((goal.kind == Kind::maximum && is_inside &&
         goal.sign * source.strength.constant().value_or(goal.sign) > 0) ||
        (goal.kind == Kind::integral && !goal.sides && is_of_slopes && !physical::is_affine(goal.quantity)))
      throw input_error("it is infinite at the point source at {}; give the source its true size", place);
  }
}

}  // namespace

Goal goal_for(const std::string& key, const PosedProblem& problem) {
  return in_context(fmt::format("{} {}", Setting::goal, excerpt(key)), [&] {
    if (problem.time) throw input_error("goals are for steady problems; drop it, or {}", Setting::time_end);
    Goal goal = KeyReader(key, problem).read();
    refuse_infinite(goal, problem);
    return goal;
  });
}

}  // namespace lsfem::detail
