#include "study/hp_adapt.hpp"

#include "basis/pieces.hpp"
#include "mesh/distribute.hpp"
#include "mesh/local_refinement.hpp"
#include "space/cell_function.hpp"
#include "study/adapt.hpp"
#include "study/mode_decay.hpp"
#include "study/policy.hpp"

namespace lsfem::detail {
namespace {

double tune(const char* name, double value) { return getenv(name) ? atof(getenv(name)) : value; }

/// What each cell would get if it were marked.
class HpChoices {
 public:
  explicit HpChoices(const Result& result)
      : domain_(result.domain()),
        least_width_(std::pow(least_cell_size(result), 1.0 / mesh_.dimension)),
        squares_(result.marked_squares()),
        axes_(squares_.size()) {
    // The checks against the next degree need one more.
    const int highest =
        std::min(policy::highest_adapted_degree, highest_degree(mesh_) + mesh_.most_raise - 1);
    const std::vector<ModeDecay> decay = mode_decay(result);
    for (int c = 0; c < count(decay); ++c) {
      const bool can_raise = result.space().degree_on(mesh_.cells[c].kind()) < highest;
      if (!can_raise || decay[c].ratio > tune("HP_DECAY", policy::smooth_decay))
        axes_[c] = axes_to_halve(c, decay[c]);
      if (!can_raise && axes_[c] == 0) squares_[c] = 0;
    }
  }

  /// The squares of the cells that can still be refined.
  [[nodiscard]] double sum_above(double threshold) const {
    double sum = 0;
    for (const double square : squares_) sum += square >= threshold ? square : 0;
    return mesh_.communicator.sum(sum);
  }

  /// The highest above which the cells have this share of those squares (Dörfler's marking).
  [[nodiscard]] double threshold(double share) const {
    constexpr int rounds = 40;
    constexpr double equal_cells = 1e-6;  // so that rounding does not split symmetric cells
    const double total = sum_above(0);
    double enough = (1 - share) * total / static_cast<double>(mesh_.total_cells());
    double too_high = total;
    for (int k = 0; k < rounds; ++k) {
      const double middle = std::sqrt(enough) * std::sqrt(too_high);
      (sum_above(middle) >= share * total ? enough : too_high) = middle;
    }
    return enough * (1 - equal_cells);
  }

  /// `mesh` has the same cells.
  [[nodiscard]] Mesh refined(const Mesh& mesh, double threshold) const {
    std::vector<int> raises(squares_.size());
    std::vector<unsigned> axes(squares_.size());
    for (int c = 0; c < count(squares_); ++c) {
      const bool is_marked = squares_[c] >= threshold;
      axes[c] = is_marked ? axes_[c] : 0;
      raises[c] = mesh.cells[c].raise + (is_marked && axes[c] == 0 ? 1 : 0);
    }
    return refined_by(mesh, domain_.topology, std::move(raises), std::move(axes));
  }

 private:
  /// None if the cell is too narrow along those that it needs.
  [[nodiscard]] unsigned axes_to_halve(int cell, const ModeDecay& decay) const {
    const ReferenceCell& reference = reference_cell(mesh_.cells[cell].shape);
    if (!reference.is_tensor)
      return mesh_.cells[cell].mean_determinant < std::pow(least_width_, mesh_.dimension) ? 0 : all_axes;
    const Eigen::Matrix3d edges = map_at(mesh_, cell, reference.centre()).jacobian;
    unsigned axes = 0;
    for (int axis = 0; axis < mesh_.dimension; ++axis) {
      if (decay.along_axes[axis] >=
              tune("HP_AXIS", policy::rough_axis) * std::ranges::max(decay.along_axes) &&
          edges.col(axis).norm() >= least_width_)
        axes |= 1U << axis;
    }
    return axes;
  }

  const Domain& domain_;
  const Mesh& mesh_ = domain_.mesh;
  double least_width_;
  std::vector<double> squares_;
  std::vector<unsigned> axes_;  // 0 for a higher degree
};

}  // namespace

std::optional<Mesh> next_hp_mesh(const Result& result, GlobalIndex most_unknowns) {
  const Space& space = result.space();
  if (result.run.relative_estimate.value_or(0) < policy::rounding) return std::nullopt;
  const HpChoices choices(result);
  if (choices.sum_above(0) <=
      policy::neglected_share * space.communicator().sum(as_vector(result.marked_squares()).sum()))
    return std::nullopt;
  const Mesh mesh = carrying(space, result.values);
  for (double share = tune("HP_SHARE", policy::hp_marked_share); share >= policy::neglected_share;
       share /= 2) {
    Mesh fine = choices.refined(mesh, choices.threshold(share));
    if (count_unknowns(fine, space.families(), space.degree(), space.basis().lowered) <= most_unknowns)
      return rebalance(std::move(fine));
  }
  return std::nullopt;
}

}  // namespace lsfem::detail
