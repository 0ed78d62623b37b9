// Runs a program on the cut-cell rules of a batch, and hands its results back on the batch's own Gauss rule.
// The inputs are polynomials, and are interpolated. Each output c is projected,
//
//     c_q = integral of c l_q / w_q,    for the Lagrange polynomial l_q of point q and its weight w_q,
//
// so that the sum of w_q c_q v(x_q) is the cut-cell rule's integral of c v, for all v of a lower degree than
// the rule has points. No kernel needs to know the cut-cell rule. A projection may overshoot, so it gives no
// extremes.
#include "cut_cell/cut_rules.hpp"

namespace lsfem::detail {
namespace {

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

CutEvaluation::CutEvaluation(Shape shape, int facet, int points) : scratch_(points) {
  const std::vector<Rule1D> lines = parameter_lines(shape, facet, points);
  weights_ = tensor_rule(lines).weights;
  for (int d = 0; d < count(lines); ++d) {
    Axis& axis = axes_[d] = {lines[d].points, std::vector<double>(points, 1),
                             reference_cell(shape_of(shape, facet)).collapse(d), integer_power(points, d)};
    for (int k = 0; k < points * points; ++k) {
      if (k / points != k % points)
        axis.scales[k / points] /= axis.nodes[k / points] - axis.nodes[k % points];
    }
  }
}

Pack CutEvaluation::tabulate(const Axis& axis, const Pack& t, Pack* basis) {
  Pack product = broadcast(1);
  for (int k = 0; k < count(axis.nodes); ++k) {
    basis[k] = axis.scales[k] * product;
    product *= t - axis.nodes[k];
  }
  product = broadcast(1);
  for (int k = count(axis.nodes) - 1; k >= 0; --k) {
    basis[k] *= product;
    product *= t - axis.nodes[k];
  }
  return axis.collapse == 0 ? broadcast(1) : axis.collapse == 1 ? 1 - t : (1 - t) * (1 - t);
}

double CutEvaluation::tabulate(const Axis& axis, const NestedRule::Node& node, Vector& basis) {
  const double measure = tabulate(axis, broadcast(node.at), scratch_.data())[0];
  basis.resize(count(axis.nodes));
  for (int k = 0; k < basis.size(); ++k) basis[k] = scratch_[k][0];
  return node.weight * measure;
}

CellRules::Outputs CutEvaluation::run(Program& program, std::span<const Column> variables, const Batch& batch,
                                      const CutRules& cut_rules) {
  const int points = count(weights_);
  const auto plain = program.run(variables, points);
  results_.resize(plain.size() * points);
  columns_.clear();
  outputs_.clear();
  for (int k = 0; k < count(plain); ++k) {
    std::copy_n(plain[k].data, plain[k].uniform ? 1 : points, &results_[k * points]);
    const auto same = std::ranges::find(plain, plain[k].data, &Column::data) - plain.begin();
    columns_.push_back({&results_[same * points], plain[k].uniform});
    if (!plain[k].uniform && same == k) outputs_.push_back(k);
  }
  extremes_ = results_;
  extreme_columns_ = columns_;
  for (Column& column : extreme_columns_) column.data = extremes_.data() + (column.data - results_.data());
  inputs_ = program.inputs();
  std::erase_if(inputs_, [&](int input) { return variables[input].uniform; });
  for (int lane = 0; lane < batch.size && !outputs_.empty(); ++lane) {
    const auto rule = cut_rules.rules.find({batch.cells[lane], batch.facet});
    if (rule != cut_rules.rules.end()) run_lane(program, variables, cut_rules, rule->second, lane);
  }
  for (std::vector<Pack>* values : {&results_, &extremes_}) {
    for (Pack& value : *values) {
      for (int lane = batch.size; lane < lanes; ++lane) value[lane] = value[batch.size - 1];
    }
  }
  return {columns_, extreme_columns_};
}

// In a part's matrices, a row is a channel and a node of each of the two inner axes; a column is a node of
// the outer axis.
void CutEvaluation::run_lane(Program& program, std::span<const Column> variables, const CutRules& cut_rules,
                             const NestedRule& rule, int lane) {
  const int points = count(weights_);
  uniform_.resize(variables.size());
  cut_variables_.resize(variables.size());
  for (const int input : program.inputs()) {
    uniform_[input] = broadcast(variables[input][0][lane]);
    cut_variables_[input] = {&uniform_[input], true};
  }
  least_.assign(outputs_.size(), broadcast(HUGE_VAL));
  most_.assign(outputs_.size(), broadcast(-HUGE_VAL));
  Matrix sums = Matrix::Zero(points, count(outputs_));
  Vector basis;
  for (int plane = 0; const NestedRule::Part& part : rule.parts) {
    const std::array<const Axis*, 3> axes = {&axes_[part.axes[0]], &axes_[part.axes[1]],
                                             &axes_[part.axes[2]]};
    const int inner = count(axes[0]->nodes);
    const int middle = count(axes[1]->nodes);
    const int outer = count(axes[2]->nodes);
    const auto for_entries = [&](Matrix& matrix, int channels, const auto& action) {
      double* entry = matrix.data();
      for (int line = 0; line < outer * middle; ++line) {
        const int first = line / middle * axes[2]->stride + line % middle * axes[1]->stride;
        for (int c = 0; c < channels; ++c) {
          for (int i = 0; i < inner; ++i) action(*entry++, c, first + i * axes[0]->stride);
        }
      }
    };
    Matrix in(inner * count(inputs_) * middle, outer);
    Matrix out = Matrix::Zero(inner * count(outputs_) * middle, outer);
    for_entries(in, count(inputs_),
                [&](double& entry, int c, int q) { entry = variables[inputs_[c]][q][lane]; });
    plane_in_.resize(inner * count(inputs_), middle);
    for (; plane < part.end; ++plane) {
      const double weight = tabulate(*axes[2], rule.planes[plane], basis);
      Eigen::Map<Vector>(plane_in_.data(), plane_in_.size()) = in.lazyProduct(basis);
      plane_out_.setZero(inner * count(outputs_), middle);
      run_plane(program, cut_rules, rule, plane, axes);
      for (int k = 0; k < outer; ++k)
        out.col(k) += weight * basis[k] * Eigen::Map<Vector>(plane_out_.data(), plane_out_.size());
    }
    for_entries(out, count(outputs_), [&](double entry, int c, int q) { sums(q, c) += entry; });
  }
  for (int c = 0; c < count(outputs_); ++c) {
    Interval range = empty_interval;
    for (int k = 0; k < lanes; ++k)
      range = {std::min(range.lower, least_[c][k]), std::max(range.upper, most_[c][k])};
    if (std::isnan(sums(0, c))) range.upper = NAN;
    for (int q = 0; q < points; ++q) {
      results_[outputs_[c] * points + q][lane] = sums(q, c) / weights_[q];
      extremes_[outputs_[c] * points + q][lane] = q == 0 ? range.lower : range.upper;
    }
  }
}

// The points of a line fill whole Packs, with a point repeated at no weight.
void CutEvaluation::run_plane(Program& program, const CutRules& cut_rules, const NestedRule& rule, int plane,
                              const std::array<const Axis*, 3>& axes) {
  const int inner = count(axes[0]->nodes);
  const int first_line = plane == 0 ? 0 : rule.planes[plane - 1].end;
  const int last_line = rule.planes[plane].end;
  places_.clear();
  cut_weights_.clear();
  std::vector<int> ends = {0};  // of the lines' Packs
  for (int line = first_line; line < last_line; ++line) {
    int k = 0;
    for (int s = line == 0 ? 0 : rule.lines[line - 1].end; s < rule.lines[line].end; ++s) {
      const Interval& segment = rule.segments[s];
      const Rule1D& gauss = cut_rules.gauss.on(segment);
      for (int q = 0; q < count(gauss.points); ++q, k = (k + 1) % lanes) {
        const double t = segment.lower + segment.width() * gauss.points[q];
        if (k == 0) places_.push_back(broadcast(t));
        if (k == 0) cut_weights_.emplace_back();
        places_.back()[k] = t;
        cut_weights_.back()[k] = segment.width() * gauss.weights[q];
      }
    }
    ends.push_back(count(places_));
  }
  const int packs = count(places_);
  cut_inputs_.resize(inputs_.size() * packs);
  cut_basis_.resize(inner * packs);

  Vector basis;
  Vector on_line;
  for (int line = first_line, pack = 0; line < last_line; ++line) {
    const double weight = tabulate(*axes[1], rule.lines[line], basis);
    on_line = plane_in_.lazyProduct(basis);
    for (; pack < ends[line - first_line + 1]; ++pack) {
      const Pack* values = &cut_basis_[pack * inner];
      cut_weights_[pack] *= weight * tabulate(*axes[0], places_[pack], &cut_basis_[pack * inner]);
      for (int c = 0; c < count(inputs_); ++c) {
        Pack sum{};
        for (int i = 0; i < inner; ++i) sum += on_line[c * inner + i] * values[i];
        cut_inputs_[c * packs + pack] = sum;
      }
    }
  }
  for (int c = 0; c < count(inputs_); ++c) cut_variables_[inputs_[c]] = {&cut_inputs_[c * packs], false};
  const auto columns = program.run(cut_variables_, packs);
  on_line.resize(plane_out_.rows());
  for (int line = first_line; line < last_line; ++line) {
    for (int c = 0; c < count(outputs_); ++c) {
      std::ranges::fill(scratch_, Pack{});
      for (int pack = ends[line - first_line]; pack < ends[line - first_line + 1]; ++pack) {
        const Pack value = columns[outputs_[c]][pack];
        least_[c] = value < least_[c] ? value : least_[c];
        most_[c] = value > most_[c] ? value : most_[c];
        for (int i = 0; i < inner; ++i)
          scratch_[i] += cut_weights_[pack] * value * cut_basis_[pack * inner + i];
      }
      for (int i = 0; i < inner; ++i)
        on_line[c * inner + i] =
            Eigen::Map<const Eigen::Array<double, lanes, 1>>(reinterpret_cast<const double*>(&scratch_[i]))
                .sum();
    }
    tabulate(*axes[1], rule.lines[line], basis);
    for (int k = 0; k < basis.size(); ++k) plane_out_.col(k) += basis[k] * on_line;
  }
}

}  // namespace

CutRules::Outputs CutRules::run(Program& program, std::span<const Column> variables, const Batch& batch,
                                int points, std::any& workspace) const {
  if (!workspace.has_value()) workspace.emplace<CutEvaluation>(batch.shape, batch.facet, points);
  return std::any_cast<CutEvaluation&>(workspace).run(program, variables, batch, *this);
}

}  // namespace lsfem::detail
