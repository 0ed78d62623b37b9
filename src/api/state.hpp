// What the public classes hold, and the guard around their collective calls.
#pragma once

#include <map>
#include <memory>

#include "api/program_input.hpp"
#include "balance/problem.hpp"
#include "base/error.hpp"
#include "base/interpreter.hpp"
#include "base/petsc.hpp"
#include "base/session.hpp"
#include "first_order/system.hpp"
#include "laws/system.hpp"
#include "lsfem/system.hpp"

namespace lsfem::detail {

/// A leaf of a quantity that stands for one of a solution's variables, such as its u or du/dx.
struct SolutionLeaf {
  std::shared_ptr<const SolutionState> solution;
  int variable;     // `physical`
  Expression node;  // a given field
};

struct Quantity {
  Expression expression;  // `physical`
  int system;             // whose fields or regions it holds; 0 for none
  std::vector<SolutionLeaf> leaves = {};
};

struct MeshState {
  /// The boundary facets whose centre passes a test.
  struct NamedBoundary {
    std::string name;
    Expression test;
    std::string origin;  // for messages
  };

  /// The same with these cells, which refine its source's. Collective.
  [[nodiscard]] MeshState with(std::shared_ptr<const Mesh> cells) const;
  [[nodiscard]] MeshState with(Mesh cells) const {
    return with(std::make_shared<const Mesh>(std::move(cells)));
  }
  /// The same with its source's cells, refined so often. Collective.
  [[nodiscard]] MeshState with_refinements(int times, const Basis& basis) const;

  std::shared_ptr<const Session> session;
  std::shared_ptr<const MeshSource> source = {};
  int refinements = 0;
  std::shared_ptr<const Domain> domain = {};
  std::vector<NamedBoundary> boundaries = {};
  /// The warning about a box whose sides touch. It waits for a solve, since `periodic` may yet join them.
  std::set<std::string> warnings = {};
};

/// Throws for splines and NURBS geometries.
void refuse_local_refinement(const MeshState& place);

/// The part of the boundary that has this name or number. Refuses one without facets.
int part_with_facets(const Domain& domain, const std::string& name, bool for_condition);

/// The group of points or of curves that a name means, unless a boundary has that name or number too.
const Group* point_group(const Domain& domain, const std::string& name);
const Group* curve_group(const Domain& domain, const std::string& name);

/// Stands for a component that `fix` leaves free.
inline Expression free_component() { return Expression::variable(symbol::unknown); }

/// A boundary condition as it was given. The later one holds where two overlap.
struct Statement {
  /// Whether a manufactured solution replaces the data.
  enum class Data { given, manufactured, manufactured_if_any };

  std::string claim = {};                   // in words
  std::optional<Condition> condition = {};  // for `convection_diffusion`, if the call says which kind it is
  std::vector<Expression> residuals = {};   // of a boundary equation
  bool is_inflow = false;                   // the condition's value is the u that enters
  Data data = Data::manufactured_if_any;
  std::string name = {};  // of the data in messages, if the user has one for them
  // For a system of balances:
  enum class Kind { other, fixed, sliding, load } kind = Kind::other;
  int block = -1;  // of those three: the field's first. A load's densities are the `residuals`.
  // Its place:
  std::string where = {};
  std::vector<int> members = {};  // of `Boundary::all_sides`
  int part = -1;                  // if it is just one
};

/// A system with all that the user has said about it.
struct SystemState {
  /// An exact u, from which the data follow.
  struct Manufactured {
    Expression u;
    Expression keeps_source;  // not zero where the source is given all the same
  };

  explicit SystemState(MeshState place, std::shared_ptr<ProgramInput> from_user = {});

  /// Does something that names facets, and keeps it, to be done again on any finer mesh.
  void on_facets(std::function<void(SystemState&)> action);
  /// The same system on a refinement of its mesh. Collective.
  [[nodiscard]] SystemState moved_to(MeshState place) const;

  /// Brings the data to its mesh, and to any that it is moved to. Collective, unless it has them already.
  void take_data(const std::shared_ptr<const CellData>& data) const;

