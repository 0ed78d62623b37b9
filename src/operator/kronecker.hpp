// Element matrices of constant coefficients on tensor cells, as Kronecker products of 1D matrices.
#pragma once

#include <vector>

#include "basis/element.hpp"

namespace lsfem::detail {

/// The integral over a tensor cell of (a jet of the test function) times (a jet of the trial function):
/// a sum of Kronecker products of the 1D matrices W, W L, L^T W and L^T W L, in the notation of Rud
/// (2015, chapter 3). With constant coefficients, his matrix A is a combination of these.
class KroneckerBlock {
 public:
  KroneckerBlock(const Element& test, int test_jet, const Element& trial, int trial_jet, const Rule& rule);

  /// block += coefficient * this, where `block` has a row for each test and a column for each trial function.
  void add_to(Eigen::Ref<Matrix> block, double coefficient) const;

 private:
  struct Product {
    int row;
    int column;
    Matrix slow;  // the factor of the last direction
    Matrix fast;  // the product of the others
  };

  std::vector<Product> products_;
};

}  // namespace lsfem::detail
