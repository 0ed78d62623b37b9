#pragma once

#include <span>
#include <string>

namespace lsfem::detail {

/// An approximate inverse of a Jacobian, on this rank's own unknowns. Vectors are zero where unknowns
/// are fixed.
class Preconditioner {
 public:
  Preconditioner() = default;
  Preconditioner(const Preconditioner&) = delete;
  Preconditioner& operator=(const Preconditioner&) = delete;
  virtual ~Preconditioner() = default;

  [[nodiscard]] virtual std::string name() const = 0;
  /// Follows a new linearisation. Collective.
  virtual void update() = 0;
  /// Collective.
  virtual void apply(std::span<const double> residual, std::span<double> correction) = 0;
};

}  // namespace lsfem::detail
