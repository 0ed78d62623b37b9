#include "preconditioner/lattice_basis.hpp"

#include "basis/simplex.hpp"

namespace lsfem::detail {

LatticeBasis::LatticeBasis(const DiscreteSystem& system)
    : system_(system),
      space_(system.space()),
      batches_(cell_batches(space_.mesh())),
      map_({to_usual(space_.element({Shape::tetrahedron}, 0))}),
      shares_(space_.local_size()),
      input_(shares_.size()) {
  for (int c = 0; c < count(space_.mesh().cells); ++c) {
    for (const int dof : space_.cell_dofs(c)) ++shares_[dof];
  }
  space_.add_to_owners(shares_);
  shares_.resize(space_.block_begin(1));
  for (double& share : shares_) share = 1 / share;
}

Matrix LatticeBasis::to_usual(const Element& element) {
  const double degree = element.degree();
  Rule nodes;
  for (const std::vector<int>& steps : lattice(4, element.degree()))
    nodes.points.push_back({steps[1] / degree, steps[2] / degree, steps[3] / degree});
  nodes.weights.resize(nodes.points.size());
  return inverse(element.table(0, nodes));
}

void LatticeBasis::apply(std::span<double> x, bool is_transposed) {
  for (int k = 0; k < count(x); ++k) input_[k] = is_transposed ? shares_[k] * x[k] : x[k];
  space_.update_ghosts(input_);
  output_.assign(input_.size(), 0);
  std::vector<Pack> given(space_.element({Shape::tetrahedron}, 0).size());
  std::vector<Pack> mapped(given.size());
  for (const Batch& batch : batches_) {
    space_.gather(batch, 0, input_, given.data());
    is_transposed ? map_.apply_transposed(given.data(), mapped.data())
                  : map_.apply(given.data(), mapped.data());
    space_.scatter(batch, 0, mapped.data(), output_);
  }
  space_.add_to_owners(output_);
  for (int k = 0; k < count(x); ++k) x[k] = is_transposed ? output_[k] : shares_[k] * output_[k];
  system_.constraints().clear(x);
}

}  // namespace lsfem::detail
