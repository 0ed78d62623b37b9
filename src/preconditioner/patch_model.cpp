#include "preconditioner/patch_model.hpp"

#include <limits>

namespace lsfem::detail {
namespace {

/// Integrals of the Jacobian's D over a reference cell.
struct CellCoefficients {
  std::array<double, 3> diffusion = {};
  double reaction = 0;
  std::array<double, most_facets> transfer = {};
};

// For NURBS, D acts on the numerator W u. So the diffusion is W^2 D_dd, and the reaction and the transfers
// are the energy of u = 1.
std::vector<CellCoefficients> cell_coefficients(const Jacobian& jacobian) {
  const Space& space = jacobian.space();
  Evaluator& evaluator = jacobian.system().evaluator();
  const LocalVector ones(space.local_size(), 1);
  std::vector<CellCoefficients> cells(space.mesh().cells.size());
  std::vector<Pack> jets;
  for (const Jacobian::QuadratureData& data : jacobian.quadrature_data()) {
    const Batch& batch = data.batch;
    const Rule& rule = evaluator.rule(batch);
    const int points = rule.size();
    evaluator.interpolate(batch, ones, jacobian.jets_of({0, 1}), jets);
    for (const Jacobian::Term& term : data.terms) {
      const Column entry = data.column(term);
      const bool is_diffusion = batch.facet == whole_cell && term.row == term.column && term.row > 0;
      Pack energy{};
      Pack diffusion{};
      for (int q = 0; q < points; ++q) {
        const Pack weighted = rule.weights[q] * entry[q];
        energy += weighted * jets[term.row * points + q] * jets[term.column * points + q];
        diffusion += weighted * jets[q] * jets[q];
      }
      for (int lane = 0; lane < batch.size; ++lane) {
        CellCoefficients& cell = cells[batch.cells[lane]];
        (batch.facet == whole_cell ? cell.reaction : cell.transfer[batch.facet]) += energy[lane];
        if (is_diffusion) cell.diffusion[term.row - 1] += diffusion[lane];
      }
    }
  }
  return cells;
}

/// One patch's part of an array that is summed over the ranks.
struct PatchSums {
  static int size(const std::array<int, 3>& cells) {
    return 1 + most_facets + 3 * (cells[0] + cells[1] + cells[2]);
  }

  [[nodiscard]] double& reaction() const { return data[0]; }
  [[nodiscard]] double& transfer(int side) const { return data[1 + side]; }
  /// The mean of log D_dd: a row for each d, and a column for each layer of cells across the axis.
  [[nodiscard]] Eigen::Map<Matrix> logarithms(int axis) const {
    const int before = (axis > 0 ? cells[0] : 0) + (axis > 1 ? cells[1] : 0);
    return {data + 1 + most_facets + 3L * before, 3, cells[axis]};
  }

  double* data;
  std::array<int, 3> cells;
};

// Fits log D_dd = log k_d + the sum of log m_a over the other axes a, by least squares. Each log m_a has the
// mean 0.
PatchModel fit_patch_model(const PatchSums& sums, int dimension) {
  PatchModel model;
  double measure = 1;
  for (int axis = 0; axis < dimension; ++axis) {
    const Matrix means = sums.logarithms(axis).topRows(dimension);
    Matrix variations = means.colwise() - Vector(means.rowwise().mean());
    variations.row(axis).setZero();
    model.lines.push_back({means.row(axis).transpose().array().exp(),
                           (variations.colwise().sum().transpose() / (dimension - 1)).array().exp()});
    measure *= model.lines.back().mass.sum();
  }
  model.reaction = std::abs(sums.reaction()) / measure;
  for (int side = 0; side < 2 * dimension; ++side) {
    PatchModel::Line& line = model.lines[side / 2];
    line.transfer[side % 2] = std::abs(sums.transfer(side)) * line.mass.sum() / measure;
  }
  return model;
}

}  // namespace

// The root of the product of the diffusion across the side and along it. A reaction adds to the latter.
double PatchModel::impedance(int side) const {
  const Line& normal = lines[side / 2];
  const Eigen::Index layer = side % 2 * (normal.mass.size() - 1);
  double along = 0;
  for (int d = 0; d < count(lines); ++d) {
    if (d != side / 2) along += lines[d].stiffness.array().log().mean() / (count(lines) - 1);
  }
  return std::sqrt(normal.stiffness[layer] * normal.mass[layer]) * std::sqrt(std::exp(along) + reaction);
}

std::vector<PatchModel> fit_patch_models(const Jacobian& jacobian) {
  const Mesh& mesh = jacobian.space().mesh();
  const std::vector<Patchwork::Grid>& grids = mesh.patchwork->grids;
  std::vector<std::size_t> begin = {0};
  for (const Patchwork::Grid& grid : grids) begin.push_back(begin.back() + PatchSums::size(grid.cells()));
  std::vector<double> all(begin.back());
  const auto sums_of = [&](int patch) { return PatchSums{&all[begin[patch]], grids[patch].cells()}; };

  const std::vector<CellCoefficients> cells = cell_coefficients(jacobian);
  for (int c = 0; c < count(cells); ++c) {
    const auto& [patch, at] = jacobian.space().splines()->place(c);
    const PatchSums sums = sums_of(patch);
    const double total = static_cast<double>(sums.cells[0]) * sums.cells[1] * sums.cells[2];
    sums.reaction() += cells[c].reaction;
    for (int side = 0; side < 2 * mesh.dimension; ++side) sums.transfer(side) += cells[c].transfer[side];
    for (int d = 0; d < mesh.dimension; ++d) {
      const double logarithm =
          std::log(std::max(std::abs(cells[c].diffusion[d]), std::numeric_limits<double>::min()));
      for (int axis = 0; axis < mesh.dimension; ++axis)
        sums.logarithms(axis)(d, at[axis]) += logarithm * sums.cells[axis] / total;
    }
  }
  mesh.communicator.sum_each(all);
  std::vector<PatchModel> models(grids.size());
  for (int patch = 0; patch < count(grids); ++patch)
    models[patch] = fit_patch_model(sums_of(patch), mesh.dimension);
  return models;
}

}  // namespace lsfem::detail
