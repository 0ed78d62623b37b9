// Sessions, meshes and the parts of their boundaries.
#pragma once

#include <mpi.h>

#include <memory>
#include <string>
#include <vector>

#include "lsfem/quantity.hpp"

namespace lsfem::detail {
class Session;
struct MeshState;
}  // namespace lsfem::detail

#pragma GCC visibility push(default)
namespace lsfem {

/// Starts MPI and PETSc unless the program has. What it started ends with the last session, mesh, system or
/// solution. Creating and destroying any of these is collective. Once the program has ended MPI or PETSc,
/// they may still be destroyed, but collective calls throw.
class Session {
 public:
  /// On all ranks, or on `PETSC_COMM_WORLD` if the program has set that. If it starts PETSc, the arguments
  /// become PETSc's options.
  Session(int argc, char** argv);
  explicit Session() : Session(0, nullptr) {}
  /// On the ranks of a communicator; the others do not call. Throws for `MPI_COMM_NULL`.
  Session(int argc, char** argv, MPI_Comm communicator);
  explicit Session(MPI_Comm communicator) : Session(0, nullptr, communicator) {}

  [[nodiscard]] int rank() const;

 private:
  friend detail::Access;
  std::shared_ptr<const detail::Session> state_;
};

/// Its sides are the boundaries xmin, xmax, ymin, ...
struct Box {
  std::vector<int> cells = {4, 4};  // in each of 1 to 3 directions
  Point lower = {0, 0, 0};
  Point upper = {1, 1, 1};
  bool simplices = false;
  /// Where each point goes, as a function of `position()` for each direction; for a graded or a curved box.
  std::vector<Scalar> map = {};
  int map_degree = 1;  // that it is interpolated with
};

/// A part of the boundary, by the name or number that the mesh has for it, such as "inlet" or "3", or a list
/// of them. An empty list throws.
class Boundary {
 public:
  static Boundary all();
  Boundary(const char* name) : names_{name} {}
  Boundary(const std::string& name) : names_{name} {}
  Boundary(std::vector<std::string> names);
  Boundary(std::initializer_list<std::string> names) : Boundary(std::vector<std::string>(names)) {}
  Boundary(int) = delete;  // it would pass for a weight

 private:
  friend detail::Access;
  std::vector<std::string> names_;  // none for all
  std::vector<std::string> excluded_;
};

/// Cells that are partitioned among a session's ranks. It never changes, and copies share it. All but
/// `dimension` is collective.
class Mesh {
 public:
  static Mesh box(const Session& session, const Box& box = {});
  /// A Gmsh mesh, or a GeoPDEs geometry with four cells on each knot span, whose fields are splines. By the
  /// name's ending also STEP, .geo, Abaqus, MED, Medit, VTU or XDMF, which need the Python package.
  static Mesh read(const Session& session, const std::string& path);
  /// A STEP or .geo file, in curved cells of at most this size.
  static Mesh read(const Session& session, const std::string& path, double cell_size);

  /// Of the space that it lies in, which for a curve or surface is more than its own.
  [[nodiscard]] int dimension() const;
  /// With every cell halved so many times.
  [[nodiscard]] Mesh refined(int times = 1) const;
  /// With the cells halved whose centre passes a test, and as many others as the mesh needs to stay valid.
  /// The test may hold the position and fields of solutions. Throws for splines and NURBS geometries.
  [[nodiscard]] Mesh refined(const Scalar& where) const;
  /// The same with a mark for each of the `cell_centres`.
  [[nodiscard]] Mesh refined(const std::vector<bool>& marks) const;
  /// Of the cells of all ranks. Their order may depend on the number of ranks.
  [[nodiscard]] std::vector<Point> cell_centres() const;
  /// With a name for the boundary facets whose centre passes a test of the position.
  [[nodiscard]] Mesh with_boundary(const std::string& name, const Scalar& test) const;
  /// The cells of these regions alone. Inner groups on their outside become boundaries.
  [[nodiscard]] Mesh subdomain(const std::vector<std::string>& regions) const;
  /// With the coordinates multiplied.
  [[nodiscard]] Mesh scaled(double factor) const;
  /// A 2D mesh as the section of a body of revolution about the x (0) or y (1) axis. Integrals, `div` and
  /// `curl` are then the body's, and component 2 of a vector points around the axis.
  [[nodiscard]] Mesh axisymmetric(int axis) const;
  /// With two boundaries joined, which a shift or a rotation maps onto each other.
  [[nodiscard]] Mesh periodic(const std::string& first, const std::string& second) const;

 private:
  friend detail::Access;
  Mesh() = default;
  std::shared_ptr<const detail::MeshState> state_;
};

}  // namespace lsfem
#pragma GCC visibility pop
