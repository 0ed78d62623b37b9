#include "study/adapt.hpp"

#include <algorithm>

#include "mesh/bisect.hpp"
#include "mesh/distribute.hpp"

namespace lsfem::detail {
namespace {

constexpr double bulk_share = 0.5;
constexpr double least_growth = 1.02;  // of the unknowns, for a last step within the budget

/// The functional weighs div w about (L / h)^2 times as much as w itself, so on cells narrower than this
/// share of the domain the factorisation loses the flux to rounding.
constexpr double narrowest_cell = 5e-7;

std::vector<double> in_wide_cells(const Domain& domain, const Space& space, std::vector<double> squares) {
  for (int c = 0; c < count(squares); ++c) {
    const double width = std::pow(domain.mesh.cells[c].mean_determinant, 1.0 / domain.mesh.dimension);
    if (width < narrowest_cell * space.degree() * domain.length) squares[c] = 0;
  }
  return squares;
}

}  // namespace

bool is_refined_out(const Domain& domain, const Space& space, const std::vector<double>& cell_squares) {
  const std::vector<double> open = in_wide_cells(domain, space, cell_squares);
  return space.communicator().sum(11 * as_vector(open).sum() - as_vector(cell_squares).sum()) <= 0;
}

std::vector<bool> mark_bulk(const Communicator& communicator, const std::vector<double>& squares,
                            double share) {
  const auto sum_from = [&](double threshold) {
    double sum = 0;
    for (const double square : squares) sum += square >= threshold ? square : 0;
    return communicator.sum(sum);
  };
  const double total = sum_from(0);
  double enough = 0;
  double too_high = 2 * total;
  for (int halving = 0; halving < 60; ++halving) {
    const double middle = (enough + too_high) / 2;
    (sum_from(middle) >= share * total ? enough : too_high) = middle;
  }
  std::vector<bool> marked(squares.size());
  for (int c = 0; c < count(squares); ++c) marked[c] = squares[c] > 0 && squares[c] >= enough * (1 - 1e-6);
  return marked;
}

std::optional<Mesh> adapt(const Domain& domain, const Space& space, const std::vector<double>& cell_squares,
                          GlobalIndex most_unknowns) {
  const Communicator& communicator = space.communicator();
  if (is_refined_out(domain, space, cell_squares)) return std::nullopt;
  const std::vector<double> squares = in_wide_cells(domain, space, cell_squares);
  for (int attempt = 0; attempt < 12; ++attempt) {
    Mesh fine = bisect(domain.mesh, domain.topology,
                       mark_bulk(communicator, squares, bulk_share * std::pow(0.7, attempt)));
    const GlobalIndex unknowns = Space(fine, Topology(fine), space.families(), space.basis()).global_size();
    if (attempt > 0 &&
        static_cast<double>(unknowns) < least_growth * static_cast<double>(space.global_size()))
      break;
    if (unknowns <= most_unknowns) return rebalance(std::move(fine));
  }
  return std::nullopt;
}

}  // namespace lsfem::detail
