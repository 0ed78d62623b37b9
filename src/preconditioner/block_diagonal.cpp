#include "preconditioner/block_diagonal.hpp"

#include "preconditioner/multilevel.hpp"

namespace lsfem::detail {
namespace {

constexpr int sweeps = 2;  // more would not pay, for the coupling of the blocks limits the convergence

}  // namespace

BlockDiagonal::BlockDiagonal(Jacobian& jacobian)
    : jacobian_(jacobian), is_hybrid_(Multilevel::hybridises(jacobian.system())) {
  for (int block = 0; block < jacobian.space().blocks(); ++block) {
    Part& part = parts_.emplace_back(jacobian.system(), Jacobian::Blocks{block, block + 1}, true);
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
    part.follow(jacobian_);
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
    const auto in = part.part_of(residual);
    const auto out = part.part_of(correction);
    if (part.cycle) part.cycle->apply(in, out);
    if (part.bddc) part.bddc->apply(in, out);
    if (part.hybrid) part.hybrid->apply(in, out);
  }
}

}  // namespace lsfem::detail
