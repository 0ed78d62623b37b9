#include "projection/lifting.hpp"

#include <bit>

namespace lsfem::detail {

Lifting::Lifting(const Space& space, int block, Projection projection)
    : space_(space),
      block_(block),
      projection_(space.families()[block] == Family::raviart_thomas ? Projection::llsq_weighted
                                                                    : projection) {}

void Lifting::lift(const std::vector<FacetData>& data, FixedValues& fixed, Console& console,
                   bool are_moving) {
  const LogEvent event("Lifting");
  SideGroups groups;
  std::vector<Expression> expressions;
  for (const auto& [sides, value] : data) {
    groups.push_back(sides);
    expressions.push_back(value);
  }
  if (!projector_ || space_.communicator().any(groups != groups_)) {
    projector_ = make_projector(space_, block_, groups, projection_);
    groups_ = std::move(groups);
    safer_.reset();
    lifts_ = 0;
    const std::vector<bool> is_on = dofs_on(space_, block_, groups_);
    dofs_.clear();
    for (int dof = 0; dof < count(is_on); ++dof) {
      if (is_on[dof]) dofs_.push_back(dof);
    }
  }
  if (!are_moving) safer_.reset();
  LocalVector values = (safer_ ? safer_ : projector_)->project(expressions);
  if (!safer_ && (!are_moving || std::has_single_bit(++lifts_))) {
    if (const Projection safe =
            safe_projection(values, space_, block_, groups_, expressions, projection_, console);
        safe != projection_) {
      safer_ = make_projector(space_, block_, groups_, safe);
      values = safer_->project(expressions);
    }
  }
  for (const int dof : dofs_) fixed.push_back({dof, values[dof]});
}

}  // namespace lsfem::detail
