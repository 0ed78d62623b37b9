#include "basis/tabulation.hpp"

#include <algorithm>

namespace lsfem {
namespace {

bool has(unsigned mask, int jet) { return ((mask >> jet) & 1U) != 0; }

}  // namespace

Tabulation::Product::Product(const std::vector<Matrix>& factors) {
  // Shrinking directions come first, so that the others have less to do.
  std::vector<int> order;
  std::vector<int> extents;
  for (int d = 0; d < count(factors); ++d) {
    extents.push_back(static_cast<int>(factors[d].cols()));
    const bool is_identity = factors[d].rows() == factors[d].cols() && factors[d].isIdentity(0);
    if (!is_identity) order.push_back(d);
  }
  if (order.empty()) order.push_back(0);
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) {
    return factors[a].rows() - factors[a].cols() < factors[b].rows() - factors[b].cols();
  });
  for (const int d : order) {
    int before = 1;
    int after = 1;
    for (int other = 0; other < count(factors); ++other)
      (other < d ? before : after) *= other == d ? 1 : extents[other];
    forward.emplace_back(factors[d], before, after);
    backward.insert(backward.begin(), forward.back().transposed());
    extents[d] = static_cast<int>(factors[d].rows());
  }
}

Tabulation::Tabulation(const Element& element, const Rule& rule) : points_(rule.size()) {
  if (is_simplex(element.shape())) {
    Part& whole = parts_.emplace_back(Part{0, element.size(), 0, Product({element.table(0, rule)}), {}});
    for (int jet = 1; jet <= element.dimension(); ++jet)
      whole.derivatives.push_back({jet, false, Product({element.table(jet, rule)})});
    return;
  }
  const bool is_flux = element.family() == Family::raviart_thomas;
  for (int k = 0; k < count(element.parts()); ++k) {
    const int value_jet = is_flux ? 1 + k : 0;
    const Element::Term values = element.terms(value_jet, rule)[0];
    Part part{values.offset, element.size() / count(element.parts()), value_jet, Product(values.factors), {}};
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
      part.derivatives.push_back({jet, from_values, Product(factors)});
    }
    parts_.push_back(std::move(part));
  }
}

void Tabulation::apply(const std::vector<Sweep>& sweeps, const Pack* in, Pack* out, bool add) {
  for (int k = 0; k + 1 < count(sweeps); ++k) {
    std::vector<Pack>& between = scratch_[k % 2];
    if (count(between) < sweeps[k].output_size()) between.resize(sweeps[k].output_size());
    sweeps[k].set(in, between.data());
    in = between.data();
  }
  add ? sweeps.back().add(in, out) : sweeps.back().set(in, out);
}

void Tabulation::interpolate(const Pack* coefficients, Pack* jets, unsigned mask) {
  unsigned written = 0;
  for (const Part& part : parts_) {
    Pack* values = jets + part.value_jet * points_;
    const auto need_values = [&] {
      if (!has(written, part.value_jet))
        apply(part.values.forward, coefficients + part.offset, values, false);
      written |= 1U << part.value_jet;
    };
    if (has(mask, part.value_jet)) need_values();
    for (const Derivative& derivative : part.derivatives) {
      if (!has(mask, derivative.jet)) continue;
      if (derivative.from_values) need_values();
      apply(derivative.product.forward, derivative.from_values ? values : coefficients + part.offset,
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
      apply(derivative.product.backward, jets + derivative.jet * points_,
            derivative.from_values ? values : out, started);
      started = true;
    }
    if (has_values) apply(part.values.backward, values, out, has_result);
    if (!has_values && !has_result) std::fill_n(out, part.size, Pack{});
  }
}

}  // namespace lsfem
