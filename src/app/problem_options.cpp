#include "app/problem_options.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/text.hpp"

namespace lsfem::detail {
namespace {

/// Functions of the position that are constant on the points if a feature of `datum` falls between them: the
/// datum itself or its part in each region, and one for each test, which is 0 if that never holds.
std::vector<Expression> features_of(const Expression& datum) {
  std::vector<Expression> features = {datum};
  for (const Expression& node : nodes_of(datum)) {
    if (node.operation() != Operation::select) continue;
    const Expression& test = node.argument(0);
    if (depends_on(test, symbol::region)) {
      features.insert(features.end(), {node.argument(1), node.argument(2)});
    } else if (test.operation() != Operation::equal) {
      features.push_back(select(test, Expression::variable(symbol::coordinate(0)), 0));
    }
  }
  std::erase_if(features, [](const Expression& feature) {
    const std::vector<int> inputs = variables(feature);
    return inputs.empty() || inputs.back() > symbol::coordinate(2) || holds_call(feature);
  });
  return features;
}

}  // namespace

ProblemOptions::ProblemOptions(const Inputs& inputs, const Domain& domain, PosedProblem posed,
                               bool may_depend_on_u)
    : inputs_(inputs),
      posed_(std::move(posed)),
      dimension_(domain.mesh.dimension),
      may_depend_on_u_(may_depend_on_u),
      problem_{&domain, posed_.equation, {}} {
  if (posed_.exact) data_.push_back({"the exact " + posed_.name, *posed_.exact});
  if (inputs.has("exact")) {
    exact_ = inputs.expression("exact", dimension_);
    data_.push_back({"-exact", *exact_});
    data_lines_.push_back(fmt::format("exact {} = {}", posed_.name, excerpt(inputs.values().at("exact"))));
    derive_source(*exact_);
  }
  list_data();
  read_conditions();
}

Expression ProblemOptions::at_exact(const Expression& data) const {
  return substitute(data, symbol::unknown, exact_.value_or(0));
}

void ProblemOptions::derive_source(const Expression& exact) {
  if (inputs_.has("source")) return;
  auto& [diffusion, velocity, reaction, source] = problem_.equation;
  if (holds_call(diffusion))
    throw input_error("-exact: no source can be derived, for the program's diffusion has no derivative");
  const VectorExpression slope = gradient(exact, dimension_);
  Expression derived =
      at_exact(dot(velocity, slope) + reaction * exact) - divergence(at_exact(diffusion) * slope);
  if (depends_on(source, symbol::unknown)) derived += source - at_exact(source);  // so that it is tested too
  const std::string wording = "derived from the exact " + posed_.name;
  const auto option = std::ranges::find(posed_.options, "source", &Regional::name);
  if (option == posed_.options.end()) {
    source = derived;
    data_lines_.push_back("source = " + wording);
  } else {
    source = select(option->is_given, source, derived);
    option->otherwise = wording;
  }
}

void ProblemOptions::list_data() {
  const auto& [diffusion, velocity, reaction, source] = problem_.equation;
  const auto add = [&](const std::string& name, const Expression& value, int component = 0) {
    const bool is_positive = name == "diffusion";
    const auto option = std::ranges::find(posed_.options, name, &Regional::name);
    if (option == posed_.options.end() || component >= count(option->values) ||
        !are_alike(option->values[component], value)) {
      const bool is_derived = name == "source" && exact_ && !inputs_.has(name);
      return data_.push_back(
          {"the " + name + (is_derived ? " derived from -exact" : ""), value, -1, is_positive});
    }
    // The parts come first, so that a fault is blamed on the narrowest option that has it.
    for (const auto& part : component == 0 ? option->parts : std::vector<Regional::Part>())
      data_.push_back({part.option, part.value, -1, is_positive});
    data_.push_back({"-" + name, value, -1, is_positive});
  };
  add("diffusion", diffusion);
  for (int d = 0; d < dimension_; ++d) add("velocity", velocity[d], d);
  add("reaction", reaction);
  add("source", source);
  for (const Regional& option : posed_.options) data_lines_.push_back(option.line());
}

Condition ProblemOptions::for_exact(Condition condition) const {
  const Expression exact = exact_.value_or(0);
  if (condition.is_dirichlet) return {.value = exact};
  if (!depends_on(condition.value, symbol::unknown)) condition.value = 0;
  const Expression slope = dot(gradient(exact, dimension_), CellMap(dimension_).normal);
  condition.value += at_exact(problem_.equation.diffusion * slope + condition.outflow());
  return condition;
}

void ProblemOptions::add_posed_condition(const PosedProblem::Part& part, BoundaryPlace place) {
  const Condition condition = exact_ ? for_exact(part.condition) : part.condition;
  data_.push_back(
      {"the condition on " + place.where, condition.value + condition.transfer, count(problem_.conditions)});
  problem_.conditions.push_back({condition, std::move(place.sides)});
  condition_lines_.push_back(
      fmt::format("{} on {}{}", part.claim, place.where, exact_ ? ", with data from -exact" : ""));
}

/// `option` is empty for what applies when nothing is said.
void ProblemOptions::add_given_condition(const std::string& option, BoundaryPlace place) {
  const bool is_default = option.empty();
  const bool insulated = is_default && !exact_ && !problem_.conditions.empty();
  const std::string kind =
      is_default ? insulated ? "neumann" : "dirichlet" : option.substr(0, option.find('_'));
  const std::string text = is_default ? exact_ ? "exact" : "0" : inputs_.text(option).value_or("");
  const std::vector<std::string> parts = kind == "robin" ? split_list(text) : std::vector{text};
  if (kind == "robin" && parts.size() != 2)
    throw input_error("-{} needs two values \"A,G\", for mu du/dn + A u = G", option);

  Condition condition{.is_dirichlet = kind == "dirichlet"};
  if (kind == "robin") condition.transfer = inputs_.parse(option, parts[0], dimension_, may_depend_on_u_);
  if (lower_case(parts.back()) != "exact") {
    condition.value =
        inputs_.parse(option, parts.back(), dimension_, may_depend_on_u_ && !condition.is_dirichlet);
  } else if (!exact_) {
    throw input_error("-{} takes its data from -exact, which is not given", option);
  } else {
    condition = for_exact(condition);
  }
  data_.push_back({is_default ? "-exact" : "-" + option, condition.value + condition.transfer,
                   count(problem_.conditions)});
  problem_.conditions.push_back({condition, std::move(place.sides)});
  const std::string left = condition.is_dirichlet ? "u"
                           : kind == "robin"      ? fmt::format("mu du/dn + ({}) u", excerpt(parts[0]))
                                                  : "mu du/dn";
  condition_lines_.push_back(fmt::format("{} = {} on {}{}", left, excerpt(parts.back()), place.where,
                                         insulated    ? " (insulated, by default)"
                                         : is_default ? " (by default)"
                                                      : ""));
}

void ProblemOptions::read_conditions() {
  std::vector<BoundaryPlace> places;
  places.reserve(posed_.conditions.size());
  for (const PosedProblem::Part& part : posed_.conditions) places.push_back(part.place);
  std::vector<BoundaryShare> shares = share_boundary(inputs_, *problem_.domain, places);
  for (BoundaryShare& share : shares) {
    if (share.posed < 0) {
      add_given_condition(share.option, std::move(share.place));
    } else {
      add_posed_condition(posed_.conditions[share.posed], std::move(share.place));
    }
  }
  for (const auto& entry : inputs_.values()) {
    const std::string kind = entry.first.substr(0, entry.first.find('_'));
    if ((kind == "dirichlet" || kind == "neumann" || kind == "robin") &&
        std::ranges::count(shares, entry.first, &BoundaryShare::option) == 0)
      condition_lines_.push_back(
          fmt::format("-{} has no effect, for the other conditions leave it no facet", entry.first));
  }
}

std::vector<std::string> ProblemOptions::unseen_data(const RuleMaker& in_cells) const {
  const Domain& domain = *problem_.domain;
  const Space no_fields(domain.mesh, domain.topology, {}, {});
  Sampler sampler(no_fields, in_cells);
  const std::vector<Batch> few(domain.cells.begin(), domain.cells.begin() + std::min(4, count(domain.cells)));
  std::vector<std::string> names;
  const auto& [diffusion, velocity, reaction, source] = posed_.equation;
  for (const auto& [name, datum] : {std::pair("the diffusion", diffusion),
                                    {"the velocity", velocity[0]},
                                    {"the velocity", velocity[1]},
                                    {"the velocity", velocity[2]},
                                    {"the reaction", reaction},
                                    {"the source", source}}) {
    const std::vector<Expression> features = features_of(datum);
    const auto is_flat_on = [&](const std::vector<Batch>& cells) {
      return std::ranges::any_of(sampler.ranges(cells, features),
                                 [](const Range& range) { return range.least == range.most; });
    };
    if (!features.empty() && is_flat_on(few) && is_flat_on(domain.cells)) names.emplace_back(name);
  }
  names.erase(std::unique(names.begin(), names.end()), names.end());
  return names;
}

void ProblemOptions::check_data(const RuleMaker& in_cells, const RuleMaker& on_facets) const {
  const Domain& domain = *problem_.domain;
  const Space no_fields(domain.mesh, domain.topology, {}, {});
  Sampler cells(no_fields, in_cells);
  Sampler facets(no_fields, on_facets);
  Sampler corners(no_fields, node_rules(1));
  for (const auto& [option, value, condition, must_be_positive] : data_) {
    if (depends_on(value, symbol::unknown) || (condition < 0 && !in_cells)) continue;
    Sampler& sampler = condition < 0 ? cells : facets;
    const std::vector<Batch> batches =
        condition < 0 ? domain.cells : make_batches(domain.mesh, problem_.conditions[condition].sides);
    const Range range = sampler.range(batches, value);
    if (!range.finite) sampler.refuse_unless_finite(batches, value, option);
    if (!must_be_positive) continue;
    const auto point = range.least > 0 ? corners.find(batches, less(value, -1e-9 * range.most))
                                       : sampler.find(batches, 1 - less(0, value));
    if (point)
      throw input_error("{} must be positive, but is not at {}", option, format_point(*point, dimension_));
  }
}

}  // namespace lsfem::detail
