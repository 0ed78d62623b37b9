#include "operator/kronecker.hpp"

namespace lsfem::detail {

KroneckerBlock::KroneckerBlock(const Element& test, int test_jet, const Element& trial, int trial_jet,
                               const Rule& rule) {
  for (const Element::Term& left : test.terms(test_jet, rule)) {
    for (const Element::Term& right : trial.terms(trial_jet, rule)) {
      Product product{left.offset, right.offset, Matrix::Ones(1, 1), Matrix::Ones(1, 1)};
      for (int d = 0; d < test.dimension(); ++d) {
        product.fast = kronecker(product.slow, product.fast);
        product.slow =
            left.factors[d].transpose() * as_vector(rule.factors[d].weights).asDiagonal() * right.factors[d];
      }
      products_.push_back(std::move(product));
    }
  }
}

void KroneckerBlock::add_to(Eigen::Ref<Matrix> block, double coefficient) const {
  for (const auto& [row, column, slow, fast] : products_) {
    for (Eigen::Index j = 0; j < slow.cols(); ++j) {
      for (Eigen::Index i = 0; i < slow.rows(); ++i) {
        if (slow(i, j) == 0) continue;
        block.block(row + i * fast.rows(), column + j * fast.cols(), fast.rows(), fast.cols()) +=
            coefficient * slow(i, j) * fast;
      }
    }
  }
}

}  // namespace lsfem::detail
