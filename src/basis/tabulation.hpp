#pragma once

#include <optional>
#include <vector>

#include "basis/element.hpp"
#include "basis/sweep.hpp"

namespace lsfem {

/// The map B from an element's coefficients to its jets at the points of a rule, and its transpose,
/// by sum factorisation or, on simplices, by dense matrices. Jets are stored one after the other, each with a
/// Pack for every point. In a `mask`, bit k stands for jet k.
class Tabulation {
 public:
  Tabulation(const Element& element, const Rule& rule);

  /// jets = B coefficients. Jets outside the mask may be overwritten.
  void interpolate(const Pack* coefficients, Pack* jets, unsigned mask);
  /// coefficients = B^T jets, where jets outside the mask count as zero. All jets may be overwritten.
  void integrate(Pack* jets, Pack* coefficients, unsigned mask);

 private:
  /// A Kronecker product as one sweep per direction, and its transpose.
  struct Product {
    explicit Product(const std::vector<Matrix>& factors);
    std::vector<Sweep> forward;
    std::vector<Sweep> backward;
  };

  /// Derivatives start from the values at the points if these determine the polynomial, and else
  /// from the coefficients.
  struct Derivative {
    int jet;
    bool from_values;
    Product product;
  };

  struct Part {
    int offset;
    int size;
    int value_jet;
    Product values;
    std::vector<Derivative> derivatives;
  };

  void apply(const std::vector<Sweep>& sweeps, const Pack* in, Pack* out, bool add);

  int points_;
  std::vector<Part> parts_;
  std::array<std::vector<Pack>, 2> scratch_;
};

}  // namespace lsfem
