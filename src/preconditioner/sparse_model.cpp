#include "preconditioner/sparse_model.hpp"

#include <numeric>

#include "basis/kronecker_map.hpp"
#include "operator/cell_matrices.hpp"
#include "preconditioner/policy.hpp"
#include "space/in_place_assembly.hpp"

namespace lsfem::detail {

bool is_subdivided(Shape shape, int degree) {
  return shape == Shape::hexahedron && degree > policy::most_assembled_degree;
}

namespace {

/// Some of an element's nodes, with a basis on them and a rule.
struct Subcell {
  std::vector<int> nodes = {0};
  std::vector<Matrix> tables = {Matrix::Ones(1, 1)};  // of each jet, by point and node
  Matrix weights = Matrix::Ones(1, 1);                // a column
  std::vector<Matrix> from_rule = {};  // interpolates D in each direction; none if the rule is its own
};

/// Piecewise linear, so that a definite D stays so.
Matrix linear_interpolation(const std::vector<double>& from, const std::vector<double>& to) {
  if (from.size() == 1) return Matrix::Ones(1, 1);
  Matrix matrix = Matrix::Zero(count(to), count(from));
  for (int k = 0; k < count(to); ++k) {
    const auto above = std::upper_bound(from.begin() + 1, from.end() - 1, to[k]) - from.begin();
    matrix(k, above) = std::clamp((to[k] - from[above - 1]) / (from[above] - from[above - 1]), 0.0, 1.0);
    matrix(k, above - 1) = 1 - matrix(k, above);
  }
  return matrix;
}

/// The subcells along one direction that a rule meets. Across a facet the rule is a single point.
std::vector<Subcell> segments_of(int degree, const Rule1D& whole) {
  const double offset = policy::subcell_point_offset;
  const std::vector<double> nodes = lobatto_rule(degree + 1).points;
  std::vector<Subcell> segments;
  for (int k = 0; k < degree; ++k) {
    const double width = nodes[k + 1] - nodes[k];
    Rule1D rule = whole;
    if (whole.points.size() > 1) {
      rule = {{nodes[k] + (0.5 - offset) * width, nodes[k] + (0.5 + offset) * width}, {width / 2, width / 2}};
    } else if (!segments.empty() || (whole.points[0] > nodes[k + 1] && k + 1 < degree)) {
      continue;
    }
    const Lagrange1D basis({nodes[k], nodes[k + 1]});
    segments.push_back({{k, k + 1},
                        {basis.values(rule.points), basis.derivatives(rule.points)},
                        as_vector(rule.weights),
                        {linear_interpolation(whole.points, rule.points)}});
  }
  return segments;
}

/// The tensor product with one more direction, whose nodes are `stride` apart.
Subcell extruded(const Subcell& base, const Subcell& segment, int stride) {
  Subcell product{{}, {}, kronecker(segment.weights, base.weights), base.from_rule};
  for (const int layer : segment.nodes) {
    for (const int node : base.nodes) product.nodes.push_back(node + layer * stride);
  }
  for (const Matrix& table : base.tables) product.tables.push_back(kronecker(segment.tables[0], table));
  product.tables.push_back(kronecker(segment.tables[1], base.tables[0]));
  product.from_rule.push_back(segment.from_rule[0]);
  return product;
}

std::vector<Subcell> subcells_under(const Element& element, const Rule& rule) {
  std::vector<Subcell> subcells(1);
  if (!is_subdivided(element.shape(), element.degree())) {
    subcells[0] = {std::vector<int>(element.size()), {}, as_vector(rule.weights)};
    std::iota(subcells[0].nodes.begin(), subcells[0].nodes.end(), 0);
    for (int jet = 0; jet <= element.dimension(); ++jet)
      subcells[0].tables.push_back(element.table(jet, rule));
    return subcells;
  }
  int stride = 1;
  for (const Rule1D& line : rule.factors) {
    const std::vector<Subcell> bases = std::exchange(subcells, {});
    for (const Subcell& segment : segments_of(element.degree(), line)) {
      for (const Subcell& base : bases) subcells.push_back(extruded(base, segment, stride));
    }
    stride *= element.degree() + 1;
  }
  return subcells;
}

/// Makes the matrices of a subcell for all the cells of a batch.
class SubcellKernel {
 public:
  explicit SubcellKernel(Subcell subcell) : subcell_(std::move(subcell)) {
    if (!subcell_.from_rule.empty()) from_rule_.emplace(subcell_.from_rule);
    for (const Matrix& table : subcell_.tables)
      tests_.emplace_back(std::vector<Matrix>{subcell_.weights.col(0).asDiagonal() * table});
  }

  [[nodiscard]] const std::vector<int>& nodes() const { return subcell_.nodes; }

