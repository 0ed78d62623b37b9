#include "laws/singular_cells.hpp"

#include "laws/policy.hpp"
#include "space/sampler.hpp"

namespace lsfem::detail::laws {
namespace {

struct VertexValue {
  int block;
  int entity;  // of the topology
  double value;
};

/// For each entity of the topology, more than 0 if it is a vertex where two facets' values of a field do not
/// agree to one digit of that field's range on the boundary.
std::vector<GlobalIndex> mark_jumps(const System& system, const Space& space) {
  const Domain& domain = *system.domain;
  const RuleMaker at_vertices = rules_of({Quadrature::lobatto, 2});
  Evaluator evaluator(space, at_vertices);
  std::vector<std::pair<EntityKey, std::vector<VertexValue>>> offers;
  std::map<int, Range> ranges;  // of each block
  for (const auto& [name, block, part] : system.fixed) {
    const Expression datum = system.fields.pull_back(part.value);
    const std::vector<Batch> batches = make_batches(domain.mesh, part.sides);
    const Range own = Sampler(space, at_vertices).range(batches, datum);
    Range& range = ranges.try_emplace(block, own).first->second;
    range = {std::min(range.least, own.least), std::max(range.most, own.most), true};
    Program program({datum});
    for (const Batch& batch : batches) {
      const auto columns = evaluator.run(program, batch, {});
      const std::vector<Point>& vertices = reference_cell(batch.shape).vertices;
      for (int q = 0; q < evaluator.rule(batch).size(); ++q) {
        const auto v =
            static_cast<int>(std::ranges::find(vertices, evaluator.rule(batch).points[q]) - vertices.begin());
        for (int lane = 0; lane < batch.size && v < count(vertices); ++lane) {
          const int cell = batch.cells[lane];
          offers.push_back({entity_key(domain.mesh.cells[cell], v),
                            {{block, domain.topology.entity(cell, v), columns[0][q][lane]}}});
        }
      }
    }
  }
  std::vector<double> least_jumps(system.laws.size());
  for (const auto& [block, range] : ranges) {
    double& least = least_jumps[system.law_of(block)];
    if (range.least <= range.most)
      least = std::max(
          {least, policy::one_digit * (range.most - range.least), policy::negligible * range.magnitude()});
  }
  std::vector<GlobalIndex> marks(domain.topology.size());
  for (int k = 0; const auto& others : meet(domain.mesh.communicator, offers)) {
    const VertexValue& own = offers[k++].second[0];
    for (const std::vector<VertexValue>& other : others) {
      if (other[0].block == own.block &&
          std::abs(other[0].value - own.value) > least_jumps[system.law_of(own.block)])
        marks[own.entity] = 1;
    }
  }
  domain.topology.sharing().combine(marks);
  return marks;
}

}  // namespace

double share_off_singular_cells(const System& system, const std::vector<std::vector<CellEntity>>& supported,
                                const Result& result) {
  const Domain& domain = *system.domain;
  std::vector<double> squares = result.cell_squares;
  for (const std::vector<CellEntity>& support : supported) {
    for (const auto& [cell, entity] : support) squares[cell] = 0;
  }
  const std::vector<GlobalIndex> jumps = mark_jumps(system, result.space());
  for (int c = 0; c < count(squares); ++c) {
    for (int v = 0; v < count(reference_cell(domain.mesh.cells[c].shape).vertices); ++v) {
      if (jumps[domain.topology.entity(c, v)] > 0) squares[c] = 0;
    }
  }
  std::array<double, 2> sums = {as_vector(squares).sum(), as_vector(result.cell_squares).sum()};
  domain.mesh.communicator.sum_each(sums);
  return sums[0] > 0 ? std::sqrt(sums[0] / sums[1]) : 1;
}

}  // namespace lsfem::detail::laws
