#include "lsfem/tensor.hpp"

#include "api/posing.hpp"

namespace lsfem {
namespace {

template <class Row>
Tensor make_tensor(const Row& row) {
  return Tensor({row(0), row(1), row(2)});
}

int checked_row(int index) {
  if (index < 0 || index > 2) throw input_error("a tensor has the rows 0, 1 and 2, but no {}", index);
  return index;
}

}  // namespace

Vector Tensor::operator[](int index) const& { return rows_[checked_row(index)]; }
Vector& Tensor::operator[](int index) & { return rows_[checked_row(index)]; }

Tensor identity() {
  Tensor result;
  for (int d = 0; d < 3; ++d)
    result[d][d] = Access::scalar(Expression::variable(detail::physical::has_direction(d)));
  for (int d = 0; d < 2; ++d)
    result[2][2] += Access::scalar(Expression::variable(detail::physical::is_radial(d)));
  return result;
}

Tensor outer(const Vector& a, const Vector& b) {
  return make_tensor([&](int i) { return a[i] * b; });
}
Tensor transpose(const Tensor& a) {
  return make_tensor([&](int i) { return Vector(a[0][i], a[1][i], a[2][i]); });
}
Scalar trace(const Tensor& a) { return a[0][0] + a[1][1] + a[2][2]; }

Tensor operator+(const Tensor& a, const Tensor& b) {
  return make_tensor([&](int i) { return a[i] + b[i]; });
}
Tensor operator-(const Tensor& a, const Tensor& b) {
  return make_tensor([&](int i) { return a[i] - b[i]; });
}
Tensor operator*(const Scalar& factor, const Tensor& a) {
  return make_tensor([&](int i) { return factor * a[i]; });
}
Vector operator*(const Tensor& a, const Vector& b) { return {dot(a[0], b), dot(a[1], b), dot(a[2], b)}; }
Tensor operator*(const Tensor& a, const Tensor& b) {
  return make_tensor([&](int i) { return transpose(b) * a[i]; });
}
Scalar dot(const Tensor& a, const Tensor& b) { return dot(a[0], b[0]) + dot(a[1], b[1]) + dot(a[2], b[2]); }

Tensor grad(const Vector& a) {
  Tensor result = make_tensor([&](int i) { return grad(a[i]); });
  for (int d = 0; d < 2; ++d)
    result[2][2] += Access::scalar(detail::physical::hoop(d)) * a[d];  // around an axis
  return result;
}

Vector div(const Tensor& a) { return {div(a[0]), div(a[1]), div(a[2])}; }

}  // namespace lsfem
