// A system of PDEs with its boundary conditions: balance laws, or first-order equations whose solution
// minimises the sum of the integrals of weight * residual^2.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "lsfem/linear_system.hpp"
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

/// The equation capacity du/dt - div(diffusion grad u) + velocity . grad u + reaction u = source, whose first
/// term counts in a solve in time. Each may hold u, and all but the capacity its gradient.
struct ConvectionDiffusion {
  Scalar diffusion = 1;
  Vector velocity = {};
  Scalar reaction = 0;
  Scalar source = 0;
  Scalar capacity = 1;
  /// Multiplies the diffusion: a diagonal, or all entries row by row. It must be symmetric and positive
  /// definite.
  std::vector<Scalar> tensor = {};
};

class System;

struct SolveOptions {
  /// As the drivers' -time_* options and -output_times.
  struct Time {
    double end = 0;
    double start = 0;
    double step = 0;  // 0 lets the steps adapt to the tolerance
    double tolerance = 1e-5;
    std::vector<double> outputs = {};
    /// Called on all ranks at each of those, and at the end.
    std::function<void(const Solution&)> at_output = {};
  };

  /// As the drivers' -adapt_tolerance, -adapt_max_unknowns and -goal_tolerance. A tolerance of 0 does not
  /// count.
  struct Adapt {
    double tolerance = 0;  // of `Solution::estimate`
    long long max_unknowns = 1000000;
    double goal_tolerance = 0;
    bool hp = false;  // as -adapt hp: `degree` is the first one, and each cell's may rise
  };

  /// A constant that the goals are differentiated in. The system is not solved again for it.
  struct Sensitivity {
    std::string name;
    double value;                             // that it has in the system
    std::function<System(double)> system_at;  // makes the same system for another value, on the same `Mesh`
  };

  /// As the drivers' -method, for `convection_diffusion`, and -solver.
  enum class Method { automatic, ls, gls, galerkin, collocation };
  enum class Solver { automatic, direct, iterative };

  int degree = 4;
  /// Newton's first guess, or in time the initial state, of the fields in H1 whose names it has too; from any
  /// mesh of the same domain.
  std::optional<Solution> start = {};
  /// Checks the solution against that of the next degree, and for uniqueness. That takes several times as
  /// long. `convection_diffusion` has cheaper checks, which are always made.
  bool verify = true;
  /// Without it, the steady state is found.
  std::optional<Time> time = {};
  /// Refines the mesh where the estimate is large, and in time also coarsens it.
  std::optional<Adapt> adapt = {};
  Method method = Method::automatic;
  Solver solver = Solver::automatic;
  /// A steady solution whose set-up is used again, as far as it fits; that saves time, and does not change
  /// the result. With the same mesh, kinds of fields, degree and solver, it gives the dof map, the liftings
  /// and, if only sources and boundary values differ, the factorisation or preconditioner.
  std::optional<Solution> reuse = {};
  /// Numbers that get an error bar, by their keys in the summary: such as "region_mean.chip",
  /// "integrals.NAME" after `report`, or "probes.0" for the first of the `probes`.
  std::vector<std::string> goals = {};
  std::vector<Point> probes = {};
  std::vector<Sensitivity> sensitivities = {};
};

/// One of `System::eigenpairs`.
struct Eigenpair {
  double value;
  double error;   // an estimate of how far the value is from the true one
  Solution mode;  // whose field has 1 as its largest value
};

/// Balance laws or first-order equations, in named fields. All ranks make the same calls.
class System {
 public:
  class Tensor;  // in <lsfem/tensor.hpp>

  /// One of the `Program::conditions`, as the command line puts it on a boundary.
  struct Condition {
    std::string name;
    Boundary boundary;
    Vector value;  // a single one is component 0
  };

  /// The law capacity dU/dt + (velocity . grad) U + div flux = source. All four may hold any field, and the
  /// flux and the source their gradients. The first term counts in a solve in time.
  struct Balance {
    Vector flux = {};
    Scalar source = 0;
    Vector velocity = {};
    Scalar capacity = 1;
    std::string name = {};   // of its imbalance in the results; by default the field's
    bool shows_flux = true;  // in probes and files, as NAME_flux, or as flux if the system has one field
  };
  struct VectorBalance;  // the same for a vector, in <lsfem/tensor.hpp>

  /// For a nearly incompressible solid: div U + compliance pressure = dilatation, in the cells `where` that
  /// test holds. In the others the pressure has no meaning, and must not count in the flux.
  struct Compressibility {
    Scalar compliance = 0;
    Scalar dilatation = 0;
    Scalar where = 1;
    bool shows_pressure = true;  // in probes and files
  };

  explicit System(const Mesh& mesh);
  System(System&&) noexcept;
  System& operator=(System&&) noexcept;
  ~System();

  [[nodiscard]] int dimension() const;

  /// A new field. Its name has letters, digits and underscores.
  Scalar scalar(const std::string& name);
  Vector vector(const std::string& name, Space space);
  /// With each row in H(div), as suits a stress. It is symmetric only as far as the equations say so.
  Tensor tensor(const std::string& name);

