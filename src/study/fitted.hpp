// The result of lsfem-fit: a function's projection onto a space, with its errors.
#pragma once

#include "mesh/domain.hpp"
#include "projection/projection.hpp"
#include "space/space.hpp"
#include "study/run.hpp"
#include "system/fields.hpp"

namespace lsfem::detail {

/// A function, projected onto a space. Its field is u; the components of a vector are u, u_2, u_3, ...
struct Fitted {
  /// Without a projection, radial basis functions interpolate at the Lagrange nodes, as they do in a table.
  /// Also fills in a run's sizes, errors and times. The errors are those of all components together, and
  /// the integral and range those of the first. Collective.
  Fitted(const Domain& domain, const Basis& basis, std::optional<Projection> projection,
         const std::vector<Expression>& function, Run& run);

  Space space;
  Fields fields;
  std::vector<ScalarField> components;
  LocalVector values;
};

}  // namespace lsfem::detail
