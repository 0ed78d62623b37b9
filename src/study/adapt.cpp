#include "study/adapt.hpp"

#include <algorithm>

#include "mesh/local_refinement.hpp"
#include "space/cell_function.hpp"
#include "study/policy.hpp"

namespace lsfem::detail {
namespace {

std::vector<double> in_wide_cells(const Result& result) {
  const double least = least_cell_size(result.domain(), result.space().degree());
  std::vector<double> squares = result.cell_squares;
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
        least_size_(least_cell_size(result.domain(), result.space().degree())),
        vertices_(mesh_, result.domain().topology, {Family::lagrange}, {1}),
        around_(vertices_.local_size()) {
    for (int c = 0; c < count(squares_); ++c) {
      for (const int dof : vertices_.cell_dofs(c)) around_[dof] += squares_[c];
    }
    vertices_.sum_over_ranks(around_);
  }

  [[nodiscard]] double cells_above(double threshold) const {
    return mesh_.communicator.sum(static_cast<double>(
        std::ranges::count_if(squares_, [&](double square) { return square >= threshold; })));
  }

  /// That marks so many cells, and those that are as good as equal to the last. None is below what the worst
  /// would have after a halving, if it were smooth.
  [[nodiscard]] double threshold(double cells) const {
    constexpr int halvings = 30;
    constexpr double tie = 1e-6;
    double enough = floor_;
    double too_high = largest_;
    for (int k = 0; k < halvings; ++k) {
      const double middle = std::sqrt(enough) * std::sqrt(too_high);
      (cells_above(middle) >= cells ? enough : too_high) = middle;
    }
    return enough * (1 - tie);
  }

  [[nodiscard]] std::vector<Parcel> wishes(double threshold) const {
    std::vector<Parcel> all;
    for (int c = 0; c < count(squares_); ++c) {
      if (squares_[c] < threshold) continue;
      const Cell& cell = mesh_.cells[c];
      Point place = reference_cell(cell.shape).centre();
      all.push_back({place_in(mesh_, c, place), std::ldexp(cell.mean_determinant, -mesh_.dimension)});
      const std::span<const int> dofs = vertices_.cell_dofs(c);
      const auto worst = std::ranges::max_element(dofs, {}, [&](int dof) { return around_[dof]; });
      const double levels =
          std::floor(std::min({policy::most_grading_levels,
                               1 + std::log(squares_[c] / threshold) / std::log(policy::singular_gain),
                               std::log2(cell.mean_determinant / least_size_) / mesh_.dimension}));
      if (levels < 2 || around_[*worst] < policy::singular_share * total_) continue;
      const Point& vertex = vertices_.element(cell.shape, 0).nodes()[worst - dofs.begin()].point;
      for (int d = 0; d < 3; ++d) place[d] = vertex[d] + std::exp2(-levels) * (place[d] - vertex[d]);
      all.push_back(
          {place_in(mesh_, c, place), cell.mean_determinant * std::exp2(-levels * mesh_.dimension)});
    }
    return all;
  }

 private:
  const Mesh& mesh_;
  std::vector<double> squares_;
  double total_;
  double largest_;
  double floor_;
  double least_size_;
  Space vertices_;
  LocalVector around_;  // the functional on the cells of each vertex
};

}  // namespace

GlobalIndex count_unknowns(const Mesh& mesh, const std::vector<Family>& blocks, int degree) {
  return Space(mesh, Topology(mesh), blocks, {degree}).global_size();
}

double least_cell_size(const Domain& domain, int degree) {
  return std::pow(policy::narrowest_cell * degree * domain.length, domain.mesh.dimension);
}

bool is_refined_out(const Result& result) {
  const double open = as_vector(in_wide_cells(result)).sum();
  return result.space().communicator().sum((1 + policy::refined_out_ratio) * open -
                                           as_vector(result.cell_squares).sum()) <= 0;
}

// The steps that are left share the way to the budget evenly, so that the last is no short one.
std::optional<Mesh> adapt(const Result& result, GlobalIndex most_unknowns) {
  const Space& space = result.space();
  const auto now = static_cast<double>(space.global_size());
  const double room = static_cast<double>(most_unknowns) / now;
  if (room < policy::least_growth || result.run.relative_estimate.value_or(0) < policy::exact_estimate ||
      is_refined_out(result))
    return std::nullopt;
  constexpr double safety = 0.93;  // of the dofs that a step is to add
  constexpr int most_attempts = 12;
  const double steps = std::max(1.0, std::round(std::log(room) / std::log(policy::step_growth)));
  const double added = safety * (std::pow(room, 1 / steps) - 1);
  const Marker marker(result);
  const Mesh mesh = carrying(space, result.values);
  double cells = added * static_cast<double>(mesh.total_cells()) / ((1 << mesh.dimension) - 1);
  for (int attempt = 0; attempt < most_attempts; ++attempt) {
    const double threshold = marker.threshold(cells);
    Mesh fine = refined_to(mesh, marker.wishes(threshold));
    const double growth = static_cast<double>(count_unknowns(fine, space.families(), space.degree())) / now;
    if (growth <= room && (growth <= policy::most_growth || attempt > 0)) return fine;
    if (cells <= 1) break;
    cells = std::min(cells, marker.cells_above(threshold)) * added / (growth - 1);
  }
  return std::nullopt;
}

}  // namespace lsfem::detail
