// Spline interpolation, by collocation at the Greville abscissae g_i = (t_(i+1) + ... + t_(i+p)) / p of the
// knots t: sum_j N_j(g_i) c_j = f(x(g_i)), solved by sparse LU.
#include <algorithm>
#include <numeric>

#include "base/error.hpp"
#include "projection/projector.hpp"
#include "space/assembler.hpp"

namespace lsfem::detail {
namespace {

/// For each direction, a cell's functions whose Greville points lie in it, with those points.
using Sites = std::vector<std::vector<std::pair<int, double>>>;

Sites sites_of(const Space& space, Side side) {
  // In cell widths: above rounding in the knots, so that a point on a cell's end is not lost.
  constexpr double slack = 1e-10;
  const int degree = space.degree();
  const auto& [patch, at] = space.splines()->place(side.cell);
  Sites sites(space.mesh().dimension);
  for (int d = 0; d < count(sites); ++d) {
    if (side.facet != whole_cell && d == side.facet / 2) {
      sites[d].emplace_back(side.facet % 2 * degree, side.facet % 2);
      continue;
    }
    const std::vector<double> knots = space.splines()->line(patch, d).knots(at[d]);
    for (int j = 0; j <= degree; ++j) {
      const double mean = std::accumulate(knots.begin() + j, knots.begin() + j + degree, 0.0) / degree;
      if (mean > -slack && mean < 1 + slack) sites[d].emplace_back(j, std::clamp(mean, 0.0, 1.0));
    }
  }
  return sites;
}

/// A point between cells gives its equation once for each of them, which does no harm.
class GrevilleInterpolation : public Projector {
 public:
  GrevilleInterpolation(const Space& space, int block, const SideGroups& groups)
      : space_(space),
        block_(block),
        subset_(space, [is_on = dofs_on(space, block, groups)](int unknown) { return is_on[unknown]; }) {
    std::map<std::pair<int, Sites>, std::vector<Side>> alike;
    for (int group = 0; group < count(groups); ++group) {
      for (const Side& side : groups[group]) alike[{group, sites_of(space, side)}].push_back(side);
    }
    const Owned<Mat> matrix = make_matrix(subset_, internal_prefix);
    for (const auto& [key, sides] : alike) add_equations(key.first, key.second, sides, matrix);
    finish_assembly(matrix);
    solver_ = make_internal_solver(matrix, matrix, KSPPREONLY, PCLU);
  }

  LocalVector project(const std::vector<Expression>& data) override {
    LocalVector values(space_.local_size());
    for (const Kind& kind : kinds_) {
      Program program({data[kind.group]});
      Geometry geometry(space_.mesh(), [&](CellKind /*cell*/, int /*facet*/) { return kind.rule; });
      for (const Batch& batch : kind.batches) {
        const Column column = geometry.run(program, batch)[0];
        for (int lane = 0; lane < batch.size; ++lane) {
          for (int q = 0; q < count(kind.functions); ++q)
            values[cell_dofs(batch.cells[lane])[kind.functions[q]]] += column[q][lane];
        }
      }
    }
    space_.add_to_owners(values);
    const Owned<Vec> right = subset_.make_vector();
    const Owned<Vec> coefficients = subset_.make_vector();
    subset_.pick(values, right);
    if (subset_.global_size() > 0 && !solves(solver_, right, coefficients))
      throw solve_error(
          "interpolation at the Greville points failed, as it does where data cover only part of a side; use "
          "llsq_weighted or lsq");
    subset_.place(coefficients, values);
    space_.update_ghosts(values);
    return values;
  }

 private:
  /// Cells that have their Greville points in the same places.
  struct Kind {
    int group;
    Rule rule;
    std::vector<int> functions;  // of the rule's points
    std::vector<Batch> batches;
  };

  [[nodiscard]] std::span<const int> cell_dofs(int cell) const {
    const CellKind kind = {space_.mesh().shapes[0]};
    return space_.cell_dofs(cell).subspan(space_.cell_offset(kind, block_),
                                          space_.element(kind, block_).size());
  }

  void add_equations(int group, const Sites& sites, const std::vector<Side>& sides, Mat matrix) {
    std::vector<Rule1D> lines(sites.size());
    std::vector<int> functions = {0};
    for (int d = 0; d < count(sites); ++d) {
      const std::vector<int> lower = std::exchange(functions, {});
      for (const auto& [index, point] : sites[d]) {
        lines[d].points.push_back(point);
        lines[d].weights.push_back(1);
        for (const int function : lower)
          functions.push_back(function + index * integer_power(space_.degree() + 1, d));
      }
    }
    if (functions.empty()) return;
    const Kind& kind =
        kinds_.emplace_back(Kind{group, tensor_rule(lines), functions, make_batches(space_.mesh(), sides)});
    const Element& element = space_.element({space_.mesh().shapes[0]}, block_);
    const Matrix table = element.table(0, kind.rule);
    for (const Side& side : sides) {
      const Matrix rows = table * space_.splines()->matrix(side.cell, element, 0);
      std::vector<PetscInt> columns;
      for (const int unknown : cell_dofs(side.cell)) columns.push_back(subset_.number(unknown));
      for (int q = 0; q < count(functions); ++q) {
        const Vector row = rows.row(q) / rows.row(q).sum();  // NURBS are these over W
        check(MatSetValues(matrix, 1, &columns[functions[q]], count(columns), columns.data(), row.data(),
                           ADD_VALUES));
      }
    }
  }

  const Space& space_;
  int block_;
  DofSubset subset_;
  std::vector<Kind> kinds_;
  Owned<KSP> solver_;
};

}  // namespace

std::unique_ptr<Projector> make_greville_interpolation(const Space& space, int block,
                                                       const SideGroups& groups) {
  return std::make_unique<GrevilleInterpolation>(space, block, groups);
}

}  // namespace lsfem::detail
