#include "study/remesh.hpp"

#include "mesh/bisect.hpp"
#include "mesh/distribute.hpp"
#include "mesh/local_refinement.hpp"
#include "study/policy.hpp"

namespace lsfem::detail {
namespace {

class Equidistribution {
 public:
  Equidistribution(const Domain& domain, int degree, const std::vector<double>& squares)
      : mesh_(domain.mesh),
        order_(2.0 * degree / mesh_.dimension),
        least_size_(least_cell_size(domain, degree)),
        squares_(squares) {}

  /// How many cells take the place of one, if each is to have this functional.
  [[nodiscard]] double parts(int cell, double level) const {
    const double step = can_bisect(mesh_) ? 1 : mesh_.dimension;
    const double halvings = step * std::round(std::log2(squares_[cell] / level) / (order_ + 1) / step);
    return std::exp2(std::clamp<double>(
        halvings, -mesh_.dimension, mesh_.cells[cell].mean_determinant < least_size_ ? 0 : mesh_.dimension));
  }

  struct Outlook {
    double cells;
    double estimate;
  };

  [[nodiscard]] Outlook outlook(double level) const {
    std::array<double, 2> sums{};
    for (int c = 0; c < count(squares_); ++c)
      sums = {sums[0] + parts(c, level), sums[1] + squares_[c] * std::pow(parts(c, level), -order_)};
    mesh_.communicator.sum_each(sums);
    return {sums[0], std::sqrt(sums[1])};
  }

  /// The highest that reaches the tolerance, or else the lowest with so many cells.
  [[nodiscard]] double level(double cells, double tolerance) const {
    constexpr int halvings = 24;
    const double total = mesh_.communicator.sum(as_vector(squares_).sum());
    const double one_level = std::exp2((order_ + 1) * mesh_.dimension);
    double high = total * one_level;
    double low = total / one_level / static_cast<double>(mesh_.total_cells());
    for (int k = 0; k < halvings; ++k) {
      const double middle = std::sqrt(low) * std::sqrt(high);
      const Outlook found = outlook(middle);
      (found.cells > cells || found.estimate < tolerance ? low : high) = middle;
    }
    return outlook(low).cells > cells ? high : low;
  }

  [[nodiscard]] std::vector<Parcel> wishes(double level) const {
    std::vector<Parcel> all(squares_.size());
    for (int c = 0; c < count(all); ++c)
      all[c] = {place_in(mesh_, c, reference_cell(mesh_.cells[c].shape).centre()),
                mesh_.cells[c].mean_determinant / parts(c, level)};
    return all;
  }

 private:
  const Mesh& mesh_;
  double order_;
  double least_size_;
  const std::vector<double>& squares_;
};

}  // namespace

double cells_needed(const Mesh& mesh, int degree, const std::vector<double>& squares) {
  double sum = 0;
  for (const double square : squares)
    sum += std::pow(square, mesh.dimension / (2.0 * degree + mesh.dimension));
  return mesh.communicator.sum(sum);
}

// Siblings merge only together, and neighbours are refined for their sake, so a mesh has more cells than are
// wished for.
std::optional<Mesh> remesh(const Mesh& first, const Domain& domain, const std::vector<Family>& blocks,
                           int degree, const std::vector<double>& squares, const Adaptation& adaptation) {
  const Equidistribution model(domain, degree, squares);
  const auto cells_now = static_cast<double>(domain.mesh.total_cells());
  const double estimate = std::sqrt(domain.mesh.communicator.sum(as_vector(squares).sum()));
  const auto most = static_cast<double>(adaptation.most_unknowns);
  constexpr double safety = 0.9;
  constexpr int most_attempts = 12;
  const double gain = std::sqrt(policy::remesh_gain);  // of the estimate
  double cells = safety * cells_now * most / static_cast<double>(count_unknowns(domain.mesh, blocks, degree));
  for (int attempt = 0; attempt < most_attempts && estimate > 0; ++attempt) {
    const double level = model.level(cells, gain * adaptation.tolerance);
    const auto outlook = model.outlook(level);
    const bool is_good = adaptation.tolerance > 0
                             ? estimate <= adaptation.tolerance ||
                                   outlook.estimate > std::max(adaptation.tolerance, gain * estimate)
                             : outlook.estimate > gain * estimate;
    if (is_good && (outlook.cells > policy::remesh_gain * cells_now || estimate > adaptation.tolerance))
      break;
    Mesh mesh = refined_to(first, model.wishes(level));
    const auto unknowns = static_cast<double>(count_unknowns(mesh, blocks, degree));
    if (unknowns <= most) return rebalance(std::move(mesh));
    cells = safety * outlook.cells * most / unknowns;
  }
  return std::nullopt;
}

}  // namespace lsfem::detail
