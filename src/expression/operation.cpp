#include "expression/operation.hpp"

#include <cmath>

namespace lsfem::detail {

double apply(Operation operation, double a, double b, double c) {
  switch (operation) {
    case Operation::constant:
    case Operation::variable:
    case Operation::hold:
    case Operation::look_up:
    case Operation::call: break;
    case Operation::negate: return -a;
    case Operation::abs: return std::abs(a);
    case Operation::sign: return a == 0 ? 0 : std::copysign(1.0, a);
    case Operation::floor: return std::floor(a);
    case Operation::sqrt: return std::sqrt(a);
    case Operation::exp: return std::exp(a);
    case Operation::log: return std::log(a);
    case Operation::erf: return std::erf(a);
    case Operation::sin: return std::sin(a);
    case Operation::cos: return std::cos(a);
    case Operation::tan: return std::tan(a);
    case Operation::asin: return std::asin(a);
    case Operation::acos: return std::acos(a);
    case Operation::atan: return std::atan(a);
    case Operation::sinh: return std::sinh(a);
    case Operation::cosh: return std::cosh(a);
    case Operation::tanh: return std::tanh(a);
    case Operation::asinh: return std::asinh(a);
    case Operation::acosh: return std::acosh(a);
    case Operation::atanh: return std::atanh(a);
    case Operation::add: return a + b;
    case Operation::subtract: return a - b;
    case Operation::multiply: return a * b;
    case Operation::divide: return a / b;
    case Operation::power: return std::pow(a, b);
    case Operation::atan2: return std::atan2(a, b);
    case Operation::min: return a < b || std::isnan(a) ? a : b;
    case Operation::max: return a > b || std::isnan(a) ? a : b;
    case Operation::less: return a < b ? 1 : 0;
    case Operation::less_equal: return a <= b ? 1 : 0;
    case Operation::equal: return a == b ? 1 : 0;
    case Operation::select: return a != 0 ? b : c;
  }
  return a;
}

}  // namespace lsfem::detail
