#include "study/hp_adapt.hpp"

#include "basis/pieces.hpp"
#include "mesh/distribute.hpp"
#include "mesh/local_refinement.hpp"
#include "space/cell_function.hpp"
#include "study/adapt.hpp"
#include "study/policy.hpp"
#include "study/rough_axes.hpp"

namespace lsfem::detail {
namespace {

double tune(const char* name, double value) { return getenv(name) ? atof(getenv(name)) : value; }

/// What each cell would get if it were marked.
class HpChoices {
 public:
  HpChoices(const Result& result, std::vector<double> squares)
      : domain_(result.domain()),
        least_width_(std::pow(least_cell_size(result), 1.0 / mesh_.dimension)),
        degree_(result.space().degree()),
        squares_(std::move(squares)),
        axes_(rough_axes(result)) {
    // The checks against the next degree need one more.
    const int highest = std::min((int)tune("HP_MAX", mesh_.dimension == 3 ? 12 : 24),
                                 highest_degree(mesh_) + mesh_.most_raise - 1);
    for (int c = 0; c < count(axes_); ++c) {
      const bool can_raise = degree_ + mesh_.cells[c].raise < highest;
      const bool is_smooth = std::log(squares_[c]) <= mesh_.cells[c].log_expected;
      axes_[c] &= can_raise && is_smooth ? 0 : wide_axes(c);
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
  [[nodiscard]] Mesh refined(Mesh mesh, double threshold) const {
    std::vector<int> raises(squares_.size());
    std::vector<unsigned> axes(squares_.size());
    for (int c = 0; c < count(squares_); ++c) {
      Cell& cell = mesh.cells[c];
      raises[c] = cell.raise;
      if (squares_[c] < threshold) continue;
      axes[c] = axes_[c];
      const int p = degree_ + cell.raise;
      const double gain = axes[c] == 0 ? tune("HP_GP", 0.3)
                                       : std::max(tune("HP_K", 0.02), tune("HP_GH", 4) * std::pow(0.25, p));
      cell.log_expected = static_cast<float>(std::log(gain * squares_[c]));
      if (axes[c] == 0)
        ++raises[c];
      else if (cell.raise > 0 && p > tune("HP_LOW", 100))
        --raises[c];
    }
    return refined_by(std::move(mesh), domain_.topology, std::move(raises), std::move(axes));
  }

 private:
  /// Those along which double precision allows a cell to be halved.
  [[nodiscard]] unsigned wide_axes(int cell) const {
    const ReferenceCell& reference = reference_cell(mesh_.cells[cell].shape);
    if (!reference.is_tensor)
      return mesh_.cells[cell].mean_determinant < std::pow(least_width_, mesh_.dimension) ? 0 : all_axes;
    const Eigen::Matrix3d edges = map_at(mesh_, cell, reference.centre()).jacobian;
    unsigned axes = 0;
    for (int axis = 0; axis < mesh_.dimension; ++axis)
      axes |= edges.col(axis).norm() >= least_width_ ? 1U << axis : 0;
    return axes;
  }

  const Domain& domain_;
  const Mesh& mesh_ = domain_.mesh;
  double least_width_;
  int degree_;
  std::vector<double> squares_;
  std::vector<unsigned> axes_;  // 0 for a higher degree
};

}  // namespace

std::optional<Mesh> next_hp_mesh(const Result& result, GlobalIndex most_unknowns) {
  const Space& space = result.space();
  if (result.run.relative_estimate.value_or(0) < policy::rounding) return std::nullopt;
  const std::vector<double> squares = result.goal_squares.value_or(result.cell_squares);
  const HpChoices choices(result, squares);
  if (choices.sum_above(0) <= policy::neglected_share * space.communicator().sum(as_vector(squares).sum()))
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
