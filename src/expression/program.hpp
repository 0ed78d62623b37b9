// Evaluates expression graphs at quadrature points: the interpreter that runs all pointwise physics and
// geometry, as a straight-line program on SIMD packs.
#pragma once

#include <array>
#include <map>
#include <span>
#include <vector>

#include "base/numeric.hpp"
#include "expression/expression.hpp"
#include "expression/interval.hpp"

namespace lsfem::detail {

/// Expressions compiled for evaluation at the points of a batch of cells. Common subexpressions are
/// evaluated once, and so is whatever is uniform over the points, such as the metric of an affine cell.
class Program {
 public:
  Program() = default;
  explicit Program(const std::vector<Expression>& outputs);

  /// The variables that `run` reads, in ascending order.
  [[nodiscard]] const std::vector<int>& inputs() const { return inputs_; }

  /// Number k of these is read as the variable `symbol::total` + k.
  [[nodiscard]] const std::vector<std::shared_ptr<const GivenField>>& given_fields() const {
    return given_fields_;
  }

  /// Those that are read at the point itself. Their components, one after the other, are the columns of
  /// `run`.
  [[nodiscard]] const std::vector<std::shared_ptr<const CellData>>& cell_data() const { return cell_data_; }
  /// False if no output depends on number k of these in a region.
  bool needs_cell_data(int k, int region);

  /// `variables` is indexed by a variable's number. The result has one column per output, and is valid
  /// until the next call or until the variables change. Cell data without a column are called point by point.
  std::span<const Column> run(std::span<const Column> variables, int points,
                              std::span<const Column> cell_data = {});
  /// Bounds on the outputs where the variables lie in intervals; valid until the next call.
  std::span<const Interval> enclose(std::span<const Interval> variables);

 private:
  struct Step {
    Operation operation;
    std::array<int, 3> arguments;  // earlier steps
    double leaf;
    int buffer = -1;  // in scratch_, or
    int output = -1;  // in results_
    std::shared_ptr<const Expression::Function> function = {};
    std::shared_ptr<const Tabulated> table = {};
    int data = -1;  // among cell_data_
    int data_column = -1;
  };

  /// Either `points` is 1, or some argument varies. `out` overlaps no argument.
  static void execute(const Step& step, Column a, Column b, Column c, Pack* out, int points);
  void add_cell_data(const Expression& call, Step& step);
  void assign_buffers();
  void run_uniform_steps(std::span<const Column> variables, int points);

  std::vector<Step> steps_;
  std::vector<int> inputs_;
  std::vector<std::shared_ptr<const GivenField>> given_fields_;
  std::vector<std::shared_ptr<const CellData>> cell_data_;
  std::map<int, std::vector<bool>> needed_data_;  // by region
  std::vector<int> output_steps_;

  std::vector<Column> columns_;  // of each step
  std::vector<Pack> uniform_values_;
  std::vector<int> varying_steps_;
  std::vector<Pack> scratch_;
  std::vector<Pack> results_;
  std::vector<Column> outputs_;
  std::vector<Interval> intervals_;  // of each step, then of each output
};

/// The values of an expression in x, y and z.
std::vector<double> evaluate(const Expression& expression, const std::vector<Point>& points);

}  // namespace lsfem::detail
