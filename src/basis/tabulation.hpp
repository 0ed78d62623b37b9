// Tabulation of shape functions at quadrature points, as an operator on a batch of cells. It is the B of the
// matrix-free product B^T D B: from a cell's dofs to values and reference gradients or divergences.
#pragma once

#include <optional>
#include <vector>

#include "basis/element.hpp"
#include "basis/kronecker_map.hpp"

namespace lsfem::detail {

/// Of the jets of a block: the gradient in H1, or the divergence in H(div).
inline bool is_derivative(Family family, int jet) { return (family == Family::lagrange) == (jet > 0); }

/// The map B from an element's coefficients to its jets at the points of a rule, and its transpose,
/// by sum factorisation as far as the shape allows, and else by dense matrices. Jets are stored one after the
/// other, each with a Pack for every point. In a `mask`, bit k stands for jet k.
class Tabulation {
 public:
  /// With a `modal_degree`, which is for simplices, the coefficients of the orthonormal polynomials up to it
  /// stand in for the values at the points. A derivative then has those below the element's degree alone.
  Tabulation(const Element& element, const Rule& rule, std::optional<int> modal_degree = {});

  [[nodiscard]] int points() const { return points_; }

  /// jets = B coefficients. Jets outside the mask may be overwritten.
  void interpolate(const Pack* coefficients, Pack* jets, unsigned mask);
  /// coefficients = B^T jets, where jets outside the mask count as zero. All jets may be overwritten.
  void integrate(Pack* jets, Pack* coefficients, unsigned mask);

 private:
  /// Derivatives start from the values at the points if these determine the polynomial, and else
  /// from the coefficients.
  struct Derivative {
    int jet;
    bool from_values;
    KroneckerMap product;
  };

  struct Part {
    int offset;
    int size;
    int value_jet;
    KroneckerMap values;
    std::vector<Derivative> derivatives;
  };

  int points_;
  std::vector<Part> parts_;
};

}  // namespace lsfem::detail
