#include "preconditioner/block_diagonal.hpp"

#include "preconditioner/multilevel.hpp"

namespace lsfem::detail {
namespace {

constexpr int sweeps = 2;  // more would not pay, for the coupling of the blocks limits the convergence

Constraints constraints_of_block(const DiscreteSystem& whole, int block, const Space& own) {
  const std::vector<bool> is_fixed = whole.constraints().fixed_mask();
  LocalVector marks(own.local_size());
  for (int k = 0; k < own.owned_size(); ++k)
    marks[k] = is_fixed[whole.space().block_begin(block) + k] ? 1 : 0;
  own.update_ghosts(marks);
  FixedValues zeros;
  for (int k = 0; k < count(marks); ++k) {
    if (marks[k] > 0) zeros.push_back({k});
  }
  return Constraints(own, std::move(zeros), whole.constraints().rule());
}

/// The terms that couple a block with itself. One at a point is spread over its cell in H1, where it may be
/// all that holds the block, and is left out in H(div), as is one under a reduced rule.
std::vector<Jacobian::QuadratureData> diagonal_data(const Jacobian& whole, int block) {
  const int jets = whole.space().jets_per_block();
  std::vector<Jacobian::QuadratureData> all_data;
  for (const Jacobian::QuadratureData& from : whole.quadrature_data()) {
    const bool is_reduced = from.batch.points > 0 && from.batch.points <= whole.space().degree();
    if ((from.batch.point || is_reduced) && whole.space().families()[block] != Family::lagrange) continue;
    const int points = whole.system().evaluator().rule(from.batch).size();
    Jacobian::QuadratureData data{{}, from.batch};
    data.batch.point.reset();
    std::map<int, int> offsets;
    for (const Jacobian::Term& term : from.terms) {
      if (term.row / jets != block || term.column / jets != block) continue;
      const auto [entry, is_new] = offsets.try_emplace(term.offset, count(data.values));
      data.terms.push_back({term.row % jets, term.column % jets, entry->second, term.uniform || points == 1});
      const auto first = from.values.begin() + term.offset;
      if (is_new) data.values.insert(data.values.end(), first, first + (term.uniform ? 1 : points));
    }
    data.values.shrink_to_fit();
    if (!data.terms.empty()) all_data.push_back(std::move(data));
  }
  return all_data;
}

}  // namespace

BlockDiagonal::Part::Part(const DiscreteSystem& whole, int number)
    : block(number),
      space(whole.space().mesh(), whole.space().topology(), {whole.space().families()[block]},
            whole.space().basis()),
      system(space, whole.quadrature(), {}, constraints_of_block(whole, block, space), true),
      jacobian(system) {}

BlockDiagonal::BlockDiagonal(Jacobian& jacobian)
    : jacobian_(jacobian), is_hybrid_(Multilevel::hybridises(jacobian.system())) {
  for (int block = 0; block < jacobian.space().blocks(); ++block) {
    Part& part = parts_.emplace_back(jacobian.system(), block);
    if (part.space.families()[0] == Family::lagrange) {
      part.cycle.emplace(part.jacobian, sweeps);
    } else if (!is_hybrid_) {
      part.bddc.emplace(part.jacobian, 0);
    }
  }
}

bool BlockDiagonal::suits(const DiscreteSystem& system) {
  return system.is_minimisation() && system.space().splines() == nullptr &&
         system.space().mesh().dimension > 1;
}

void BlockDiagonal::update() {
  for (Part& part : parts_) {
    part.jacobian.adopt(diagonal_data(jacobian_, part.block));
    if (part.cycle) {
      part.cycle->update();
    } else if (part.bddc) {
      part.bddc->update();
    } else {
      part.hybrid.emplace(part.jacobian, 0);
    }
  }
}

void BlockDiagonal::apply(std::span<const double> residual, std::span<double> correction) {
  for (Part& part : parts_) {
    const int first = jacobian_.space().block_begin(part.block);
    const auto in = residual.subspan(first, part.space.owned_size());
    const auto out = correction.subspan(first, part.space.owned_size());
    if (part.cycle) part.cycle->apply(in, out);
    if (part.bddc) part.bddc->apply(in, out);
    if (part.hybrid) part.hybrid->apply(in, out);
  }
}

}  // namespace lsfem::detail