  /// Data in the syntax of the drivers' options, such as "exp(x)*sin(pi*y)".
  [[nodiscard]] Scalar expression(const std::string& text) const;
  /// The value of one of the `Program::options`, under `run`. With a field as `u`, it may hold the letter u
  /// for that.
  [[nodiscard]] Scalar option(const std::string& name, const std::optional<Scalar>& u = {}) const;
  /// The same for a list with a value for each direction. Those that the default lacks are zero.
  [[nodiscard]] Vector vector_option(const std::string& name, const std::optional<Scalar>& u = {}) const;
  /// The same for one value, a diagonal, or all the entries of a tensor.
  [[nodiscard]] std::vector<Scalar> tensor_option(const std::string& name,
                                                  const std::optional<Scalar>& u = {}) const;
  /// The word that one of the `Program::options` with `choices` has; empty if it has none.
  [[nodiscard]] std::string choice(const std::string& name) const;
  /// All that the command line gives, on boundaries that do not overlap and together are the whole.
  [[nodiscard]] std::vector<Condition> conditions() const;
  /// Refuses data that fail a test somewhere, with the message and the place.
  void require(const Scalar& test, const std::string& message);
  /// The integral of data that hold no field, over the domain or a boundary. Collective.
  [[nodiscard]] double integral(const Scalar& data) const;
  [[nodiscard]] double integral(const Scalar& data, const Boundary& boundary) const;
  /// Their mean. Data that vary in time keep that if they are uniform in space, and else have the mean 0.
  [[nodiscard]] Scalar mean(const Scalar& data) const;
  [[nodiscard]] Scalar mean(const Scalar& data, const Boundary& boundary) const;
  /// Whether the mesh is periodic with a shift that changes this coordinate.
  [[nodiscard]] bool is_periodic(int direction) const;
  /// The edge of a cube with the cell's measure; for other shapes than tensor ones, of the cube that it is
  /// cut from.
  [[nodiscard]] Scalar cell_size() const;
  /// The function of one to three arguments in a CSV file, as the drivers' -table_NAME. Collective.
  [[nodiscard]] Scalar table(const std::string& path, const std::vector<Scalar>& arguments) const;
  /// 1 in the mesh's region of this name or number, and else 0.
  [[nodiscard]] Scalar region(const std::string& name) const;
  /// The time t, which only a solve in time may meet.
  [[nodiscard]] Scalar time() const;
  /// Under `run`, whether -time_end is given.
  [[nodiscard]] bool is_transient() const;
  /// Under `run`, whether -time_end or -modes is given, so that the capacity counts.
  [[nodiscard]] bool uses_capacity() const;

  /// Adds the equation residual = 0. Its square counts with the positive `weight`, times a factor that
  /// balances the equations whatever their units.
  void equation(const Scalar& residual, const Scalar& weight = 1);
  void equation(const Vector& residual, const Scalar& weight = 1);
  void equation(const Tensor& residual, const Scalar& weight = 1);
  /// The same on a boundary.
  void boundary_equation(const Scalar& residual, const Boundary& boundary = Boundary::all(),
                         const Scalar& weight = 1);
  void boundary_equation(const Vector& residual, const Boundary& boundary = Boundary::all(),
                         const Scalar& weight = 1);
  /// An equation that is to hold far more closely than the others, such as a balance of mass or of momentum.
  /// The library chooses its weight, and reports under this name how well it holds.
  void conservation_law(const std::string& name, const Scalar& residual);
  void conservation_law(const std::string& name, const Vector& residual);
  void conservation_law(const std::string& name, const Tensor& residual);
  /// The same on a boundary, as for a flux that depends on the fields. It is not reported.
  void conservation_law(const std::string& name, const Vector& residual, const Boundary& boundary);
  /// Leaves those factors out, so that the functional is exactly the one that is written.
  void use_plain_functional();

  /// Gives a field in H1 its balance law, and returns the equilibrated flux. A system has such a law for each
  /// of its fields, or else equations alone. The fields are found by Galerkin's method, and then the fluxes
  /// by least squares. The last condition on a facet holds, and without any the flux across is zero. A
  /// boundary equation must be linear in the flux's normal component.
  Vector balance(const Scalar& field, const Balance& law);
  Tensor balance(const Vector& field, const VectorBalance& law);
  /// Adds div field = 0, and returns the new field "pressure", of one degree less. It must stand in the flux
  /// of the field's balance, as pressure * identity(). If nothing sets its level, its mean is zero.
  Scalar incompressible(const Vector& field);
  Scalar incompressible(const Vector& field, const Compressibility& solid);
  /// For such a field: the new field "volume_flux" in H(div), which is nearest to it and has no divergence on
  /// any cell. It is the velocity to carry heat with.
  Vector volume_flux(const Vector& field);
  /// The balance whose flux is -diffusion grad u. As a system's only one, it gets the drivers' methods and
  /// error bound, and u = 0 on the boundary if there is no condition at all.
  Vector convection_diffusion(const Scalar& u, const ConvectionDiffusion& coefficients);