  /// Refuses what belongs to another system, and the normal where there is none.
  void check(const Scalar& quantity, bool on_boundary) const;
  /// The same, and turns the fields of solutions into data. Collective if it holds any.
  [[nodiscard]] Expression own(const Scalar& quantity, bool on_boundary) const;
  /// This rank's facets: as indices into `Boundary::all_sides`, and themselves.
  [[nodiscard]] std::vector<int> members(const lsfem::Boundary& parts, bool for_condition) const;
  [[nodiscard]] std::vector<Side> sides(const lsfem::Boundary& parts, bool for_condition = false) const;

  MeshState mesh;
  int id;
  first_order::System posed;
  laws::System balances;  // without the conditions on facets, which are among the statements
  PosedProblem problem;   // as far as it is known before the solve
  std::vector<Statement> statements;
  std::optional<Statement> for_the_rest;         // of the boundary, in the place of the default
  std::optional<Equation> convection_diffusion;  // if the only balance is that; with `physical` coefficients
  std::optional<Manufactured> manufactured;
  std::optional<balance::Problem::Level> level;
  std::shared_ptr<ProgramInput> input;  // under `run`
  std::vector<std::pair<Expression, std::string>> requirements;
  std::vector<std::function<void(SystemState&)>> actions_on_facets;
  mutable bool holds_time = false;  // some quantity that `own` has seen
  mutable std::vector<std::shared_ptr<const CellData>> cell_data;
};

struct SolutionState {
  [[nodiscard]] const Session& session() const { return *system.mesh.session; }
  /// As the system's, and refuses the time in a steady solution.
  void check(const Scalar& quantity, bool on_boundary) const;

  SystemState system;
  std::optional<PosedProblem> problem;  // unless it is in time
  Result result;
  std::vector<std::string> warnings;
  std::shared_ptr<Console> console;  // which the result's problem refers to
  // What has been taken as data so far: `physical` variables, and the jets that they are made of.
  mutable std::map<int, Expression> variables_as_data = {};
  mutable std::map<int, Expression> jets_as_data = {};
};

/// The way into the public classes.
struct Access {
  static const Quantity& of(const Scalar& scalar) { return *scalar.quantity_; }
  static Scalar scalar(Expression expression, int system = 0, std::vector<SolutionLeaf> leaves = {}) {
    Scalar result;
    result.quantity_ = std::make_shared<Quantity>(Quantity{std::move(expression), system, std::move(leaves)});
    return result;
  }

  static const std::vector<std::string>& names(const lsfem::Boundary& boundary) { return boundary.names_; }

  static const std::vector<std::string>& excluded(const lsfem::Boundary& boundary) {
    return boundary.excluded_;
  }
  static lsfem::Boundary without(lsfem::Boundary rest, std::vector<std::string> names) {
    rest.excluded_ = std::move(names);
    return rest;
  }

  template <class Public>
  static const auto& state(const Public& object) {
    return object.state_;
  }
  template <class Public, class Pointer>
  static Public make(Pointer&& state) {
    Public object;
    object.state_ = std::forward<Pointer>(state);
    return object;
  }
};

/// Whether a user's `function` is running, which it does on some ranks only.
inline thread_local bool is_in_function = false;

/// Refuses a collective call from a `function`, or after the end of MPI.
void check_call();

/// Runs the body of a public collective call. An exception that is no Error may be known to one rank alone,
/// so on several it ends the program, before any destructor waits for the others.
template <class Action>
auto collectively(const Session& session, const Action& action) {
  check_call();
  const FaultScope scope(session.faults());
  const SpellingScope spelling(interpreter().spelling);
  if (session.communicator().size() == 1) return action();
  std::optional<decltype(action())> result;
  std::optional<Error> fault;
  [&]() noexcept {  // NOLINT(bugprone-exception-escape): on purpose
    try {
      result.emplace(action());
    } catch (const Error& error) {
      fault = error;
    }
  }();
  if (!result) throw Error(*fault);
  return std::move(*result);
}

}  // namespace lsfem::detail
