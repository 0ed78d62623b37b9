#include "space/fixed_masters.hpp"

namespace lsfem::detail {

// CG on the normal equations, which have a small, well-conditioned block for each edge.
void fix_masters(const Space& space, const Constraints& hanging, FixedValues& fixed) {
  constexpr double squared_tolerance = 1e-30;  // rounding, so that polynomial data are met exactly
  constexpr int most_iterations = 200;
  const std::vector<bool> is_dependent = hanging.mask();
  LocalVector is_row(space.local_size());
  LocalVector wanted(space.local_size());
  for (const auto& [dof, value] : fixed) {
    is_row[dof] = is_dependent[dof] ? 1 : 0;
    wanted[dof] = value;
  }
  LocalVector is_column = is_row;
  hanging.reduce_squares(is_column);
  space.update_ghosts(is_column);
  for (const FixedValue& known : fixed) is_column[known.dof] = 0;
  const auto squared_norm = [&](const LocalVector& vector) {
    return space.communicator().sum(as_vector(vector).head(space.owned_size()).squaredNorm());
  };
  if (squared_norm(is_column) == 0) return;
  const auto masked = [](LocalVector vector, const LocalVector& mask) {
    for (int k = 0; k < count(vector); ++k) vector[k] = mask[k] > 0 ? vector[k] : 0;
    return vector;
  };
  const auto at_rows = [&](LocalVector masters) {
    hanging.expand(masters);
    return masked(std::move(masters), is_row);
  };
  LocalVector miss = at_rows(wanted);
  for (int k = 0; k < count(miss); ++k) miss[k] = is_row[k] * wanted[k] - miss[k];
  hanging.reduce(miss);
  LocalVector gradient = masked(std::move(miss), is_column);
  LocalVector values(gradient.size());
  LocalVector direction(gradient.size());
  double first = 0;
  double previous = HUGE_VAL;
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    const double size = squared_norm(gradient);
    if (iteration == 0) first = size;
    if (!(size > squared_tolerance * first)) break;
    for (int k = 0; k < count(values); ++k) direction[k] = gradient[k] + size / previous * direction[k];
    previous = size;
    LocalVector image = at_rows(direction);
    const double length = size / squared_norm(image);
    hanging.reduce(image);
    for (int k = 0; k < count(values); ++k) {
      values[k] += length * direction[k];
      gradient[k] -= is_column[k] > 0 ? length * image[k] : 0;
    }
  }
  space.update_ghosts(values);
  for (int dof = 0; dof < count(values); ++dof) {
    if (is_column[dof] > 0) fixed.push_back({dof, values[dof]});
  }
}

}  // namespace lsfem::detail
