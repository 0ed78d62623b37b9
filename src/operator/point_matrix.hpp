// A small sparse matrix at each quadrature point of a batch, as the D of B^T D B is.
#pragma once

#include "base/numeric.hpp"
#include "system/integrand.hpp"

namespace lsfem::detail {

/// It acts on arrays with entry k at point q in [k * points + q].
struct PointMatrix {
  struct Term {
    bool operator==(const Term&) const = default;

    int row;
    int column;
    int offset;  // in `values`
    bool uniform;
  };

  /// Copies the values of the coefficients that do not vanish, and each column only once.
  static PointMatrix from(const std::vector<Coefficient>& coefficients, std::span<const Column> columns,
                          int points);

  /// In every bit.
  bool operator==(const PointMatrix& other) const;
  [[nodiscard]] Column column(const Term& term) const { return {&values[term.offset], term.uniform}; }

  std::vector<Term> terms;
  std::vector<Pack> values;
};

}  // namespace lsfem::detail
