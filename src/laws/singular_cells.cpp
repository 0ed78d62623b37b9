#include "laws/singular_cells.hpp"

#include "study/jumps.hpp"

namespace lsfem::detail::laws {

double share_off_singular_cells(const System& system, const std::vector<std::vector<CellEntity>>& supported,
                                const Result& result) {
  const Domain& domain = *system.domain;
  std::vector<double> squares = result.cell_squares;
  for (const std::vector<CellEntity>& support : supported) {
    for (const auto& [cell, entity] : support) squares[cell] = 0;
  }
  for (const Law& law : system.laws) {
    std::vector<std::vector<FacetData>> components(law.rows);
    for (const auto& [name, block, part] : system.fixed) {
      if (law.has_block(block))
        components[block - law.block].push_back({part.sides, system.fields.pull_back(part.value)});
    }
    const std::vector<GlobalIndex> jumps = mark_jumps(domain, result.space(), components);
    for (int c = 0; c < count(squares); ++c) {
      for (int v = 0; v < count(reference_cell(domain.mesh.cells[c].shape).vertices); ++v) {
        if (jumps[domain.topology.entity(c, v)] > 0) squares[c] = 0;
      }
    }
  }
  std::array<double, 2> sums = {as_vector(squares).sum(), as_vector(result.cell_squares).sum()};
  domain.mesh.communicator.sum_each(sums);
  return sums[0] > 0 ? std::sqrt(sums[0] / sums[1]) : 1;
}

}  // namespace lsfem::detail::laws
