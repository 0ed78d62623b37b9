#include "laws/system.hpp"

#include "system/physical.hpp"

namespace lsfem::detail::laws {

Expression value_of(int block) { return physical::Jet{block, false, 0}.variable(); }

VectorExpression gradient_of(int block) {
  VectorExpression gradient;
  for (int d = 0; d < 3; ++d) gradient[d] = physical::Jet{block, false, 1 + d}.variable();
  return gradient;
}

Law Law::transformed(const std::function<Expression(const Expression&)>& change) const {
  Law law = *this;
  for (VectorExpression* vector : {law.flux.data(), &law.flux[1], &law.flux[2], &law.source, &law.velocity}) {
    for (Expression& component : *vector) component = change(component);
  }
  law.capacity = change(capacity);
  return law;
}

Expression Law::net_source(int row) const {
  return source[row] - dot(velocity, gradient_of(block + row)) -
         capacity * physical::rate(value_of(block + row)) +
         (is_vector ? physical::hoop(row) * flux[2][2] : 0);
}

Expression Law::stiffness(int dimension) const {
  const auto slope = [&](int direction, int component, int along) {
    return -derivative(flux[0][direction], physical::Jet{block + component, false, 1 + along}.number());
  };
  if (rows > 1) return slope(1, 0, 1) + slope(1, 1, 0);
  Expression sum;
  bool is_isotropic = true;
  for (int d = 0; d < dimension; ++d) {
    sum += slope(d, 0, d);
    is_isotropic &= are_alike(slope(d, 0, d), slope(0, 0, 0));
  }
  return is_isotropic ? slope(0, 0, 0) : sum / dimension;
}

VectorExpression Law::drift(int row) const {
  VectorExpression sum = velocity;
  for (int d = 0; d < 3 && !is_vector; ++d) {
    const Expression slope = derivative(flux[row][d], physical::Jet{block + row, false, 0}.number());
    // What a conductivity that depends on U adds goes with the gradient, and needs no upwinding.
    sum[d] += substitute(slope, [&](int number) {
      const auto jet = physical::jet_of(number);
      return jet && jet->is_derivative() && has_block(jet->block) ? std::optional<Expression>(0)
                                                                  : std::nullopt;
    });
  }
  return sum;
}

Expression Law::reaction(int row) const {
  return -derivative(source[row], physical::Jet{block + row, false, 0}.number());
}

int System::law_of(int block) const {
  for (const Pressure& pressure : pressures) block = pressure.block == block ? pressure.vector : block;
  return static_cast<int>(std::ranges::find_if(laws, [&](const Law& law) { return law.has_block(block); }) -
                          laws.begin());
}

const Pressure* System::pressure_of(const Law& law) const {
  const auto found = std::ranges::find(pressures, law.block, &Pressure::vector);
  return found == pressures.end() ? nullptr : &*found;
}

}  // namespace lsfem::detail::laws
