#include "basis/tabulation.hpp"
#include "support/helpers.hpp"

namespace lsfem::detail::testing {

TEST_CASE("a singular matrix gives no finite answer", "[serial]") {
  const Matrix singular{{1, 2}, {2, 4}};
  CHECK_THROWS_WITH(inverse(singular), ContainsSubstring("singular"));
  CHECK_THROWS_WITH(cholesky_factor(singular), ContainsSubstring("not positive definite"));
  CHECK(DenseLu(singular).solve(Matrix::Zero(2, 1)).array().isNaN().all());
}

TEST_CASE("Gauss and Lobatto rules are exact to their degree, and no further", "[serial]") {
  const int n = GENERATE(2, 3, 6, 17, 68);
  for (const auto& [rule, exact_to] : {std::pair(gauss_rule(n), 2 * n - 1), {lobatto_rule(n), 2 * n - 3}}) {
    for (int degree = 0; degree <= exact_to + 1; ++degree) {
      double sum = 0;
      for (int q = 0; q < n; ++q) sum += rule.weights[q] * legendre(degree, 2 * rule.points[q] - 1);
      CHECK((std::abs(sum - (degree == 0 ? 1 : 0)) < 1e-14) == (degree <= exact_to));
    }
  }
}

TEST_CASE("simplex rules integrate monomials exactly, and the nodal bases are well conditioned", "[serial]") {
  const Shape shape = GENERATE(Shape::triangle, Shape::tetrahedron);
  const int dimension = reference_cell(shape).dimension;
  for (int n = 1; n <= 18; ++n) {
    const Rule rule = make_rule(shape, whole_cell, {Quadrature::gauss, n});
    double sum = 0;
    for (int q = 0; q < rule.size(); ++q)
      sum +=
          rule.weights[q] * std::pow(rule.points[q][0], n - 1) * std::pow(rule.points[q][dimension - 1], n);
    CHECK_THAT(sum, WithinRel(std::tgamma(n) * std::tgamma(n + 1) / std::tgamma(2 * n + dimension), 1e-12));
  }
  // Evenly spaced nodes of this degree have Lebesgue constants of 71 and 126.
  const Matrix values =
      element(shape, Family::lagrange, 10).table(0, make_rule(shape, whole_cell, {Quadrature::gauss, 12}));
  CHECK(values.cwiseAbs().rowwise().sum().maxCoeff() < (dimension == 2 ? 7 : 22));
}

TEST_CASE("GLL interpolation of degree 64 differentiates to rounding level", "[serial]") {
  const Lagrange1D basis(lobatto_rule(65).points);
  const std::vector<double> points = gauss_rule(9).points;
  const Vector values = (20 * as_vector(basis.nodes())).array().sin();
  CHECK((basis.values(points) * values - Vector((20 * as_vector(points)).array().sin())).norm() < 1e-13);
  CHECK((basis.derivatives(points) * values - Vector(20 * (20 * as_vector(points)).array().cos())).norm() <
        1e-10);
}

TEST_CASE("the batch kernels equal the dense tables and their transposes", "[serial]") {
  const Shape shape =
      GENERATE(filter([](Shape any) { return any != Shape::point; }, from_range(all_shapes())));
  const int dimension = reference_cell(shape).dimension;
  const Family family = GENERATE(Family::lagrange, Family::raviart_thomas);
  const int degree = GENERATE_COPY(1, 3, dimension < 3 ? 10 : 2);
  const int facet = GENERATE(int{whole_cell}, 1);
  const Quadrature quadrature =
      GENERATE_COPY(Quadrature{Quadrature::gauss, degree + 1}, Quadrature{Quadrature::gauss, degree + 4},
                    Quadrature{Quadrature::lobatto, degree + 1}, Quadrature{Quadrature::gauss, 1});
  const Element& basis = element(shape, family, degree);
  const Rule rule = make_rule(shape, facet, quadrature);
  Tabulation tabulation(basis, rule);
  for (const unsigned mask : {1U, 2U, 14U, 15U}) {
    std::vector<Pack> coefficients(basis.size());
    std::vector<Pack> jets((dimension + 1) * rule.size());
    Eigen::Map<Matrix> c(reinterpret_cast<double*>(coefficients.data()), lanes, basis.size());
    Eigen::Map<Matrix> j(reinterpret_cast<double*>(jets.data()), lanes, count(jets));
    c.setRandom();
    tabulation.interpolate(coefficients.data(), jets.data(), mask);
    Matrix transposed = Matrix::Zero(lanes, basis.size());
    for (int jet = 0; jet <= dimension; ++jet) {
      if ((mask >> jet) % 2 == 0) continue;
      const Matrix table = basis.table(jet, rule);
      const Matrix expected = c * table.transpose();
      CHECK((j.middleCols(jet * rule.size(), rule.size()) - expected).norm() <=
            1e-12 * (1 + expected.norm()));
      transposed += expected * table;
    }
    tabulation.integrate(jets.data(), coefficients.data(), mask);
    CHECK((c - transposed).norm() <= 1e-12 * (1 + transposed.norm()));
  }
}

}  // namespace lsfem::detail::testing
