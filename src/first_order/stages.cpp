#include "first_order/stages.hpp"

#include "base/error.hpp"
#include "first_order/policy.hpp"
#include "system/physical.hpp"

namespace lsfem::detail::first_order {

Stages::Stages(System system)
    : system_(std::move(system)), latest_(system_), has_steady_matrix_(!system_.is_nonlinear()) {
  std::set<int> moving;
  for (const System::Equation& equation : system_.equations) {
    has_steady_matrix_ &= !depends_on(equation.weight, symbol::time);
    if (!equation.key.empty() && !is_flux_balance(equation))
      dynamics_.noise = [this](const LocalVector& state) { return noise(state); };
    for (const Expression& residual : equation.residuals) {
      dynamics_.data.push_back(residual);
      for (const physical::Jet& jet : physical::jets_in(residual)) {
        has_steady_matrix_ &= !depends_on(derivative(residual, jet.number()), symbol::time);
        if (depends_on(residual, jet.past())) moving.insert(system_.fields.field_of(jet.block));
      }
    }
  }
  for (const System::Fixed& part : system_.fixed) dynamics_.data.push_back(part.data.value);
  for (const int field : moving) {
    const Fields::Description& description = system_.fields.descriptions()[field];
    dynamics_.fields.push_back({description.first_block, description.first_block + description.blocks});
  }
  if (moving.empty())
    throw input_error("-time_end needs dt() of a field in some equation, and this system has none");
}

std::string Stages::solve(const Stage& stage, DiscreteProblem& discrete, LocalVector& state) {
  time_ = stage.time;
  discrete_ = &discrete;
  if (std::exchange(shift_, stage.shift) != stage.shift || !has_steady_matrix_) balance_.reset();
  latest_ = system_.bound(bindings_at(stage, discrete.space(), system_.fields, dynamics_.fields));
  return minimise_stage(latest_, stage, discrete, state, balance_);
}

// The weight of a flux balance is the step.
LocalVector Stages::noise(const LocalVector& state) const {
  LocalVector sum(state.size());
  for (int k = 0; k < count(latest_.equations) && balance_; ++k) {
    if (!is_flux_balance(latest_.equations[k])) continue;
    if (const auto response = respond(*discrete_, equation_integrals(latest_, *balance_, *discrete_, 1, k),
                                      state, policy::update_tolerance))
      std::ranges::transform(sum, response->change, sum.begin(), std::plus());
  }
  return sum;
}

Minimum Stages::conclude(Result& result) const {
  return assess(latest_, system_.bound({{symbol::shift, 0}, {symbol::time, time_}}),
                balance_.value_or(Balance()), result);
}

}  // namespace lsfem::detail::first_order
