#include "projection/lifting.hpp"

#include "projection/safeguard.hpp"

namespace lsfem::detail {

Lifting::Lifting(const Space& space, int block, Projection projection)
    : space_(space),
      block_(block),
      projection_(space.families()[block] == Family::raviart_thomas ? Projection::llsq_weighted
                                                                    : projection) {}

void Lifting::lift(const std::vector<FacetData>& data, FixedValues& fixed, Console& console) {
  SideGroups groups;
  std::vector<Expression> expressions;
  for (const auto& [sides, value] : data) {
    groups.push_back(sides);
    expressions.push_back(value);
  }
  if (!projector_ || space_.communicator().any(groups != groups_)) {
    projector_ = make_projector(space_, block_, groups, projection_);
    groups_ = std::move(groups);
    const std::vector<bool> is_on = dofs_on(space_, block_, groups_);
    dofs_.clear();
    for (int dof = 0; dof < count(is_on); ++dof) {
      if (is_on[dof]) dofs_.push_back(dof);
    }
  }
  const LocalVector values = safeguarded(projector_->project(expressions), space_, block_, groups_,
                                         expressions, projection_, console);
  for (const int dof : dofs_) {
    fixed.dofs.push_back(dof);
    fixed.values.push_back(values[dof]);
  }
}

}  // namespace lsfem::detail
