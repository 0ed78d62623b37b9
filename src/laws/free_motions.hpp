// The null space of a balance law: the shifts and rotations of each body that neither the equations nor the
// conditions resist. For a scalar it is the level. A solution exists if the load does no work on these
// motions. lsfem then pins one dof for each, and afterwards takes the motions out of the solution.
#pragma once

#include "laws/form.hpp"
#include "laws/supports.hpp"
#include "mesh/bodies.hpp"

namespace lsfem::detail::laws {

/// Everything here is collective.
class FreeMotions {
 public:
  /// Of one of the form's laws. `supported` has the entities of each support.
  FreeMotions(const Form& form, int law, const Bodies& bodies,
              const std::vector<std::vector<CellEntity>>& supported, const DiscreteProblem& discrete);

  [[nodiscard]] int size() const { return static_cast<int>(free_.cols()); }
  /// Whether the load is known before the solve.
  [[nodiscard]] bool has_given_load(const Form& form) const;
  /// Refuses a load that does not balance. The rest that the quadrature leaves goes into the form's `relief`,
  /// so that the pins carry no force.
  void balance(Form& form, const LocalVector& state) const;
  void pin(FixedValues& fixed) const;
  /// Makes a state orthogonal to the motions in L2.
  void remove_from(const Form& form, LocalVector& state) const;

 private:
  /// A column for each of a body's motions, at a point.
  [[nodiscard]] Matrix motions_at(int body, const Point& x) const;
  /// The combination with these coefficients of a body's motions, or of all bodies'.
  [[nodiscard]] VectorExpression motion(int body, const Vector& coefficients) const;
  [[nodiscard]] VectorExpression motion(const Vector& coefficients) const;
  /// The integrals of a field times each motion of each body; and then of its length, on each body.
  [[nodiscard]] std::pair<Vector, Vector> moments(const VectorExpression& field, const Sides& sides,
                                                  const LocalVector& state) const;
  /// The coefficients of the free motion that has these moments.
  [[nodiscard]] Vector with_moments(const Vector& wanted) const;
  [[nodiscard]] std::string words_for(const Vector& coefficients) const;

  void choose_candidates(const Form& form, const Law& law);
  /// Calls `visit(body, x, values)` at the points of these sides.
  void for_points(const std::vector<Side>& sides, std::vector<Expression> quantities,
                  const std::function<void(int, const Point&, const Vector&)>& visit) const;
  /// The sum of r^T r over the linear conditions r on the coefficients that the supports and joints make.
  [[nodiscard]] Matrix held_by(const Form& form, const Law& law,
                               const std::vector<std::vector<CellEntity>>& supported) const;
  void add_joints(Matrix& gram) const;
  void keep_sliding(const Form& form);

  const DiscreteProblem& discrete_;
  const Mesh& mesh_ = discrete_.domain().mesh;
  const Bodies& bodies_;
  int law_;
  int block_;
  int rows_;
  std::vector<int> shifts_;  // the directions
  std::vector<int> turns_;   // the axes
  int each_ = 0;             // the motions of one body
  std::vector<Point> centres_;
  std::vector<double> lengths_;
  Matrix free_;  // an orthonormal basis of the coefficients, body by body
  Matrix mass_;  // of all the motions
};

}  // namespace lsfem::detail::laws
