// The geometric factors at quadrature points: x(xi) = sum_n x_n l_n(xi) and its Jacobian J = dx/dxi, on
// affine, curved and rational (NURBS) cells. Also the check that det J keeps its sign in each cell.
#pragma once

#include <any>
#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "expression/program.hpp"
#include "expression/symbols.hpp"
#include "mesh/batch.hpp"

namespace lsfem::detail {

class Element;
class Tabulation;

/// Gives the rule for a facet, or the `whole_cell`, of a kind of cell.
using RuleMaker = std::function<Rule(CellKind, int)>;

inline CellMap map_of(const Mesh& mesh) { return CellMap(mesh.dimension, mesh.codimension); }

RuleMaker rules_of(Quadrature quadrature);
/// The nodes of the Lagrange element, in its order. Its degree follows the cells' raises up to `most_raise`.
RuleMaker node_rules(int degree, int most_raise = 0);

/// A cell's map at one point. Rows and columns beyond the dimensions are zero.
struct MapAt {
  Point place = {};
  Eigen::Matrix3d jacobian = Eigen::Matrix3d::Zero();
};

/// The place is taken from `origin`.
MapAt map_at(const Mesh& mesh, int cell, const Point& reference, const Point& origin = {});

/// The points of a rule on the cells of a batch, as `CellData` get them.
struct BatchPoints {
  [[nodiscard]] MapAt map(int point, int lane) const;

  const Mesh& mesh;
  const Batch& batch;
  const Rule& rule;
  std::span<const Column> variables;                  // with the position and the Jacobian
  std::map<const Element*, Tabulation>& tabulations;  // which are kept for this rule
  std::array<bool, lanes> is_needed = {};             // the other lanes get zero
};

/// Quadrature rules of single cells or facets, which take the place of a batch's Gauss rule.
class CellRules {
 public:
  struct Outputs {
    std::span<const Column> projected;  // onto the Gauss points, so that integrals are those of these rules
    std::span<const Column> extremes;
  };

  virtual ~CellRules() = default;
  /// `variables` are given at the batch's Gauss rule, of so many `points` in each direction. The outputs lie
  /// in `workspace`, which the caller keeps for each such rule.
  virtual Outputs run(Program& program, std::span<const Column> variables, const Batch& batch, int points,
                      std::any& workspace) const = 0;
};

/// Evaluates expressions of the geometric symbols at the points of batches.
class Geometry {
 public:
  /// `with_weights` gives the symbols of W the values of a rational mesh; else W is 1.
  Geometry(const Mesh& mesh, RuleMaker rules, bool with_weights = false);
  Geometry(Geometry&&) noexcept;
  ~Geometry();

  const Rule& rule(const Batch& batch);
  /// Gives a symbol that is not geometric its values, for the following runs.
  void bind(int symbol, Column column) {
    if (symbol >= count(variables_)) variables_.resize(symbol + 1);
    variables_[symbol] = column;
  }
  /// The columns stay valid until the next run of this object or of `program`. On a subdivided batch they are
  /// for integrals alone, and its rule must be Gauss's.
  std::span<const Column> run(Program& program, const Batch& batch);
  /// Columns that have the least and largest value of each output of the last run.
  [[nodiscard]] std::span<const Column> extremes() const { return extremes_; }
  /// Where a point of a batch lies.
  Point position(const Batch& batch, int point, int lane);

 private:
  struct Tables;
  Tables& tables(const Batch& batch);
  void load_map(const Batch& batch, bool with_position, bool with_jacobian);
  void load_second_derivatives(const Batch& batch);
  void load_cell_data(Program& program, const Batch& batch);

  const Mesh& mesh_;
  RuleMaker rules_;
  bool with_weights_;
  std::span<const Column> extremes_;
  std::map<RuleKey, std::unique_ptr<Tables>> tables_;
  std::pair<RuleKey, Tables*> latest_ = {};  // spares most batches the search
  std::vector<Column> variables_;
  std::vector<Pack> uniform_values_;
  std::vector<Pack> node_offsets_;
  std::vector<Pack> map_jets_;
  std::vector<Pack> weight_jets_;
  std::vector<Pack> circumferences_;
  std::vector<Pack> second_derivatives_;
  std::vector<Pack> data_values_;
  std::vector<Column> data_columns_;
};

/// Calls `visit(side, the vector's value at its centre)`.
template <class Visit>
void at_centres(const Mesh& mesh, const std::vector<Side>& sides, const VectorExpression& vector,
                const Visit& visit) {
  Program program({vector[0], vector[1], vector[2]});
  Geometry centres(mesh, rules_of({Quadrature::gauss, 1}));
  for (const Batch& batch : make_batches(mesh, sides)) {
    const auto columns = centres.run(program, batch);
    for (int lane = 0; lane < batch.size; ++lane) {
      visit(Side{batch.cells[lane], batch.facet},
            Point{columns[0][0][lane], columns[1][0][lane], columns[2][0][lane]});
    }
  }
}

/// That centre, for a message.
Point side_centre(const Mesh& mesh, Side side);

/// Sets each cell's `affine`, `mirrored` and `mean_determinant`, and refuses cells that are flat or
/// tangled. Collective.
void examine_cells(Mesh& mesh);

/// The image of a point of the reference cell, in a mesh that is not rational.
Point place_in(const Mesh& mesh, int cell, const Point& reference);

/// The mean of a cell's nodes.
Point cell_centre(const Mesh& mesh, int cell);

}  // namespace lsfem::detail
