// What the calls of System share. Each refuses an argument that does not fit, in the name of its `caller`.
#pragma once

#include "api/state.hpp"
#include "system/physical.hpp"

namespace lsfem::detail {

void check_name(const std::string& name, bool is_taken);
void check_field_name(const SystemState& state, const std::string& name);

/// The jet that a quantity is, if it is a field's value or one component of it.
physical::Jet value_jet(const SystemState& state, const Scalar& field, const char* caller);
/// The block of such a value in H1.
int continuous_block(const SystemState& state, const Scalar& field, const char* caller);
/// A value that holds no field.
Expression field_free(const SystemState& state, const Scalar& value, bool on_boundary, const char* caller);

/// With `sides`, on the boundary.
void add_equation(SystemState& state, const std::vector<Scalar>& residuals, const Scalar& weight,
                  std::optional<std::vector<Side>> sides, const std::string& name = "");
/// A boundary as messages and the report name it.
std::string place(const lsfem::Boundary& boundary);
/// Finds the facets of the boundary, and adds the statement on them.
void add_statement(SystemState& state, Statement statement, const lsfem::Boundary& boundary);
/// 1 in the region, and else 0.
Expression indicator(const Group& region);

}  // namespace lsfem::detail

namespace lsfem {
using detail::Access, detail::check_name, detail::Expression, detail::input_error, detail::place,
    detail::Side, detail::SystemState, detail::physical::Jet;
}
