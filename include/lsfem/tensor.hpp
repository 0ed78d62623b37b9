// Tensors of second order. <lsfem/lsfem.hpp> leaves this header out, so that a program's own `Tensor`,
// `trace` or `grad` of a vector keeps its meaning.
#pragma once

#include "lsfem/system.hpp"

#pragma GCC visibility push(default)
namespace lsfem {

/// Three rows of three components, in any dimension.
class System::Tensor {
 public:
  Tensor() = default;
  explicit Tensor(const std::array<Vector, 3>& rows) : rows_(rows) {}

  /// A row. Throws unless the index is 0, 1 or 2.
  [[nodiscard]] Vector operator[](int index) const&;
  [[nodiscard]] Vector& operator[](int index) &;

 private:
  std::array<Vector, 3> rows_;
};

using Tensor = System::Tensor;

struct System::VectorBalance {
  Tensor flux = {};  // row i is that of component i
  Vector source = {};
  Vector velocity = {};
  Scalar capacity = 1;
  std::string name = {};
  bool shows_flux = true;
};

/// Of the mesh's dimension, which is so its trace; for a body of revolution, of three.
Tensor identity();
/// The entries a_i b_j.
Tensor outer(const Vector& a, const Vector& b);
Tensor transpose(const Tensor& a);
Scalar trace(const Tensor& a);

Tensor operator+(const Tensor& a, const Tensor& b);
Tensor operator*(const Scalar& factor, const Tensor& a);
inline Tensor operator*(const Tensor& a, const Scalar& factor) { return factor * a; }
inline Tensor operator/(const Tensor& a, const Scalar& divisor) { return (1 / divisor) * a; }
Tensor operator-(const Tensor& a, const Tensor& b);
inline Tensor operator-(const Tensor& a) { return Tensor() - a; }
Vector operator*(const Tensor& a, const Vector& b);
Tensor operator*(const Tensor& a, const Tensor& b);
/// The sum of a_ij b_ij.
Scalar dot(const Tensor& a, const Tensor& b);

inline Tensor sym(const Tensor& a) { return (a + transpose(a)) / 2; }
inline Tensor skew(const Tensor& a) { return (a - transpose(a)) / 2; }
/// Without its trace, in the mesh's dimension.
inline Tensor dev(const Tensor& a) { return a - trace(a) / trace(identity()) * identity(); }

/// Row i is the gradient of component i.
Tensor grad(const Vector& a);
/// Component i is the divergence of row i.
Vector div(const Tensor& a);

}  // namespace lsfem
#pragma GCC visibility pop
