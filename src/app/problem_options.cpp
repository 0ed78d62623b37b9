#include "app/problem_options.hpp"

#include <algorithm>

#include "app/boundary_options.hpp"
#include "app/regional.hpp"
#include "base/error.hpp"
#include "base/text.hpp"

namespace lsfem::detail {

ProblemOptions::ProblemOptions(const Inputs& inputs, const Domain& domain, bool may_depend_on_u)
    : inputs_(inputs),
      dimension_(domain.mesh.dimension),
      may_depend_on_u_(may_depend_on_u),
      problem_{&domain, {}, {}} {
  if (inputs.has("exact")) {
    exact_ = inputs.expression("exact", dimension_);
    data_.push_back({"-exact", *exact_});
    data_lines_.push_back("exact u = " + excerpt(inputs.values().at("exact")));
  }
  read_equation();
  read_conditions();
}

Expression ProblemOptions::at_exact(const Expression& data) const {
  return substitute(data, symbol::unknown, exact_.value_or(0));
}

/// `values` hold where no option applies; `fallback` says so in words, or is empty if it goes without saying.
std::vector<Expression> ProblemOptions::read_coefficient(const std::string& name,
                                                         std::vector<Expression> values,
                                                         const std::string& fallback) {
  const bool positive = name == "diffusion";
  const Regional given(inputs_, problem_.domain->mesh, name, std::move(values), fallback, may_depend_on_u_);
  for (const auto& [option, value] : given.parts) data_.push_back({option, value, -1, positive});
  for (const Expression& value : given.values) {
    data_.push_back({name == "source" && !inputs_.has(name) ? "the source derived from -exact" : "-" + name,
                     value, -1, positive});
  }
  if (!given.line.empty()) data_lines_.push_back(given.line);
  return given.values;
}

void ProblemOptions::read_equation() {
  auto& [diffusion, velocity, reaction, source] = problem_.equation;
  diffusion = read_coefficient("diffusion", {1}, "1")[0];
  std::ranges::copy(read_coefficient("velocity", std::vector<Expression>(dimension_), ""), velocity.begin());
  reaction = read_coefficient("reaction", {0}, "")[0];
  if (exact_) {
    const VectorExpression slope = gradient(*exact_, dimension_);
    source = at_exact(dot(velocity, slope) + reaction * *exact_) - divergence(at_exact(diffusion) * slope);
  }
  source = read_coefficient("source", {source}, exact_ ? "derived from the exact u" : "0")[0];
}

/// `option` is empty for what applies when nothing is said.
void ProblemOptions::add_condition(const std::string& option, const std::string& where,
                                   std::vector<Side> sides) {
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
  } else if (condition.is_dirichlet) {
    condition.value = *exact_;
  } else {
    const Expression slope = dot(gradient(*exact_, dimension_), CellMap(dimension_).normal);
    condition.value = at_exact(problem_.equation.diffusion * slope + condition.transfer * *exact_);
  }
  data_.push_back({is_default ? "-exact" : "-" + option, condition.value + condition.transfer,
                   count(problem_.conditions)});
  problem_.conditions.push_back({condition, std::move(sides)});
  const std::string left = condition.is_dirichlet ? "u"
                           : kind == "robin"      ? fmt::format("mu du/dn + ({}) u", excerpt(parts[0]))
                                                  : "mu du/dn";
  condition_lines_.push_back(fmt::format("{} = {} on {}{}", left, excerpt(parts.back()), where,
                                         insulated    ? " (insulated, by default)"
                                         : is_default ? " (by default)"
                                                      : ""));
}

void ProblemOptions::read_conditions() {
  std::vector<BoundaryShare> shares = share_boundary(inputs_, *problem_.domain);
  for (BoundaryShare& share : shares) add_condition(share.option, share.where, std::move(share.sides));
  for (const char* kind : {"dirichlet", "neumann", "robin"}) {
    if (inputs_.has(kind) && std::ranges::count(shares, kind, &BoundaryShare::option) == 0)
      condition_lines_.push_back(
          fmt::format("-{} has no effect, for the named conditions leave no facet", kind));
  }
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
