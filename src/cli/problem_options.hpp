// What lsfem's own options add to the system that a program has posed.
#pragma once

#include "cli/driver.hpp"
#include "cli/program_options.hpp"

namespace lsfem::detail {

/// The integrals of -integral_NAME. For convection-diffusion also the boundary conditions, -exact, -initial
/// and -point_source. Collective.
void add_problem_options(const Inputs& inputs, Driver::Kind kind, ProgramOptions& program,
                         SystemState& system);

/// Whether an option is a boundary condition of convection-diffusion.
bool is_scalar_condition(const std::string& option);

}  // namespace lsfem::detail
