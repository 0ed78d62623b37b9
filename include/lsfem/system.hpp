#pragma once

#include <memory>
#include <optional>
#include <string>

#include "lsfem/mesh.hpp"
#include "lsfem/quantity.hpp"
#include "lsfem/solution.hpp"

namespace lsfem::detail {
struct SystemState;
}

#pragma GCC visibility push(default)
namespace lsfem {

/// Where a vector field lives: with every component continuous, or only the normal one (Raviart-Thomas).
enum class Space { h1, hdiv };

struct SolveOptions {
  int degree = 4;
  /// Newton's first guess for the fields in H1 whose names it has too; from any mesh of the same domain.
  std::optional<Solution> start = {};
};

/// First-order equations in named fields, whose residuals are minimised. All ranks make the same calls.
/// A `boundary` is a name or number that the mesh has, or "" for all of it.
class System {
 public:
  explicit System(const Mesh& mesh);
  System(System&&) noexcept;
  System& operator=(System&&) noexcept;
  ~System();

  [[nodiscard]] int dimension() const;

  /// A new field. Its name has letters, digits and underscores.
  Scalar scalar(const std::string& name);
  Vector vector(const std::string& name, Space space);

  /// Data in the syntax of the drivers' options, such as "exp(x)*sin(pi*y)".
  [[nodiscard]] Scalar expression(const std::string& text) const;
  /// The value of one of the `Program::options`, under `run`.
  [[nodiscard]] Scalar option(const std::string& name) const;
  /// 1 in the mesh's region of this name or number, and else 0.
  [[nodiscard]] Scalar region(const std::string& name) const;

  /// Adds the equation residual = 0. Its square counts with the `weight`, which must be positive. If no
  /// equation has a weight, they get weights that make the solution independent of units; else it is 1.
  void equation(const Scalar& residual, const std::optional<Scalar>& weight = {});
  void equation(const Vector& residual, const std::optional<Scalar>& weight = {});
  /// The same on a boundary.
  void boundary_equation(const Scalar& residual, const std::string& boundary,
                         const std::optional<Scalar>& weight = {});

  /// Prescribes a field in H1, or one component of it. Where calls overlap, the later one holds.
  void fix(const Scalar& field, const Scalar& value, const std::string& boundary = "");
  void fix(const Vector& field, const Vector& value, const std::string& boundary = "");
  /// Prescribes the outward component of a vector field.
  void fix_normal(const Vector& field, const Scalar& value, const std::string& boundary = "");

  /// Newton's first guess for a field in H1, or one component. Without it, fixed values are extended
  /// smoothly.
  void guess(const Scalar& field, const Scalar& value);

  /// A known solution, against which `run` measures errors and rates.
  void exact(const Scalar& field, const Scalar& value);
  void exact(const Vector& field, const Vector& value);
  /// An integral for `run` to report: over the domain, or over a boundary.
  void report(const std::string& name, const Scalar& integrand);
  void report(const std::string& name, const Scalar& integrand, const std::string& boundary);

  /// A field that occurs only through its derivatives, and is fixed nowhere, gets mean zero. PETSc's -ksp_*,
  /// -pc_* and -snes_* options apply. Throws rather than return what is no solution. Collective.
  [[nodiscard]] Solution solve(const SolveOptions& options = {}) const;

 private:
  friend detail::Access;
  System();
  std::unique_ptr<detail::SystemState> state_;
};

}  // namespace lsfem
#pragma GCC visibility pop
