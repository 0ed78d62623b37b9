// Scalars and vectors that record their arithmetic, from which equations are written.
#pragma once

#include <array>
#include <functional>
#include <memory>

namespace lsfem::detail {
struct Access;
struct Quantity;
}  // namespace lsfem::detail

#pragma GCC visibility push(default)
namespace lsfem {

/// Coordinates beyond the mesh's dimension are zero.
using Point = std::array<double, 3>;

/// A real function of the position and of a system's fields. Arithmetic on it is recorded, and later
/// differentiated and evaluated, so code that is written for any scalar type works with it.
class Scalar {
 public:
  Scalar(double value = 0);

  /// The derivative in time, by the chain rule; zero in a steady solve. Write `dt(u)` without `lsfem::`: as a
  /// friend, it takes the name from no variable of a program.
  friend Scalar dt(const Scalar& a);

 private:
  friend detail::Access;
  std::shared_ptr<const detail::Quantity> quantity_;
};

/// Three components, in any dimension.
class Vector {
 public:
  Vector() = default;
  Vector(const Scalar& x, const Scalar& y, const Scalar& z = 0) : components_{x, y, z} {}

  /// Throws unless the index is 0, 1 or 2.
  [[nodiscard]] Scalar operator[](int index) const&;
  [[nodiscard]] Scalar& operator[](int index) &;

  friend Vector dt(const Vector& a) { return {dt(a[0]), dt(a[1]), dt(a[2])}; }

 private:
  std::array<Scalar, 3> components_;
};

Vector position();
/// Outward and of length 1; for conditions and integrals on the boundary.
Vector normal();
/// Data that cannot be recorded, such as another code's. Any rank calls `value` at any point of its cells. It
/// has no derivative, and must not call lsfem. If it throws, that counts as a value that is not a number.
Scalar function(std::function<double(const Point&)> value);

Scalar operator-(const Scalar& a);
Scalar operator+(const Scalar& a, const Scalar& b);
Scalar operator-(const Scalar& a, const Scalar& b);
Scalar operator*(const Scalar& a, const Scalar& b);
Scalar operator/(const Scalar& a, const Scalar& b);
inline Scalar& operator+=(Scalar& a, const Scalar& b) { return a = a + b; }
inline Scalar& operator-=(Scalar& a, const Scalar& b) { return a = a - b; }
inline Scalar& operator*=(Scalar& a, const Scalar& b) { return a = a * b; }
inline Scalar& operator/=(Scalar& a, const Scalar& b) { return a = a / b; }

/// Tests are 1 where they hold, and else 0. They do not chain: write `0 < x && x < 1`.
Scalar operator<(const Scalar& a, const Scalar& b);
Scalar operator<=(const Scalar& a, const Scalar& b);
inline Scalar operator>(const Scalar& a, const Scalar& b) { return b < a; }
inline Scalar operator>=(const Scalar& a, const Scalar& b) { return b <= a; }
Scalar operator!(const Scalar& a);
Scalar operator&&(const Scalar& a, const Scalar& b);
Scalar operator||(const Scalar& a, const Scalar& b);
/// `a` where `test` is not zero, and else `b`.
Scalar where(const Scalar& test, const Scalar& a, const Scalar& b);

Scalar abs(const Scalar& a);
Scalar sqrt(const Scalar& a);
Scalar exp(const Scalar& a);
Scalar log(const Scalar& a);
Scalar erf(const Scalar& a);
Scalar floor(const Scalar& a);
/// The remainder of a / b, with the sign of b.
Scalar mod(const Scalar& a, const Scalar& b);
Scalar sin(const Scalar& a);
Scalar cos(const Scalar& a);
Scalar tan(const Scalar& a);
Scalar asin(const Scalar& a);
Scalar acos(const Scalar& a);
Scalar atan(const Scalar& a);
Scalar sinh(const Scalar& a);
Scalar cosh(const Scalar& a);
Scalar tanh(const Scalar& a);
Scalar atan2(const Scalar& y, const Scalar& x);
Scalar pow(const Scalar& base, const Scalar& exponent);
Scalar min(const Scalar& a, const Scalar& b);
Scalar max(const Scalar& a, const Scalar& b);

Vector operator-(const Vector& a);
Vector operator+(const Vector& a, const Vector& b);
Vector operator-(const Vector& a, const Vector& b);
Vector operator*(const Scalar& factor, const Vector& a);
Vector operator*(const Vector& a, const Scalar& factor);
Vector operator/(const Vector& a, const Scalar& divisor);
inline Vector& operator+=(Vector& a, const Vector& b) { return a = a + b; }
inline Vector& operator-=(Vector& a, const Vector& b) { return a = a - b; }
Scalar dot(const Vector& a, const Vector& b);
Vector cross(const Vector& a, const Vector& b);

/// Exact derivatives, by the chain rule. They throw where that needs a derivative that a field lacks: a
/// second one, or any but the divergence of a field in H(div).
Vector grad(const Scalar& a);
Scalar div(const Vector& a);
/// In 2D, the curl of a vector is component 2, and that of a scalar s is `curl({0, 0, s})`.
Vector curl(const Vector& a);

}  // namespace lsfem
#pragma GCC visibility pop