  /// For `convection_diffusion`: u may jump across a surface inside the mesh, and the flux across is the
  /// positive `conductance` times the jump.
  void contact(const Scalar& conductance, const Boundary& surface);
  /// For `convection_diffusion`, as the drivers' -point_source.
  void point_source(const Scalar& strength, const Point& point);

  /// Prescribes a field in H1, or one component of it; with a balance, on a group of points or curves too.
  /// Where calls overlap, the later one holds; where they meet, a node gets their average; in a system with
  /// conservation laws, each of two whole vectors at a corner keeps its normal component.
  void fix(const Scalar& field, const Scalar& value, const Boundary& boundary = Boundary::all());
  void fix(const Vector& field, const Vector& value, const Boundary& boundary = Boundary::all());
  /// Prescribes the outward component of a vector field. It and `fix` of the whole vector replace each other.
  void fix_normal(const Vector& field, const Scalar& value, const Boundary& boundary = Boundary::all());
  /// Prescribes a tensor field times the normal, which for a stress is the traction; or its tangential part
  /// alone.
  void fix_normal(const Tensor& field, const Vector& value, const Boundary& boundary = Boundary::all());
  void fix_shear(const Tensor& field, const Vector& value, const Boundary& boundary = Boundary::all());
  /// For a vector with a balance: a force per area, which adds to whatever else acts there.
  void add_load(const Vector& field, const Vector& density, const Boundary& boundary);
  /// Removes a freedom that the equations and the other conditions leave, such as a rigid motion: by the
  /// value of a field in H1 or one component at a point, or by the mean of a quantity over the domain. In 1D
  /// a value at a point may be any condition.
  void fix_at(const Scalar& field, const Scalar& value, const Point& point);
  void fix_mean(const Scalar& quantity, const Scalar& value);
  /// Says that a boundary needs no condition, as at an outflow or the end of an initial value problem. In
  /// `convection_diffusion` it makes the flux zero.
  void leave_open(const Boundary& boundary);

  /// Newton's first guess for a field in H1, or one component. Without it, fixed values are extended
  /// smoothly.
  void guess(const Scalar& field, const Scalar& value);
  void guess(const Vector& field, const Vector& value);

  /// The state at the start of a solve in time. Without it, a field starts from its `exact` solution, or
  /// zero.
  void initial(const Scalar& field, const Scalar& value);
  void initial(const Vector& field, const Vector& value);

  /// A known solution, against which `run` measures errors and rates.
  void exact(const Scalar& field, const Scalar& value);
  void exact(const Vector& field, const Vector& value);
  void exact(const Tensor& field, const Tensor& value);
  /// A quantity that probes and files show beside the fields.
  void output(const std::string& name, const Scalar& quantity);
  void output(const std::string& name, const Vector& quantity);
  void output(const std::string& name, const Tensor& quantity);
  /// For the results of a system of balances: a symmetric tensor of the gradients, such as a stress, made
  /// continuous within each material by local least squares.
  [[nodiscard]] Tensor recovered(const Tensor& quantity);
  /// An integral for `run` to report: over the domain, or over a boundary.
  void report(const std::string& name, const Scalar& integrand);
  void report(const std::string& name, const Scalar& integrand, const Boundary& boundary);

  /// For `run`, too: the largest value of a quantity, as max_NAME; and for each boundary, the integral of a
  /// flux's normal component, or of a force per area, as boundary_flux and boundary_force.
  void report_max(const std::string& name, const Scalar& quantity);
  void report_flux(const Vector& flux);
  void report_force(const Vector& density);
  /// The mean of a quantity over each boundary, as boundary_mean.
  void report_mean(const std::string& name, const Scalar& quantity);
  /// So many natural frequencies of a system with one balance, whose capacity is the density. Their shapes
  /// are the outputs mode_1, mode_2, ...
  void report_frequencies(const Scalar& count);

  /// A field that occurs only through its derivatives, and is fixed nowhere, gets mean zero. PETSc's -ksp_*,
  /// -pc_* and -snes_* options apply. Throws rather than return what is no solution. Collective.
  [[nodiscard]] Solution solve(const SolveOptions& options = {}) const;
  /// For a linear `convection_diffusion` without velocity: the lowest lambda of -div(diffusion grad u) +
  /// reaction u = lambda capacity u, each as often as its multiplicity. Sources and boundary values count as
  /// zero. `SolveOptions::adapt` follows all the modes, and -eps_* options apply. Collective.
  [[nodiscard]] std::vector<Eigenpair> eigenpairs(int count, const SolveOptions& options = {}) const;
  /// The equations that `solve` would solve. The system is solved first only if they depend on that: if it is
  /// nonlinear, has conservation laws, or is to `adapt`. Throws with `time`. Collective.
  [[nodiscard]] LinearSystem assemble(const SolveOptions& options = {}) const;

 private:
  friend detail::Access;
  System();
  std::shared_ptr<detail::SystemState> state_;
};

}  // namespace lsfem
#pragma GCC visibility pop
