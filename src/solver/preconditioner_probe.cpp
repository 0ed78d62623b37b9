#include "solver/preconditioner_probe.hpp"

#include <random>

#include "base/policy.hpp"

namespace lsfem::detail {

Owned<Vec> random_residual(const Jacobian& jacobian, int seed) {
  const Space& space = jacobian.space();
  Owned<Vec> vector = make_vector(space.communicator(), space.owned_size());
  std::seed_seq seeds = {seed, space.communicator().rank()};
  std::mt19937 random(seeds);
  std::normal_distribution normal;
  const Entries<double> entries(vector);
  for (int b = 0; b < space.blocks(); ++b) {
    for (int k = space.block_begin(b); k < space.block_begin(b + 1); ++k)
      entries[k] = std::sqrt(jacobian.block_weight(b)) * normal(random);
  }
  jacobian.system().constraints().clear(entries);
  return vector;
}

// A block triangular M may be unsymmetric by a tiny share, so no fixed limit would do.
bool Defects::is_noise(double share) const {
  constexpr double spread = 30;  // between two samples of noise
  return share <= std::max(policy::negligible, spread * of_linearity);
}

Defects probe(PC preconditioner, const Jacobian& jacobian) {
  check(PCSetUp(preconditioner));
  check(PCSetUpOnBlocks(preconditioner));
  const auto image_of = [&](Vec vector) {
    Owned<Vec> image;
    check(VecDuplicate(vector, image.out()));
    check(PCApply(preconditioner, vector, image));
    return image;
  };
  const auto product = [](Vec a, Vec b) {
    double sum = 0;
    check(VecDot(a, b, &sum));
    return sum;
  };
  const Owned<Vec> x = random_residual(jacobian, 1);
  const Owned<Vec> y = random_residual(jacobian, 2);
  const Owned<Vec> mx = image_of(x);
  const Owned<Vec> my = image_of(y);
  const auto norm = [&](Vec vector) { return jacobian.norm(Entries<const double>(vector)); };
  // A product with a random vector is about as large as the other factor's norm.
  const double size = norm(mx) + norm(my);
  const double asymmetry = std::abs(product(x, my) - product(y, mx));
  check(VecAXPY(x, 1, y));
  const Owned<Vec> excess = image_of(x);
  check(VecAXPBYPCZ(excess, -1, -1, 1, mx, my));
  const Space& space = jacobian.space();
  const auto squared_norm = [&](Vec vector, int block) {
    const int begin = space.block_begin(block);
    const Entries<const double> entries(vector);
    return space.communicator().sum(
        Eigen::Map<const Vector>(entries.data() + begin, space.block_begin(block + 1) - begin).squaredNorm());
  };
  double worst = 0;
  for (int b = 0; b < space.blocks(); ++b) {
    if (const double whole = squared_norm(mx, b); whole > 0)
      worst = std::max(worst, squared_norm(excess, b) / whole);
  }
  return {norm(excess) / size, std::sqrt(worst), asymmetry / size};
}

}  // namespace lsfem::detail
