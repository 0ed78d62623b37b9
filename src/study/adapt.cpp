#include "study/adapt.hpp"

#include <algorithm>

#include "mesh/bisect.hpp"
#include "mesh/distribute.hpp"
#include "study/policy.hpp"

namespace lsfem::detail {
namespace {

std::vector<double> in_wide_cells(const Result& result) {
  const Domain& domain = result.domain();
  std::vector<double> squares = result.cell_squares;
  for (int c = 0; c < count(squares); ++c) {
    const double width = std::pow(domain.mesh.cells[c].mean_determinant, 1.0 / domain.mesh.dimension);
    if (width < policy::narrowest_cell * result.space().degree() * domain.length) squares[c] = 0;
  }
  return squares;
}

}  // namespace

bool is_refined_out(const Result& result) {
  const double open = as_vector(in_wide_cells(result)).sum();
  return result.space().communicator().sum((1 + policy::refined_out_ratio) * open -
                                           as_vector(result.cell_squares).sum()) <= 0;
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

std::optional<Mesh> adapt(const Result& result, GlobalIndex most_unknowns) {
  const Space& space = result.space();
  if (is_refined_out(result)) return std::nullopt;
  const std::vector<double> squares = in_wide_cells(result);
  for (int attempt = 0; attempt < 12; ++attempt) {
    Mesh fine = bisect(space.mesh(), space.topology(),
                       mark_bulk(space.communicator(), squares, policy::bulk_share * std::pow(0.7, attempt)));
    const GlobalIndex unknowns =
        Space(fine, Topology(fine), space.families(), {space.degree()}).global_size();
    if (attempt > 0 &&
        static_cast<double>(unknowns) < policy::least_growth * static_cast<double>(space.global_size()))
      break;
    if (unknowns <= most_unknowns) return rebalance(std::move(fine));
  }
  return std::nullopt;
}

}  // namespace lsfem::detail
