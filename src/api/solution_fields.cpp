#include "api/solution_fields.hpp"

#include <algorithm>
#include <set>

#include "api/solution_data.hpp"
#include "expression/cell_data.hpp"
#include "run/data_reach.hpp"
#include "space/evaluator.hpp"
#include "system/physical.hpp"

namespace lsfem::detail {
namespace {

/// The other variables are geometry, which all solutions on the same cells share.
bool is_of_a_solution(int variable) {
  return physical::jet_of(variable) || variable >= symbol::total || variable == symbol::time ||
         variable == symbol::shift || variable == symbol::region;
}

Expression pulled_back(const SolutionState& solution, int variable) {
  return solution.result.fields.pull_back(Expression::variable(variable));
}

SolutionLeaf make_leaf(const std::shared_ptr<const SolutionState>& solution, int variable) {
  const Result& result = solution->result;
  return {solution, variable,
          given(borrowed(result.space()), borrowed(result.values), pulled_back(*solution, variable))};
}

Expression with_leaves_as(const Quantity& quantity,
                          const std::function<Expression(const SolutionLeaf&)>& value) {
  if (quantity.leaves.empty()) return quantity.expression;
  std::map<const void*, const SolutionLeaf*> leaves;
  for (const SolutionLeaf& leaf : quantity.leaves) leaves[leaf.node.identity()] = &leaf;
  return rebuilt(quantity.expression, [&](const Expression& node, const Expression& image) {
    const auto found = leaves.find(node.identity());
    return found == leaves.end() ? image : value(*found->second);
  });
}

/// Each rank must have the same cells in the same order. Collective.
bool have_same_cells(const Mesh& theirs, const Mesh& ours) {
  if (&theirs == &ours) return true;
  int relation = MPI_UNEQUAL;
  MPI_Comm_compare(ours.communicator.handle(), theirs.communicator.handle(), &relation);
  const bool are_same = (relation == MPI_IDENT || relation == MPI_CONGRUENT) && theirs.nodes == ours.nodes &&
                        theirs.weights == ours.weights && theirs.radial == ours.radial &&
                        std::ranges::equal(theirs.cells, ours.cells, {}, &Cell::shape, &Cell::shape);
  return !ours.communicator.any(!are_same);
}

}  // namespace

Quantity bound_to(const std::shared_ptr<const SolutionState>& solution, const Quantity& quantity) {
  Quantity bound = {0, 0, quantity.leaves};
  std::map<int, Expression> nodes;
  bound.expression = substitute(quantity.expression, [&](int variable) -> std::optional<Expression> {
    if (!is_of_a_solution(variable)) return std::nullopt;
    if (!nodes.contains(variable))
      nodes[variable] = bound.leaves.emplace_back(make_leaf(solution, variable)).node;
    return nodes[variable];
  });
  return bound;
}

void add_leaves(const Quantity& from, Quantity& to) {
  for (const SolutionLeaf& leaf : from.leaves) {
    const auto is_it = [&](const SolutionLeaf& other) {
      return other.node.identity() == leaf.node.identity();
    };
    if (std::ranges::none_of(to.leaves, is_it)) to.leaves.push_back(leaf);
  }
}

bool is_continuous(const SolutionLeaf& leaf) {
  const std::optional<physical::Jet> jet = physical::jet_of(leaf.variable);
  return leaf.variable == symbol::time ||
         (jet && !jet->is_flux && !jet->is_derivative() && !leaf.solution->result.space().basis().contacts);
}

SpareBlocks::SpareBlocks(const std::vector<Quantity>& quantities) {
  std::set<int> used;
  for (const Quantity& quantity : quantities) {
    add_leaves(quantity, all_);
    for (const physical::Jet& jet : physical::jets_in(quantity.expression)) used.insert(jet.block);
  }
  int spare = 0;
  for (const SolutionLeaf& leaf : all_.leaves) {
    const std::optional<physical::Jet> jet = physical::jet_of(leaf.variable);
    if (!jet || lent_.contains({leaf.solution, jet->block})) continue;
    while (used.contains(spare)) ++spare;
    if (spare >= physical::most_blocks)
      throw input_error("a derivative can hold {} fields at most; differentiate the terms one by one",
                        physical::most_blocks);
    lent_[{leaf.solution, jet->block}] = spare++;
  }
}

Expression SpareBlocks::to_fields(const Quantity& quantity) const {
  return with_leaves_as(quantity, [&](const SolutionLeaf& leaf) {
    if (const auto jet = physical::jet_of(leaf.variable))
      return physical::Jet{lent_.at({leaf.solution, jet->block}), jet->is_flux, jet->index}.variable();
    // The rules refuse a rate by its shift. Times and regions are constant on each cell.
    return leaf.variable == symbol::shift ? Expression::variable(symbol::shift) : leaf.node;
  });
}

Quantity SpareBlocks::to_leaves(const Expression& expression) const {
  Quantity result = {expression, 0, all_.leaves};
  for (physical::Jet jet : physical::jets_in(expression)) {
    const auto loan =
        std::ranges::find_if(lent_, [&](const auto& entry) { return entry.second == jet.block; });
    if (loan == lent_.end()) continue;
    const int spare = jet.number();
    jet.block = loan->first.second;
    result.leaves.push_back(make_leaf(loan->first.first, jet.number()));
    result.expression = substitute(result.expression, spare, result.leaves.back().node);
  }
  return result;
}

Quantity rate_of(const Quantity& quantity) {
  Quantity rate = {physical::rate(quantity.expression), quantity.system, quantity.leaves};
  for (const SolutionLeaf& leaf : quantity.leaves) {
    if (!leaf.solution->result.run.time) continue;
    const Expression in_leaf = with_leaves_as(quantity, [&](const SolutionLeaf& other) {
      return &other == &leaf ? Expression::variable(symbol::unknown) : other.node;
    });
    const Quantity inner = bound_to(leaf.solution, {physical::rate(Expression::variable(leaf.variable)), 0});
    rate.expression +=
        substitute(derivative(in_leaf, symbol::unknown), symbol::unknown, leaf.node) * inner.expression;
    add_leaves(inner, rate);
  }
  return rate;
}

Expression with_solutions_as_data(const Quantity& quantity) {
  return with_leaves_as(quantity, [&](const SolutionLeaf& leaf) {
    if (leaf.variable == symbol::shift)
      throw input_error(
          "in a system, dt() of a solution's field may mean zero or that solution's rate; write "
          "solution.data(u) for what stays fixed, and solution.data(dt(u)) for the rate");
    return variable_as_data(*leaf.solution, leaf.variable);
  });
}

Expression as_driver_data(const Quantity& quantity) {
  Expression value = with_solutions_as_data(quantity);
  if (quantity.system == 0 && !quantity.leaves.empty())
    value = fields_on(quantity.leaves[0].solution->result.domain().mesh).pull_back(value);
  if (const std::vector<int> inputs = variables(value);
      quantity.system != 0 || (!inputs.empty() && inputs.back() > symbol::coordinate(2)))
    throw input_error(
        "a quantity for a driver may hold only the position, and fields as solution[u] gives them; for more, "
        "name the field with field={{'T': ...}}, and write the expression as text");
  return value;
}

Hosted hosted(const std::shared_ptr<const SolutionState>& solution, const Scalar& quantity,
              bool on_boundary) {
  solution->check(quantity, on_boundary);
  const SolutionState* host = solution.get();
  Quantity all = Access::of(quantity);
  std::map<const SolutionState*, bool> is_on_same_cells = {{host, true}};
  for (const SolutionLeaf& leaf : all.leaves) {
    const Result& other = leaf.solution->result;
    const auto [entry, is_new] = is_on_same_cells.try_emplace(leaf.solution.get());
    if (is_new) entry->second = have_same_cells(other.domain().mesh, solution->result.domain().mesh);
    if (entry->second && other.space().degree() > host->result.space().degree()) host = leaf.solution.get();
  }
  if (host != solution.get()) all = bound_to(solution, all);
  const Expression expression = with_leaves_as(all, [&](const SolutionLeaf& leaf) {
    if (leaf.solution.get() == host) return Expression::variable(leaf.variable);
    return is_on_same_cells.at(leaf.solution.get()) ? leaf.node
                                                    : variable_as_data(*leaf.solution, leaf.variable);
  });
  for (const auto& data : cell_data_in(expression)) data->bring_to(host->system.mesh.domain);
  refuse_beyond_times(expression, solution->result.run.time.value_or(0));
  return {host->result, expression};
}

}  // namespace lsfem::detail
