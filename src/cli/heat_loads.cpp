#include "cli/heat_loads.hpp"

#include "api/posing.hpp"
#include "api/scalar_forms.hpp"
#include "base/text.hpp"
#include "space/sampler.hpp"

namespace lsfem::detail {
namespace {

constexpr double stefan_boltzmann = 5.670374419e-8;  // W / (m^2 K^4)

/// Exact for a volume with polynomial sides, and to rounding for most else.
double size_of(const Domain& domain, const std::vector<Batch>& batches, const Expression& density) {
  const Mesh& mesh = domain.mesh;
  const Space no_fields(mesh, domain.topology, {}, {});
  return Sampler(no_fields,
                 rules_of({Quadrature::gauss, 2 * mesh.geometry_degree + (mesh.is_rational ? 4 : 1)}))
      .integral(batches, density);
}

/// An inner facet counts once, although it has two sides.
double free_area(const ConditionOption& given, const Domain& domain) {
  const Boundary& boundary = domain.boundary;
  const std::vector<int>& all = boundary.members(part_with_facets(domain, given.name, true));
  std::set<int> members(all.begin(), all.end());
  for (const std::string& name : given.stronger) {
    for (const int member : boundary.members(part_with_facets(domain, name, true))) members.erase(member);
  }
  std::array<std::vector<Side>, 2> sides;
  for (const int member : members)
    sides[member < count(boundary.sides()) ? 0 : 1].push_back(boundary.all_sides()[member]);
  const Expression ds = map_of(domain.mesh).facet_measure;
  const double outer = size_of(domain, make_batches(domain.mesh, sides[0]), ds);
  return outer + size_of(domain, make_batches(domain.mesh, sides[1]), ds) / 2;
}

Expression total_power(const Inputs& inputs, const std::string& option, const Domain& domain) {
  Expression power = inputs.expression(option, domain.mesh.space_dimension());
  if (std::ranges::any_of(variables(power), [](int variable) { return variable != symbol::time; }))
    throw input_error("-{} is a total, and may depend on t alone; give a density with -source or -neumann",
                      option);
  return power;
}

double absolute_zero(const Inputs& inputs) {
  const std::vector<double> numbers =
      inputs.numbers("absolute_zero", inputs.text("absolute_zero").value_or("0"));
  if (count(numbers) != 1 || numbers[0] > 0)
    throw input_error("-absolute_zero must be 0 for kelvin, or -273.15 for degrees Celsius");
  return numbers[0];
}

}  // namespace

bool is_heat_load(const std::string& kind) {
  return kind == "neumann" || kind == "convection" || kind == "radiation" || kind == "power";
}

bool is_power_in_region(const ConditionOption& given, const Domain& domain) {
  if (given.kind != "power") return false;
  if (given.name.empty()) return true;
  const auto fit = [&](const std::vector<Group>& groups) {  // a title counts for more than a number
    int best = 0;
    for (const Group& group : groups)
      best = std::max(best, group.is_called(given.name) ? 2 : to_integer(given.name) == group.number ? 1 : 0);
    return best;
  };
  const int of_regions = fit(domain.mesh.regions);
  const int of_boundaries = fit(domain.boundary.parts());
  if (of_regions != of_boundaries) return of_regions > of_boundaries;
  if (of_regions > 0)
    throw input_error(
        "-{0}: '{1}' is both a region and a boundary; give a density with -source_{1} or -neumann_{1}",
        given.option, given.name);
  std::vector<std::string> names;
  for (const auto* groups : {&domain.mesh.regions, &domain.boundary.parts()})
    std::ranges::transform(*groups, std::back_inserter(names), &Group::title);
  throw input_error("-{}: there is no region or boundary '{}'; there are {}", given.option, given.name,
                    names.empty() ? "none" : excerpt(join(names, ", ")));
}

HeatLoad heat_load(const Inputs& inputs, const ConditionOption& given, bool with_u, const Domain& domain) {
  const std::string text = inputs.text(given.option).value_or("");
  if (given.kind == "power") {
    const double area = free_area(given, domain);
    if (!(area > 0)) throw input_error("-{}: the other conditions leave it no facet", given.option);
    return {total_power(inputs, given.option, domain) / area, 0,
            fmt::format("a power of {} over the area {:.7g}", excerpt(text), area)};
  }
  const bool radiates = given.kind == "radiation";
  const std::vector<std::string> parts = split_list(text);
  if (parts.size() != 2)
    throw input_error("-{} needs two values: {}, and the temperature of the surroundings", given.option,
                      radiates ? "the emissivity" : "the heat transfer coefficient");
  const auto parse = [&](const std::string& part) {
    return physical::with_field(inputs.parse(given.option, part, domain.mesh.space_dimension(), with_u), 0);
  };
  const Expression factor = parse(parts[0]);
  const Expression ambient = parse(parts[1]);
  if (const double size = factor.constant().value_or(0); size < 0 || (radiates && size > 1))
    throw input_error("-{}: the first value is {}, but is {}", given.option,
                      radiates ? "the emissivity, from 0 to 1" : "the heat transfer coefficient, 0 or more",
                      size);
  if (!radiates)
    return {factor * ambient, factor,
            fmt::format("convection of {} to {}", excerpt(parts[0]), excerpt(parts[1]))};
  const double zero = absolute_zero(inputs);
  if (ambient.constant().value_or(zero) < zero)
    throw input_error("-{}: {} is below absolute zero; for degrees Celsius, add -absolute_zero -273.15",
                      given.option, excerpt(parts[1]));
  return {factor * stefan_boltzmann * (pow(ambient - zero, 4) - pow(u_jet.variable() - zero, 4)), 0,
          fmt::format("radiation of {} to {} {}", excerpt(parts[0]), excerpt(parts[1]),
                      zero == 0 ? "K" : fmt::format("(absolute zero is {})", zero))};
}

std::vector<std::string> add_powers_in_regions(const Inputs& inputs, SystemState& system) {
  const Domain& domain = *system.mesh.domain;
  std::vector<std::string> names = inputs.suffixes("power");
  if (inputs.has("power")) names.emplace_back();
  std::vector<std::string> lines;
  for (const std::string& name : names) {
    const std::string option = name.empty() ? "power" : "power_" + name;
    if (!is_power_in_region({"power", option, name}, domain) || !system.convection_diffusion) continue;
    if (inputs.has("exact")) throw input_error("-{} does not go with -exact; use -source", option);
    const Group* region = name.empty() ? nullptr : &domain.mesh.regions[in_context("-" + option, [&] {
      return find_group(domain.mesh.regions, name, "region");
    })];
    const Expression inside = region == nullptr ? 1 : indicator(*region);
    const double volume = size_of(domain, domain.cells, select(inside, map_of(domain.mesh).cell_measure, 0));
    if (!(volume > 0)) throw input_error("-{}: that region has no cells", option);
    system.convection_diffusion->source += select(inside, total_power(inputs, option, domain) / volume, 0);
    lines.push_back(fmt::format("power = {} in {}, over the volume {:.7g}; it adds to the source",
                                excerpt(inputs.values().at(option)),
                                region == nullptr ? "the domain" : region->title(), volume));
  }
  return lines;
}

}  // namespace lsfem::detail
