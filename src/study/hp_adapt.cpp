#include "study/hp_adapt.hpp"

#include "basis/pieces.hpp"
#include "mesh/distribute.hpp"
#include "mesh/local_refinement.hpp"
#include "mesh/neighbours.hpp"
#include "space/cell_function.hpp"
#include "study/adapt.hpp"
#include "study/policy.hpp"
#include "study/rough_axes.hpp"

namespace lsfem::detail {
namespace {

/// What each cell would get if it were marked.
class HpChoices {
 public:
  HpChoices(const Result& result, std::vector<double> squares)
      : domain_(result.domain()),
        degree_(result.space().degree()),
        least_width_(std::pow(least_cell_size(result), 1.0 / mesh_.dimension)),
        squares_(std::move(squares)),
        axes_(rough_axes(result)),
        changes_(squares_.size()) {
    // The checks against the next degree need one more.
    const int most_raise = std::min(policy::highest_adapted_degree(mesh_.dimension),
                                    highest_degree(mesh_) + mesh_.most_raise - 1) -
                           degree_;
    std::vector<int> negated(squares_.size());
    for (int c = 0; c < count(negated); ++c) negated[c] = -mesh_.cells[c].raise;
    const std::vector<int> lowest = most_around(mesh_, domain_.topology, negated);
    for (int c = 0; c < count(squares_); ++c) {
      const Cell& cell = mesh_.cells[c];
      const double excess = std::log(squares_[c]) - cell.log_expected;
      axes_[c] &= wide_axes(c);
      if (cell.raise < most_raise && (excess <= 0 || axes_[c] == 0))
        changes_[c] = Change::raise;
      else if (lowest[c] > negated[c] && excess <= -std::log(gain_of_degree_))
        changes_[c] = Change::raise_neighbours;  // their facets may have kept that gain from it
      else if (axes_[c] != 0)
        changes_[c] = Change::halve;
      else
        squares_[c] = 0;
    }
  }

  /// Of the cells that can still be refined.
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
    const auto change_of = [&](int cell) {
      return squares_[cell] >= threshold ? changes_[cell] : Change::none;
    };
    std::vector<int> raises(squares_.size());
    for (int c = 0; c < count(raises); ++c)
      raises[c] = change_of(c) == Change::raise_neighbours ? mesh.cells[c].raise : 0;
    raises = most_around(mesh, domain_.topology, raises);
    std::vector<unsigned> axes(squares_.size());
    for (int c = 0; c < count(raises); ++c) {
      Cell& cell = mesh.cells[c];
      const Change change = change_of(c);
      raises[c] = std::max(raises[c], cell.raise + (change == Change::raise ? 1 : 0));
      if (change == Change::halve) axes[c] = axes_[c];
      if (change == Change::raise || change == Change::halve)
        cell.log_expected = static_cast<float>(
            std::log(squares_[c] *
                     (change == Change::raise ? gain_of_degree_ : gain_of_halving(degree_ + cell.raise))));
    }
    return refined_by(std::move(mesh), domain_.topology, std::move(raises), std::move(axes));
  }

 private:
  enum class Change { none, raise, raise_neighbours, halve };

  static double gain_of_halving(int degree) {
    return std::max(policy::halving_slack * std::pow(4.0, -degree), policy::best_halving_gain);
  }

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
  int degree_;
  double gain_of_degree_ = std::pow(policy::smooth_gain, mesh_.dimension);
  double least_width_;
  std::vector<double> squares_;
  std::vector<unsigned> axes_;
  std::vector<Change> changes_;
};

}  // namespace

// Under convection the bound is marked as it is, without its `overestimates`. A coarse cell's error is
// carried into the layers downstream, where no refinement can remove it.
std::optional<Mesh> next_hp_mesh(const Result& result, GlobalIndex most_unknowns) {
  const Space& space = result.space();
  if (result.run.relative_estimate.value_or(0) < policy::rounding) return std::nullopt;
  const std::vector<double> squares = result.goal_squares.value_or(result.cell_squares);
  const HpChoices choices(result, squares);
  if (choices.sum_above(0) <= policy::neglected_share * space.communicator().sum(as_vector(squares).sum()))
    return std::nullopt;
  const Mesh mesh = carrying(space, result.values);
  for (int halvings = 0; std::ldexp(policy::hp_marked_share, -halvings) >= policy::neglected_share;
       ++halvings) {
    Mesh fine = choices.refined(mesh, choices.threshold(std::ldexp(policy::hp_marked_share, -halvings)));
    if (count_unknowns(fine, space.families(), space.degree(), space.basis().lowered) <= most_unknowns)
      return rebalance(std::move(fine));
  }
  return std::nullopt;
}

}  // namespace lsfem::detail
