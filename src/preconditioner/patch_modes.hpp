// The model of one patch in the eigenmodes of its axes: its Schur complement on the interfaces, the inverse
// of that, and the elimination of the interior. With n functions along an axis, each takes O(n^d) operations.
//
// An axis has the basis T of its Dirichlet modes and, at each interface, the last spline made orthogonal to
// them. In it M = I, and K is diagonal but for the rows and columns of the interfaces. So an interior mode
// couples only to the one mode of each face that has the same indices along that face.
#pragma once

#include <array>
#include <vector>

#include "preconditioner/axis_transform.hpp"
#include "preconditioner/patch_model.hpp"

namespace lsfem::detail {

/// What becomes of the dofs on a side of a patch.
enum class SideRole { free, fixed, interface };

/// The grid has three axes; in 2D the middle one has a single function. A trace has the values of each
/// interface in turn, so those on an edge occur twice. In a solution such copies are equal, and in a load
/// they add up. Nothing here is collective.
class PatchModes {
 public:
  using Roles = std::array<SideRole, most_facets>;
  /// Some lines along the last axis, as `GridTransform` has them: a row for each.
  struct Lines {
    GlobalIndex first = 0;
    Matrix modes;
  };

  PatchModes(const Space& space, int patch, const PatchModel& model, const Roles& roles);

  /// T for each direction of the mesh.
  [[nodiscard]] std::vector<const AxisTransform*> factors() const;
  [[nodiscard]] int trace_size() const { return trace_size_; }
  /// For each entry of a trace, its side's `PatchModel::impedance`.
  [[nodiscard]] Vector impedances() const;
  /// The entries of a trace that belong to a function, which is given by its place in the mesh's directions.
  [[nodiscard]] std::vector<int> trace_entries(std::array<int, 3> at) const;

  /// S times a trace.
  [[nodiscard]] Vector schur_complement(const Vector& trace) const;
  /// S^-1 times a load, with a small reaction added.
  [[nodiscard]] Vector solve_neumann(const Vector& load) const;
  /// What these lines of T^T r add to the load on the interfaces when the interior is eliminated.
  [[nodiscard]] Vector condense(const Lines& lines) const;
  /// Turns lines of T^T r into the modes of the solution that has this trace.
  void extend(const Vector& trace, Lines& lines) const;

 private:
  /// Square matrices on an axis. Eigenvalues are infinite where there is no mode.
  struct Modes {
    Matrix to_modal;  // of a face's values along this axis
    Matrix coupling;  // of each mode to each end
    Vector eigenvalues;
  };
  struct Direction {
    Direction();
    Direction(const SplineLine& line, int degree, const PatchModel::Line& model,
              std::array<SideRole, 2> roles);

    [[nodiscard]] int size() const { return static_cast<int>(stiffness.rows()); }

    AxisTransform basis;  // T
    Matrix stiffness;     // T^T K T
    Modes dirichlet;      // by T^-1
    Modes neumann;        // by the transpose of the eigenvectors
    Vector is_interface;  // 1 or 0 for each function
  };
  /// Its values are a matrix, with the later of its axes along the columns.
  struct Face {
    int axis;
    int end;
    int layer;  // the function across it
    int row_axis;
    int column_axis;
    int offset;
    double impedance;
    Matrix shares;  // the inverse of the number of faces that have each entry
  };
  using Faces = std::vector<Matrix>;
  using Kind = Modes Direction::*;

  [[nodiscard]] double end_scale(const Face& face, Kind kind) const;
  [[nodiscard]] Faces to_modal(const Vector& trace, Kind kind) const;
  /// The transpose of `to_modal`.
  [[nodiscard]] Vector from_modal(const Faces& faces, Kind kind) const;
  [[nodiscard]] Faces zero_faces() const;
  /// On line (i, j): adds what the faces couple to it; divides by the eigenvalues; adds its coupling to
  /// faces.
  void spread(const Faces& faces, Kind kind, int i, int j, Vector& line) const;
  void divide(Kind kind, int i, int j, Vector& line) const;
  void collect(const Vector& line, Kind kind, int i, int j, Faces& faces) const;
  /// C^T Lambda^-1 C, for the coupling C of the faces to all modes.
  [[nodiscard]] Faces through_volume(const Faces& faces, Kind kind) const;
  /// Visits each entry of each face that lies on these lines, with the mode there.
  template <class SomeLines, class Visit>
  void for_each_on_faces(SomeLines& lines, const Visit& visit) const;

  int dimension_;
  std::array<Direction, 3> axes_;
  std::vector<Face> faces_;
  int trace_size_ = 0;
  double reaction_;
  double shift_ = HUGE_VAL;
};

}  // namespace lsfem::detail
