#include "api/law_problem.hpp"

#include "api/scalar_forms.hpp"

namespace lsfem::detail {
namespace {

using physical::Jet;

void refuse_other_calls(const SystemState& system) {
  const first_order::System& posed = system.posed;
  if (std::ranges::any_of(posed.equations, [](const auto& equation) { return !equation.sides; }))
    throw input_error(
        "a system has a balance() or convection_diffusion() for each of its fields, or else equation()s "
        "alone");
  if (!posed.pins.empty() || posed.has_laws())
    throw input_error(
        "a system of balances removes its free levels and motions itself, and so takes no fix_at(), "
        "fix_mean() or conservation_law()");
  if (posed.is_plain ||
      std::ranges::any_of(posed.equations, [](const auto& equation) { return !equation.weight.is(1); }))
    throw input_error("a system of balances has no weights; for your own, write it with equation()");
}

/// Goes through the statements in their order. Each takes its facets from the earlier ones on the same rows.
class ConditionSorter {
 public:
  explicit ConditionSorter(laws::System& system)
      : system_(system),
        holders_(system.fields.blocks().size(), std::vector<int>(sides_.size(), -1)),
        sliders_(holders_) {}

  void add(const Statement& statement) {
    if (statement.kind == Statement::Kind::fixed)
      return hold(statement, statement.block, statement.condition.value_or(Condition()).value, Kind::fixed);
    if (statement.kind == Statement::Kind::sliding) return slide(statement);
    if (statement.kind == Statement::Kind::load) {
      for (int row = 0; row < count(statement.residuals); ++row)
        loads_.push_back({&statement, statement.block + row,
                          -with_flux_formulas(system_, statement.residuals[row], "add_load"), Kind::outflow});
      return;
    }
    for (const Expression& residual : statement.residuals) add_equation(statement, residual);
    for (int block = 0; block < count(holders_) && statement.residuals.empty(); ++block) {  // it is left open
      hold(statement, block, 0, Kind::outflow);
      for (const int side : statement.members) sliders_[block][side] = -1;
    }
  }

  void finish() {
    for (int k = 0; k < count(entries_); ++k) {
      const Entry& entry = entries_[k];
      const auto& owners = entry.kind == Kind::sliding ? sliders_ : holders_;
      place(entry, [&](int side) { return owners[entry.block][side] == k; });
    }
    for (const Entry& load : loads_) {
      place(load, [&](int side) {
        return holders_[load.block][side] < 0 || entries_[holders_[load.block][side]].kind != Kind::fixed;
      });
    }
  }

 private:
  enum class Kind { fixed, outflow, sliding };

  struct Entry {
    const Statement* statement;
    int block;
    Expression value;
    Kind kind;
  };

  [[nodiscard]] const laws::Law& law_for(const Statement& statement, int block) const {
    const int index = system_.law_of(block);
    if (index == count(system_.laws) || !system_.laws[index].has_block(block))
      throw input_error("{} takes no condition on {}, for it has no balance",
                        system_.fields.block_name(block), statement.where);
    return system_.laws[index];
  }

  void hold(const Statement& statement, int block, const Expression& value, Kind kind) {
    const int first = kind == Kind::fixed ? law_for(statement, block).block : block;
    for (const int side : statement.members) {
      holders_[block][side] = count(entries_);
      if (kind == Kind::fixed) sliders_[first][side] = -1;
    }
    entries_.push_back({&statement, block, value, kind});
  }

  void slide(const Statement& statement) {
    const laws::Law& law = law_for(statement, statement.block);
    for (const int side : statement.members) {
      sliders_[law.block][side] = count(entries_);
      for (int block = law.block; block < law.block + law.rows; ++block) {
        if (int& holder = holders_[block][side]; holder >= 0 && entries_[holder].kind == Kind::fixed)
          holder = -1;
      }
    }
    entries_.push_back({&statement, law.block, statement.residuals.back(), Kind::sliding});
  }

  void add_equation(const Statement& statement, const Expression& residual) {
    const std::vector<Jet> jets = physical::jets_in(residual);
    for (const laws::Law& law : system_.laws) {
      for (int row = 0; row < law.rows; ++row) {
        const std::optional<Expression> a = flux_factor(residual, law.flux_block + row);
        const Expression rest = without_flux(residual, law.flux_block + row);
        if (a && !a->is(0) && std::ranges::none_of(physical::jets_in(rest), [&](const Jet& jet) {
              return jet.block >= count(holders_);
            }))
          return hold(statement, law.block + row, -rest / *a, Kind::outflow);
      }
    }
    if (jets.size() == 1 && !jets[0].is_flux && !jets[0].is_derivative() && physical::is_affine(residual))
      return hold(statement, jets[0].block,
                  -substitute(residual, jets[0].number(), 0) / derivative(residual, jets[0].number()),
                  Kind::fixed);
    throw input_error(
        "each component of the boundary equation on {} must have one of the forms u - g and dot(flux, "
        "normal()) - g, "
        "or be a multiple; in the second, g may hold the fields",
        statement.where);
  }

  void place(const Entry& entry, const std::function<bool(int)>& is_left) {
    if (entry.kind == Kind::outflow && entry.value.is(0)) return;
    std::vector<Side> sides;
    for (const int side : entry.statement->members) {
      if (is_left(side)) sides.push_back(sides_[side]);
    }
    if (!system_.domain->mesh.communicator.any(!sides.empty())) return;
    if (entry.kind == Kind::outflow) system_.outflows.push_back({entry.block, sides, entry.value});
    if (entry.kind == Kind::sliding) system_.sliding.push_back({entry.block, sides, entry.value});
    if (entry.kind == Kind::fixed)
      system_.fixed.push_back({system_.fields.block_name(entry.block) + " on " + entry.statement->where,
                               entry.block,
                               {sides, entry.value}});
  }

  laws::System& system_;
  const std::vector<Side>& sides_ = system_.domain->boundary.sides();
  std::vector<Entry> entries_;
  std::vector<Entry> loads_;
  std::vector<std::vector<int>>
      holders_;  // for each block and facet: the entry that fixes it or its flux, or -1
  std::vector<std::vector<int>> sliders_;  // the same for a vector's normal component, at its first block
};

}  // namespace

Expression with_flux_formulas(const laws::System& system, const Expression& term, const char* caller) {
  return substitute(term, [&](int number) -> std::optional<Expression> {
    const std::optional<Jet> jet = physical::jet_of(number);
    if (!jet) return std::nullopt;
    for (const laws::Law& law : system.laws) {
      if (const int row = jet->block - law.flux_block; row >= 0 && row < law.rows)
        return jet->index == 0 ? law.net_source(row) : law.flux[row][jet->index - 1];
    }
    for (const laws::Pressure& pressure : system.pressures) {
      if (jet->block == pressure.flux_block)
        return jet->index == 0 || jet->index > system.dimension()
                   ? 0
                   : laws::value_of(pressure.vector + jet->index - 1);
    }
    for (const auto& [first, components] : system.recovered) {
      if (jet->block >= first && jet->block < first + count(components))
        throw input_error("{}() takes no recovered() quantity, which is known only after the solve", caller);
    }
    return std::nullopt;
  });
}

laws::System law_problem(const SystemState& system) {
  refuse_other_calls(system);
  laws::System problem = system.balances;
  problem.fields = system.posed.fields;
  problem.condition_names = system.posed.condition_names;
  ConditionSorter sorter(problem);
  for (const Statement& statement : system.statements) sorter.add(statement);
  sorter.finish();
  return problem;
}

}  // namespace lsfem::detail
