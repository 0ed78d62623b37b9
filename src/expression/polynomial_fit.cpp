#include "expression/polynomial_fit.hpp"

#include <numbers>
#include <numeric>

namespace lsfem::detail {

PolynomialFit::PolynomialFit(const IntervalBox& box, int terms,
                             const std::function<double(const Point&)>& function) {
  for (int d = 0; d < 3; ++d) {
    const int size = box[d].width() > 0 ? terms : 1;
    for (int k = 0; k < size; ++k) {
      const double angle = std::numbers::pi * (k + 0.5) / size;
      nodes_[d].push_back(box[d].middle() + std::cos(angle) * box[d].width() / 2);
      weights_[d].push_back((k % 2 == 0 ? 1 : -1) * std::sin(angle));
    }
    basis_[d].resize(size);
  }
  for (const double z : nodes_[2]) {
    for (const double y : nodes_[1]) {
      for (const double x : nodes_[0]) range_.take_in(values_.emplace_back(function({x, y, z})));
    }
  }
}

double PolynomialFit::operator()(const Point& at) const {
  double scale = 1;
  for (int d = 0; d < 3; ++d) {
    const auto hit = std::ranges::find(nodes_[d], at[d]) - nodes_[d].begin();
    for (int k = 0; k < count(nodes_[d]); ++k)
      basis_[d][k] = k == hit ? 1 : hit < count(nodes_[d]) ? 0 : weights_[d][k] / (at[d] - nodes_[d][k]);
    scale *= std::accumulate(basis_[d].begin(), basis_[d].end(), 0.0);
  }
  double sum = 0;
  auto line = values_.begin();
  for (const double z : basis_[2]) {
    for (const double y : basis_[1]) {
      sum += z * y * std::inner_product(basis_[0].begin(), basis_[0].end(), line, 0.0);
      line += count(basis_[0]);
    }
  }
  return sum / scale;
}

}  // namespace lsfem::detail
