// The elementary operations that an expression graph is made of, and their values on plain numbers.
#pragma once

#include <array>
#include <cstdint>

namespace lsfem::detail {

/// Comparisons give 1 or 0; `select` gives its second argument where the first is not 0, else its third.
/// `call` passes three coordinates to the expression's own function, and `look_up` its arguments to a table.
/// `hold` is its argument, with the derivative 0.
// clang-format off
enum class Operation : std::uint8_t {
  constant, variable,
  negate, abs, sign, floor, sqrt, exp, log, erf, sin, cos, tan, asin, acos, atan, sinh, cosh, tanh,
  asinh, acosh, atanh, hold,
  add, subtract, multiply, divide, power, atan2, min, max, less, less_equal, equal, select, call,
  look_up
};
// clang-format on

/// What users write for the operations from `abs` to `atanh`.
inline constexpr std::array function_names = {"abs",  "sign", "floor", "sqrt",  "exp",  "log",  "erf",
                                              "sin",  "cos",  "tan",   "asin",  "acos", "atan", "sinh",
                                              "cosh", "tanh", "asinh", "acosh", "atanh"};

constexpr int arity(Operation operation) {
  if (operation < Operation::negate) return 0;
  if (operation < Operation::add) return 1;
  return operation < Operation::select ? 2 : 3;
}

/// The operation on numbers. Arguments beyond its arity are ignored.
double apply(Operation operation, double a, double b, double c);

}  // namespace lsfem::detail
