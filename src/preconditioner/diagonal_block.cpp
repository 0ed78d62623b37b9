#include "preconditioner/diagonal_block.hpp"

namespace lsfem::detail {
namespace {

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

/// The terms that couple the blocks with themselves. One at a point is spread over its cell in H1, where it
/// may be all that holds the block, and is left out in H(div), as is one under a reduced rule.
std::vector<Jacobian::QuadratureData> diagonal_data(const Jacobian& whole, Jacobian::Blocks blocks) {
  const int jets = whole.space().jets_per_block();
  const JetSet own = whole.jets_of(blocks);
  const int first_jet = blocks.begin * jets;
  std::vector<Jacobian::QuadratureData> all_data;
  for (const Jacobian::QuadratureData& from : whole.quadrature_data()) {
    const bool is_reduced =
        from.batch.points > 0 && from.batch.points <= whole.space().degree_on(from.batch.kind());
    if ((from.batch.point || is_reduced) && whole.space().families()[blocks.begin] != Family::lagrange)
      continue;
    const int points = whole.system().evaluator().rule(from.batch).size();
    Jacobian::QuadratureData data{{}, from.batch};
    data.batch.point.reset();
    std::map<int, int> offsets;
    for (const Jacobian::Term& term : from.terms) {
      if (!own[term.row] || !own[term.column]) continue;
      const auto [entry, is_new] = offsets.try_emplace(term.offset, count(data.values));
      data.terms.push_back(
          {term.row - first_jet, term.column - first_jet, entry->second, term.uniform || points == 1});
      const auto first = from.values.begin() + term.offset;
      if (is_new) data.values.insert(data.values.end(), first, first + (term.uniform ? 1 : points));
    }
    data.values.shrink_to_fit();
    if (!data.terms.empty()) all_data.push_back(std::move(data));
  }
  return all_data;
}

Basis basis_of(const Space& whole, int block) {
  Basis basis = whole.basis();
  basis.degree = whole.degree(block);
  basis.lowered = {};
  return basis;
}

}  // namespace

DiagonalBlock::DiagonalBlock(const DiscreteSystem& whole, Jacobian::Blocks own, bool is_definite)
    : blocks(own),
      space(whole.space().mesh(), whole.space().topology(),
            std::vector(own.end - own.begin, whole.space().families()[own.begin]),
            basis_of(whole.space(), own.begin)),
      system(space, whole.quadrature(), {}, constraints_of_block(whole, own.begin, space), is_definite),
      jacobian(system),
      first_(whole.space().block_begin(own.begin)) {}

void DiagonalBlock::follow(const Jacobian& whole) { jacobian.adopt(diagonal_data(whole, blocks)); }

}  // namespace lsfem::detail
