#include "projection/lifting.hpp"

#include "projection/safeguard.hpp"

namespace lsfem::detail {

void Constraints::impose(std::span<double> vector) const {
  for (int k = 0; k < count(unknowns); ++k) {
    if (unknowns[k] < count(vector)) vector[unknowns[k]] = values[k];
  }
}

void Constraints::clear(std::span<double> vector) const {
  for (const int unknown : unknowns) {
    if (unknown < count(vector)) vector[unknown] = 0;
  }
}

void Constraints::copy(std::span<const double> from, std::span<double> to) const {
  for (const int unknown : unknowns) {
    if (unknown < count(to)) to[unknown] = from[unknown];
  }
}

std::vector<bool> Constraints::mask(int size) const {
  std::vector<bool> fixed(size);
  for (const int unknown : unknowns) fixed[unknown] = true;
  return fixed;
}

void lift(const Space& space, int block, const std::vector<FacetData>& data, Projection lifting,
          Constraints& constraints, Console& console) {
  if (data.empty()) return;
  SideGroups groups;
  std::vector<Expression> expressions;
  for (const auto& [sides, value] : data) {
    groups.push_back(sides);
    expressions.push_back(value);
  }
  if (space.element(space.mesh().shapes[0], block).family() == Family::raviart_thomas)
    lifting = Projection::llsq_weighted;
  const LocalVector values = project_safely(space, block, groups, expressions, lifting, console);
  const std::vector<bool> is_fixed = dofs_on(space, block, groups);
  for (int unknown = 0; unknown < space.local_size(); ++unknown) {
    if (!is_fixed[unknown]) continue;
    constraints.unknowns.push_back(unknown);
    constraints.values.push_back(values[unknown]);
  }
}

}  // namespace lsfem::detail
