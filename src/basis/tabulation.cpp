#include "basis/tabulation.hpp"

#include <algorithm>

#include "basis/modal.hpp"
#include "basis/simplex.hpp"

namespace lsfem::detail {
namespace {

bool has(unsigned mask, int jet) { return ((mask >> jet) & 1U) != 0; }

}  // namespace

Tabulation::Tabulation(const Element& element, const Rule& rule, std::optional<int> modal_degree)
    : points_(modal_degree ? simplex_space_size(element.dimension(), *modal_degree) : rule.size()) {
  if (!is_tensor(element.shape())) {
    const Matrix to_modes = modal_degree ? modal_projection(element.shape(), *modal_degree, rule) : Matrix();
    const auto map_of = [&](int jet) {
      if (!modal_degree) return KroneckerMap(element.terms(jet, rule)[0].factors);
      const int modes = is_derivative(element.family(), jet)
                            ? simplex_space_size(element.dimension(), element.degree() - 1)
                            : points_;
      return KroneckerMap({to_modes.topRows(modes) * element.table(jet, rule)});
    };
    Part& whole = parts_.emplace_back(Part{0, element.size(), 0, map_of(0), {}});
    for (int jet = 1; jet <= element.dimension(); ++jet)
      whole.derivatives.push_back({jet, false, map_of(jet)});
    return;
  }
  const bool is_flux = element.family() == Family::raviart_thomas;
  for (int k = 0; k < count(element.parts()); ++k) {
    const int value_jet = is_flux ? 1 + k : 0;
    const Element::Term values = element.terms(value_jet, rule)[0];
    Part part{
        values.offset, element.size() / count(element.parts()), value_jet, KroneckerMap(values.factors), {}};
    for (int d = 0; d < element.dimension(); ++d) {
      if (is_flux && d != k) continue;
      const int jet = is_flux ? 0 : 1 + d;
      const std::vector<double>& points = rule.factors[d].points;
      const bool from_values = count(points) > element.degree();
      std::vector<Matrix> factors = element.terms(jet, rule)[k].factors;
      if (from_values) {
        for (Matrix& factor : factors) factor = Matrix::Identity(factor.rows(), factor.rows());
        factors[d] = Lagrange1D(points).derivatives(points);
      }
      part.derivatives.push_back({jet, from_values, KroneckerMap(factors)});
    }
    parts_.push_back(std::move(part));
  }
}

void Tabulation::interpolate(const Pack* coefficients, Pack* jets, unsigned mask) {
  unsigned written = 0;
  for (const Part& part : parts_) {
    Pack* values = jets + part.value_jet * points_;
    const auto need_values = [&] {
      if (!has(written, part.value_jet)) part.values.apply(coefficients + part.offset, values, false);
      written |= 1U << part.value_jet;
    };
    if (has(mask, part.value_jet)) need_values();
    for (const Derivative& derivative : part.derivatives) {
      if (!has(mask, derivative.jet)) continue;
      if (derivative.from_values) need_values();
      derivative.product.apply(derivative.from_values ? values : coefficients + part.offset,
                               jets + derivative.jet * points_, has(written, derivative.jet));
      written |= 1U << derivative.jet;
    }
  }
}

void Tabulation::integrate(Pack* jets, Pack* coefficients, unsigned mask) {
  for (const Part& part : parts_) {
    Pack* values = jets + part.value_jet * points_;
    Pack* out = coefficients + part.offset;
    bool has_values = has(mask, part.value_jet);
    bool has_result = false;
    for (const Derivative& derivative : part.derivatives) {
      if (!has(mask, derivative.jet)) continue;
      bool& started = derivative.from_values ? has_values : has_result;
      derivative.product.apply_transposed(jets + derivative.jet * points_,
                                          derivative.from_values ? values : out, started);
      started = true;
    }
    if (has_values) part.values.apply_transposed(values, out, has_result);
    if (!has_values && !has_result) std::fill_n(out, part.size, Pack{});
  }
}

}  // namespace lsfem::detail
