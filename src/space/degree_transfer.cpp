#include "space/degree_transfer.hpp"

#include <algorithm>

namespace lsfem::detail {

DegreeTransfer::DegreeTransfer(const Space& coarse, const Space& fine, int width)
    : fine_(fine),
      width_(width),
      at_fine_nodes_(coarse, node_rules(fine)),
      batches_(cell_batches(fine.mesh())),
      shares_(fine.block_begin(width)),
      fine_values_(fine.local_size()) {
  for (int b = 0; b < width; ++b) values_.set(b * fine.jets_per_block());
  for (int c = 0; c < count(fine.mesh().cells); ++c) {
    for (const int unknown : fine.cell_dofs(c)) ++fine_values_[unknown];
  }
  fine.add_to_owners(fine_values_);
  for (int k = 0; k < count(shares_); ++k) shares_[k] = 1 / fine_values_[k];
}

void DegreeTransfer::add_to_fine(std::span<const double> coarse, std::span<double> fine) {
  at_fine_nodes_.space().to_local(coarse, coarse_values_);
  std::fill_n(fine_values_.begin(), fine.size(), 0);
  std::fill(fine_values_.begin() + fine_.owned_size(), fine_values_.end(), 0);
  for (const Batch& batch : batches_) {
    at_fine_nodes_.interpolate(batch, coarse_values_, values_, nodal_);
    for (int b = 0; b < width_; ++b) {
      Pack* const own = &nodal_[fine_.jets_per_block() * fine_.cell_offset(batch.kind(), b)];
      fine_.transform(batch, b, PatchBasis::Way::from_nodes, own);
      fine_.add(batch, b, own, fine_values_);
    }
  }
  fine_.add_to_owners(fine_values_);
  for (int k = 0; k < count(fine); ++k) fine[k] += shares_[k] * fine_values_[k];
}

void DegreeTransfer::restrict_to_coarse(std::span<const double> fine, std::span<double> coarse) {
  for (int k = 0; k < count(fine); ++k) fine_values_[k] = shares_[k] * fine[k];
  fine_.update_ghosts(fine_values_);
  coarse_values_.assign(at_fine_nodes_.space().local_size(), 0);
  for (const Batch& batch : batches_) {
    at_fine_nodes_.make_room(batch, nodal_);
    for (int b = 0; b < width_; ++b)
      fine_.gather(batch, b, fine_values_,
                   &nodal_[fine_.jets_per_block() * fine_.cell_offset(batch.kind(), b)]);
    at_fine_nodes_.integrate(batch, nodal_, values_, coarse_values_);
  }
  at_fine_nodes_.space().add_to_owners(coarse_values_);
  std::copy_n(coarse_values_.begin(), coarse.size(), coarse.begin());
}

}  // namespace lsfem::detail
