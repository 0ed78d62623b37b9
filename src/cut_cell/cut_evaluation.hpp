// Runs a program on the cut-cell rules of a batch, and hands its results back on the batch's own Gauss rule.
// The inputs are polynomials, and are interpolated. Each output c is projected,
//
//     c_q = integral of c l_q / w_q,    for the Lagrange polynomial l_q of point q and its weight w_q,
//
// so that the sum of w_q c_q v(x_q) is the cut-cell rule's integral of c v, for all v of a lower degree than
// the rule has points. No kernel needs to know the cut-cell rule. A projection may overshoot, so it gives no
// extremes.
#pragma once

#include "cut_cell/cut_rules.hpp"

namespace lsfem::detail {

class CutEvaluation {
 public:
  /// For the Gauss rule with so many points in each direction.
  CutEvaluation(Shape shape, int facet, int points);

  /// The columns stay valid until the next run. The extremes have each output's least value at the first
  /// point, and its largest at the others.
  CellRules::Outputs run(Program& program, std::span<const Column> variables, const Batch& batch,
                         const CutRules& cut_rules);

 private:
  struct Axis {
    std::vector<double> nodes = {0};
    std::vector<double> scales = {1};  // of the Lagrange polynomials' products
    int collapse = 0;                  // the power of 1 - t in the measure
    int stride = 0;
  };

  /// Sets `basis` to the Lagrange polynomials at `t`, and returns the measure there.
  static Pack tabulate(const Axis& axis, const Pack& t, Pack* basis);
  /// The same for the node of a plane or line; returns its weight.
  double tabulate(const Axis& axis, const NestedRule::Node& node, Vector& basis);
  void run_lane(Program& program, std::span<const Column> variables, const CutRules& cut_rules,
                const NestedRule& rule, int lane);
  /// From the inputs on a plane to the moments of the outputs there. Columns are the second axis's nodes.
  void run_plane(Program& program, const CutRules& cut_rules, const NestedRule& rule, int plane,
                 const std::array<const Axis*, 3>& axes);

  std::array<Axis, 3> axes_;
  std::vector<double> weights_;
  std::vector<int> inputs_, outputs_;  // those that vary
  std::vector<Pack> results_, extremes_;
  std::vector<Column> columns_, extreme_columns_;
  std::vector<Column> cut_variables_;
  std::vector<Pack> uniform_, places_, cut_inputs_, cut_basis_, cut_weights_, least_, most_, scratch_;
  Matrix plane_in_, plane_out_;
};

}  // namespace lsfem::detail
