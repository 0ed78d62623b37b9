#include "study/adapt.hpp"

#include "mesh/bisect.hpp"
#include "mesh/distribute.hpp"
#include "mesh/local_refinement.hpp"
#include "space/cell_function.hpp"
#include "study/policy.hpp"

namespace lsfem::detail {
namespace {

std::vector<double> in_wide_cells(const Result& result) {
  const double least = least_cell_size(result);
  std::vector<double> squares = result.marked_squares();
  for (int c = 0; c < count(squares); ++c)
    squares[c] = result.domain().mesh.cells[c].mean_determinant < least ? 0 : squares[c];
  return squares;
}

class Marker {
 public:
  explicit Marker(const Result& result)
      : mesh_(result.domain().mesh),
        squares_(in_wide_cells(result)),
        total_(mesh_.communicator.sum(as_vector(squares_).sum())),
        largest_(mesh_.communicator.max(squares_.empty() ? 0 : std::ranges::max(squares_))),
        floor_(std::ldexp(largest_, -2 * result.space().degree() - mesh_.dimension)),
        least_size_(least_cell_size(result)),
        vertices_(mesh_, result.domain().topology, {Family::lagrange}, vertex_basis()),
        around_(vertices_.local_size()),
        cells_around_(vertices_.local_size()) {
    for (int c = 0; c < count(squares_); ++c) {
      for (const int dof : vertices_.cell_dofs(c)) {
        around_[dof] += squares_[c];
        ++cells_around_[dof];
      }
    }
    vertices_.sum_over_ranks(around_);
    vertices_.sum_over_ranks(cells_around_);
    while (sum_below(floor_) > policy::neglected_share * total_) floor_ /= 2;
  }

  /// How many cells the marked ones add, without grading and without their neighbours'.
  [[nodiscard]] double added_cells(double threshold) const {
    double sum = 0;
    for (const double square : squares_) sum += std::exp2(halvings(square, threshold)) - 1;
    return mesh_.communicator.sum(sum);
  }

  /// The threshold on the cells' squares at which marking adds so many cells. It is not below what the worst
  /// cell would have after a halving if u were smooth, unless the cells below that have much of the
  /// functional.
  [[nodiscard]] double threshold(double cells) const {
    constexpr int rounds = 30;
    constexpr double equal_cells = 1e-6;  // so that rounding does not split symmetric cells
    double enough = floor_;
    double too_high = largest_;
    for (int k = 0; k < rounds; ++k) {
      const double middle = std::sqrt(enough) * std::sqrt(too_high);
      (added_cells(middle) >= cells ? enough : too_high) = middle;
    }
    return enough * (1 - equal_cells);
  }

  [[nodiscard]] std::vector<Parcel> wishes(double threshold) const {
    std::vector<Parcel> all;
    for (int c = 0; c < count(squares_); ++c) {
      if (squares_[c] < threshold) continue;
      const Cell& cell = mesh_.cells[c];
      Point place = reference_cell(cell.shape).centre();
      all.push_back(
          {place_in(mesh_, c, place), std::ldexp(cell.mean_determinant, -halvings(squares_[c], threshold))});
      const int worst = worst_vertex(c);
      const double levels = std::floor(std::min(
          {policy::most_grading_levels,
           (is_bisected_ ? 0 : 1) + std::log(squares_[c] / threshold) / std::log(policy::singular_gain),
           std::log2(cell.mean_determinant / least_size_) / mesh_.dimension}));
      if (levels < 2 || around_[vertices_.cell_dofs(c)[worst]] < policy::singular_share * total_) continue;
      const Point& vertex = vertices_.element(cell.kind(), 0).nodes()[worst].point;
      for (int d = 0; d < 3; ++d) place[d] = vertex[d] + std::exp2(-levels) * (place[d] - vertex[d]);
      all.push_back(
          {place_in(mesh_, c, place), cell.mean_determinant * std::exp2(-levels * mesh_.dimension)});
    }
    return all;
  }

 private:
  /// The vertex to grade a cell towards: that with the largest sum of the functional over its n cells,
  /// divided by sqrt(n). The sum alone would never choose a vertex on a straight boundary, whose cells all
  /// touch its inner neighbour too. The mean would favour any corner that has one cell.
  [[nodiscard]] int worst_vertex(int cell) const {
    const std::span<const int> dofs = vertices_.cell_dofs(cell);
    const auto weight = [&](int dof) { return around_[dof] / std::sqrt(cells_around_[dof]); };
    return static_cast<int>(std::ranges::max_element(dofs, {}, weight) - dofs.begin());
  }

  [[nodiscard]] double sum_below(double threshold) const {
    double sum = 0;
    for (const double square : squares_) sum += square < threshold ? square : 0;
    return mesh_.communicator.sum(sum);
  }

