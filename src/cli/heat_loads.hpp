// Loads as engineers state them: -power, -convection and -radiation.
#pragma once

#include "api/state.hpp"
#include "cli/condition_options.hpp"
#include "cli/inputs.hpp"

namespace lsfem::detail {

/// What flows in through a boundary: `value` less `transfer` times u, in `physical` terms.
struct HeatLoad {
  Expression value;
  Expression transfer;
  std::string words;
};

/// Whether conditions of this kind add up on one boundary.
bool is_heat_load(const std::string& kind);

/// Whether -power_NAME means a region, or the whole domain. Refuses a name that is both a region and a
/// boundary.
bool is_power_in_region(const ConditionOption& given, const Domain& domain);

/// Of -power, -convection or -radiation. A power is spread over the facets that the `stronger` boundaries
/// leave. Collective, as is the next.
HeatLoad heat_load(const Inputs& inputs, const ConditionOption& given, bool with_u, const Domain& domain);

/// Adds the powers of regions to the source, and returns their lines for the report.
std::vector<std::string> add_powers_in_regions(const Inputs& inputs, SystemState& system);

}  // namespace lsfem::detail