  /// By columns. `room` is for work.
  void integrate(const Jacobian::QuadratureData& data, std::vector<Pack>& room,
                 std::vector<Pack>& entries) const {
    const std::size_t size = nodes().size();
    const std::size_t points = subcell_.weights.size();
    entries.assign(size * size, Pack{});
    room.resize(points * (size + 1));
    Pack* const coefficient = &room[points * size];
    for (int row = 0; row < count(tests_); ++row) {
      bool is_used = false;
      for (const Jacobian::Term& term : data.terms) {
        if (term.row != row || term.column >= count(tests_)) continue;
        if (!std::exchange(is_used, true)) std::fill_n(room.begin(), points * size, Pack{});
        if (from_rule_ && !term.uniform) {
          from_rule_->apply(&data.values[term.offset], coefficient);
        } else {
          for (int q = 0; q < static_cast<int>(points); ++q) coefficient[q] = data.column(term)[q];
        }
        const double* trial = subcell_.tables[term.column].data();
        for (std::size_t n = 0; n < points * size; n += points) {
          for (std::size_t q = 0; q < points; ++q) room[n + q] += trial[n + q] * coefficient[q];
        }
      }
      for (std::size_t j = 0; j < size && is_used; ++j)
        tests_[row].apply_transposed(&room[j * points], &entries[j * size], true);
    }
  }

 private:
  Subcell subcell_;
  std::optional<KroneckerMap> from_rule_;
  std::vector<KroneckerMap> tests_;  // of each jet, with the weights
};

/// d_ij = max(0, |a_ij - a_ji| + min(0, a_ij + a_ji)) / 2, which vanishes for a symmetric matrix.
void upwind(Matrix& block) {
  for (int j = 0; j < block.cols(); ++j) {
    for (int i = 0; i < j; ++i) {
      const double diffusion =
          std::max(0.0, std::abs(block(i, j) - block(j, i)) + std::min(0.0, block(i, j) + block(j, i))) / 2;
      block(i, j) -= diffusion;
      block(j, i) -= diffusion;
      block(i, i) += diffusion;
      block(j, j) += diffusion;
    }
  }
}

}  // namespace

CellParts subcells_of(const Space& space) {
  CellParts parts;
  for (const CellKind& kind : space.mesh().kinds()) {
    if (!is_subdivided(kind.shape, space.degree_on(kind))) continue;
    for (const Subcell& subcell :
         subcells_under(space.element(kind, 0), make_rule(kind.shape, whole_cell, {Quadrature::gauss, 2})))
      parts[kind].push_back(subcell.nodes);
  }
  return parts;
}

void assemble_sparse_model(const Jacobian& jacobian, const DofSubset& rows, Mat matrix,
                           Stabilisation stabilisation) {
  const Space& space = jacobian.space();
  const std::vector<bool> fixed = jacobian.system().constraints().fixed_mask();
  InPlaceAssembly assembly(matrix, rows, subcells_of(space));
  Matrix block;
  std::vector<int> dofs;
  const auto add = [&] {
    if (stabilisation == Stabilisation::upwinding) upwind(block);
    for (int k = 0; k < count(dofs); ++k) {
      if (!fixed[dofs[k]]) continue;
      block.row(k).setZero();
      block.col(k).setZero();
    }
    assembly.add(dofs, block);
  };
  std::map<RuleKey, std::vector<SubcellKernel>> kernels;
  std::vector<Pack> room;
  std::vector<Pack> entries;
  for (const Jacobian::QuadratureData& data : jacobian.quadrature_data()) {
    const Batch& batch = data.batch;
    if (batch.is_jump) continue;
    std::vector<SubcellKernel>& of_rule = kernels[batch.rule_key()];
    if (of_rule.empty()) {
      for (Subcell& subcell :
           subcells_under(space.element(batch.kind(), 0), jacobian.system().evaluator().rule(batch)))
        of_rule.emplace_back(std::move(subcell));
    }
    for (const SubcellKernel& kernel : of_rule) {
      kernel.integrate(data, room, entries);
      dofs.resize(kernel.nodes().size());
      block.resize(count(dofs), count(dofs));
      for (int lane = 0; lane < batch.size; ++lane) {
        for (int n = 0; n < count(dofs); ++n) dofs[n] = space.cell_dofs(batch.cells[lane])[kernel.nodes()[n]];
        for (int n = 0; n < block.size(); ++n) block(n) = entries[n][lane];
        add();
      }
    }
  }
  std::optional<CellMatrices> contacts;
  for (const auto& entry : space.twins()) {
    if (!contacts) contacts.emplace(jacobian);
    dofs = space.contact_dofs(entry.first);
    block = contacts->contact(entry.first, {0, 1});
    add();
  }
  for (const int dof : rows.owned()) {
    if (fixed[dof] || rows.is_dependent(dof))
      check(MatSetValue(matrix, rows.number(dof), rows.number(dof), 1, ADD_VALUES));
  }
  assembly.finish();
}

}  // namespace lsfem::detail
