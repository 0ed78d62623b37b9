#include "preconditioner/subcell_basis.hpp"

#include "preconditioner/sparse_model.hpp"

namespace lsfem::detail {
namespace {

/// R in 1D: (l_i, R u - u) = 0 for the Lagrange polynomials l_i of the inner nodes.
Matrix projection_of_segments(int degree) {
  const Lagrange1D polynomials(lobatto_rule(degree + 1).points);
  const std::vector<double>& nodes = polynomials.nodes();
  Matrix mass = Matrix::Zero(degree + 1, degree + 1);
  Matrix moments = mass;
  for (int k = 0; k < degree; ++k) {
    Rule1D rule = Quadrature{Quadrature::gauss, degree + 1}.line();
    const double width = nodes[k + 1] - nodes[k];
    for (double& point : rule.points) point = nodes[k] + point * width;
    const Matrix values = polynomials.values(rule.points);
    const Matrix tests = width * values.transpose() * as_vector(rule.weights).asDiagonal();
    mass += tests * values;
    moments.middleCols(k, 2) += tests * Lagrange1D({nodes[k], nodes[k + 1]}).values(rule.points);
  }
  for (const int end : {0, degree})
    mass.row(end) = moments.row(end) = Vector::Unit(degree + 1, end).transpose();
  return inverse(mass) * moments;
}

}  // namespace

SubcellBasis::SubcellBasis(const DiscreteSystem& system)
    : system_(system), space_(system.space()), shares_(space_.local_size()), input_(shares_.size()) {
  for (const Batch& batch : cell_batches(space_.mesh())) {
    const Element& element = space_.element(batch.kind(), 0);
    const int degree = element.degree();
    if (!is_subdivided(batch.shape, degree)) continue;
    batches_.push_back(batch);
    if (!maps_.contains(degree)) maps_.emplace(degree, std::vector(3, projection_of_segments(degree)));
    std::vector<Pack> ones(element.size(), broadcast(1));
    space_.scatter(batch, 0, ones.data(), shares_);
  }
  space_.add_to_owners(shares_);
  shares_.resize(space_.block_begin(1));
  for (double& share : shares_) share = share > 0 ? 1 / share : 0;
}

void SubcellBasis::sum_over_cells(bool is_transposed) {
  output_.assign(input_.size(), 0);
  std::vector<Pack> given;
  std::vector<Pack> mapped;
  for (const Batch& batch : batches_) {
    const Element& element = space_.element(batch.kind(), 0);
    const KroneckerMap& map = maps_.at(element.degree());
    given.resize(element.size());
    mapped.resize(element.size());
    space_.gather(batch, 0, input_, given.data());
    is_transposed ? map.apply_transposed(given.data(), mapped.data())
                  : map.apply(given.data(), mapped.data());
    space_.scatter(batch, 0, mapped.data(), output_);
  }
  space_.add_to_owners(output_);
}

std::span<const double> SubcellBasis::to_subcells(std::span<const double> residual) {
  for (int k = 0; k < count(shares_); ++k) input_[k] = shares_[k] * residual[k];
  system_.constraints().clear(input_);
  space_.update_ghosts(input_);
  sum_over_cells(true);
  for (int k = 0; k < count(shares_); ++k) output_[k] += shares_[k] > 0 ? 0 : residual[k];
  system_.constraints().reduce(output_);
  return std::span(output_).first(shares_.size());
}

void SubcellBasis::to_polynomials(std::span<double> x) {
  std::copy_n(x.begin(), shares_.size(), input_.begin());
  space_.update_ghosts(input_);
  system_.constraints().expand(input_);
  sum_over_cells(false);
  for (int k = 0; k < count(shares_); ++k) x[k] = shares_[k] > 0 ? shares_[k] * output_[k] : x[k];
  system_.constraints().clear(x);
}

}  // namespace lsfem::detail