  /// How often a cell's measure is to be halved. Only bisection can do so once at a time.
  [[nodiscard]] int halvings(double square, double threshold) const {
    if (square < threshold) return 0;
    if (!is_bisected_) return mesh_.dimension;
    return static_cast<int>(std::min<double>(
        mesh_.dimension, 1 + std::log(square / threshold) / std::log(policy::singular_gain)));
  }

  const Mesh& mesh_;
  bool is_bisected_ = can_bisect(mesh_);
  std::vector<double> squares_;
  double total_;
  double largest_;
  double floor_;
  double least_size_;
  Space vertices_;
  LocalVector around_;  // the functional on the cells of each vertex
  LocalVector cells_around_;
};

/// Marking so many cells added this share of the dofs that were wanted.
struct Attempt {
  double cells;
  double share;
};

/// The cells that give a share of 1, by the power law through both.
double interpolate(const Attempt& low, const Attempt& high) {
  return low.cells *
         std::pow(high.cells / low.cells, -std::log(low.share) / std::log(high.share / low.share));
}

}  // namespace

GlobalIndex count_unknowns(const Mesh& mesh, const std::vector<Family>& blocks, int degree,
                           const std::bitset<32>& lowered) {
  return Space(mesh, Topology(mesh), blocks, {.degree = degree, .lowered = lowered}).global_size();
}

double least_cell_size(const Domain& domain, int degree) {
  return std::pow(policy::narrowest_cell * degree * domain.length, domain.mesh.dimension);
}

double least_cell_size(const Result& result) {
  const double share = result.wider_space ? policy::negligible_mismatch / policy::narrowest_cell : 1;
  return least_cell_size(result.domain(), result.space().degree()) *
         std::pow(share, result.domain().mesh.dimension);
}

bool is_refined_out(const Result& result) {
  const double open = as_vector(in_wide_cells(result)).sum();
  return result.space().communicator().sum(open - policy::neglected_share *
                                                      as_vector(result.marked_squares()).sum()) <= 0;
}

// The steps that are left share the way to the budget evenly, so that the last is no short one.
std::optional<Mesh> Adapter::next_mesh(const Result& result) {
  const Space& space = result.space();
  const auto now = static_cast<double>(space.global_size());
  const double room = static_cast<double>(most_unknowns_) / now;
  if (room < policy::least_growth || result.run.relative_estimate.value_or(0) < policy::rounding ||
      is_refined_out(result))
    return std::nullopt;
  constexpr double safety = 0.95;  // of the dofs that a step is to add
  constexpr int most_attempts = 8;
  constexpr int enough_attempts = 3;
  const double steps = std::max(1.0, std::round(std::log(room) / std::log(policy::step_growth)));
  const double added = safety * (std::pow(room, 1 / steps) - 1);
  const Marker marker(result);
  const Mesh mesh = carrying(space, result.values);
  const auto all_cells = static_cast<double>(mesh.total_cells());
  // Bisection in 3D spreads to about five times the cells that are marked.
  if (marks_per_growth_ == 0) marks_per_growth_ = can_bisect(mesh) && mesh.dimension == 3 ? 0.2 : 1;
  double cells = marks_per_growth_ * std::pow(added, 1 / policy::spreading_power) * all_cells;
  std::optional<Mesh> best;
  double least_miss = HUGE_VAL;
  std::array<std::optional<Attempt>, 2> bracket;  // the last that was too short, and too long
  for (int attempt = 1; attempt <= most_attempts; ++attempt) {
    const double threshold = marker.threshold(cells);
    Mesh fine = refined_to(mesh, marker.wishes(threshold));
    const double growth =
        static_cast<double>(count_unknowns(fine, space.families(), space.degree(), space.basis().lowered)) /
        now;
    const double marked = marker.added_cells(threshold);
    const double share = (growth - 1) / added;
    if (growth > 1 && growth <= room && std::abs(std::log(share)) < least_miss) {
      best = std::move(fine);
      least_miss = std::abs(std::log(share));
      marks_per_growth_ = marked / all_cells / std::pow(growth - 1, 1 / policy::spreading_power);
    }
    const bool is_short = share < policy::least_step && marked >= cells;
    const bool is_long = growth > room || share > policy::longest_step_share;
    if ((!is_short && !is_long) || (is_long && cells <= 1) || growth <= 1 ||
        (best && attempt >= enough_attempts + (steps == 1 ? 1 : 0)))
      break;
    const Attempt last = {is_long ? std::min(cells, marked) : marked, share};
    bracket[is_long ? 1 : 0] = last;
    cells = bracket[0] && bracket[1] ? interpolate(*bracket[0], *bracket[1])
                                     : last.cells / std::pow(share, 1 / policy::spreading_power);
  }
  return best ? std::optional(rebalance(std::move(*best))) : std::nullopt;
}

}  // namespace lsfem::detail
