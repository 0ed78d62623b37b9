#include "preconditioner/fast_diagonalisation.hpp"

#include <algorithm>

#include "mesh/box.hpp"
#include "preconditioner/policy.hpp"

namespace lsfem::detail {
namespace {

/// The mean width of each layer of cells, in each direction.
std::vector<std::vector<double>> layer_widths(const Mesh& mesh, const std::array<int, 3>& grid) {
  const Element& map = element(mesh.shapes[0], Family::lagrange, mesh.geometry_degree);
  const int corners = 1 << mesh.dimension;
  const double cells = static_cast<double>(grid[0]) * grid[1] * grid[2];
  std::vector<std::vector<double>> widths(mesh.dimension);
  for (int d = 0; d < mesh.dimension; ++d) {
    widths[d].resize(grid[d]);
    for (int c = 0; c < count(mesh.cells); ++c) {
      const auto corner = [&](int v) { return mesh.cell_nodes(c)[map.entity_nodes(v)[0]]; };
      double& width = widths[d][grid_position(grid, mesh.cells[c].id)[d]];
      for (int v = 0; v < corners; ++v)
        width += distance(corner(v), corner(v ^ (1 << d))) / corners * grid[d] / cells;
    }
    mesh.communicator.sum_each(widths[d]);
  }
  return widths;
}

}  // namespace

void BoxModel::hold_level(int dimension, double length) {
  const auto holds = [](const Wall& wall) { return wall.u_is_fixed || wall.transfer > 0; };
  if (reaction == 0 && std::none_of(walls.begin(), walls.begin() + 2L * dimension, holds))
    reaction = diffusion / (length * length);
}

bool FastDiagonalisation::suits(const Space& space) {
  const Mesh& mesh = space.mesh();
  if (!mesh.grid || mesh.dimension == 1 || mesh.radial) return false;
  double longest = 0;
  for (int d = 0; d < mesh.dimension; ++d)
    longest = std::max<double>(longest, space.grid_line(d).size(false));
  return longest * longest * longest <= policy::most_axis_work * static_cast<double>(space.global_size());
}

FastDiagonalisation::FastDiagonalisation(Jacobian& jacobian, const BoxModel& model)
    : jacobian_(jacobian),
      space_(jacobian.space()),
      model_(model),
      coupling_(space_.blocks() > 1 ? space_.owned_size() : 0) {
  auto widths = layer_widths(space_.mesh(), space_.mesh().grid.value_or(std::array{1, 1, 1}));
  for (int d = 0; d < count(widths); ++d) {
    for (double& width : widths[d]) width /= std::sqrt(model.anisotropy[d]);
  }
  for (int b = 0; b < space_.blocks(); ++b) add_block(b, widths);
}

const AxisModes& FastDiagonalisation::modes_of(const Axis& axis) {
  for (const auto& [known, modes] : axes_) {
    if ((space_.splines() == nullptr || known.line == axis.line) && known.ends == axis.ends &&
        known.line->is_periodic() == axis.line->is_periodic() && known.widths.size() == axis.widths.size() &&
        (as_vector(known.widths).cwiseQuotient(as_vector(axis.widths))).isOnes(1e-10)) {
      return modes;
    }
  }
  return axes_.emplace_back(axis, AxisModes(axis, space_.degree(), model_.quadrature)).second;
}

Axis::End FastDiagonalisation::axis_end(int block, int direction, int side) const {
  if (space_.grid_line(direction).is_periodic()) return {};
  BoxModel::Wall wall = model_.walls[2 * direction + side];
  wall.transfer /= std::sqrt(model_.anisotropy[direction]);
  if (block == 0) return {.fixed = wall.u_is_fixed, .stiffness = wall.transfer / model_.diffusion};
  const bool is_nodal = space_.element({space_.mesh().shapes[0]}, block).family() == Family::lagrange;
  if (is_nodal && direction != block - 1) return {};
  return {.fixed = wall.flux_is_fixed, .mass = wall.transfer > 0 ? model_.diffusion / wall.transfer : 0};
}

void FastDiagonalisation::add_block(int block, const std::vector<std::vector<double>>& widths) {
  const int dimension = space_.mesh().dimension;
  std::vector<const AxisModes*> axes(dimension);
  for (int d = 0; d < dimension; ++d)
    axes[d] = &modes_of({&space_.grid_line(d), widths[d], {axis_end(block, d, 0), axis_end(block, d, 1)}});
  const std::vector<bool> fixed = jacobian_.system().constraints().fixed_mask();
  const Element& element = space_.element({space_.mesh().shapes[0]}, block);
  Block& result = blocks_.emplace_back();
  for (int part = 0; part < count(element.parts()); ++part) {
    std::vector<const AxisTransform*> factors(dimension);
    for (int d = 0; d < dimension; ++d) {
      factors[d] =
          element.family() == Family::lagrange || d == part ? &axes[d]->continuous : &axes[d]->discontinuous;
    }
    result.parts.emplace_back(space_, block, part, factors, fixed);
  }
  const auto [first, lines] = result.parts[0].lines();
  const Vector& x_waves = axes[0]->wave_numbers;
  result.line_waves.fill(Vector::Zero(lines));
  for (GlobalIndex k = 0; k < lines; ++k) {
    result.line_waves[0][k] = x_waves[(first + k) % x_waves.size()];
    if (dimension == 3) result.line_waves[1][k] = axes[1]->wave_numbers[(first + k) / x_waves.size()];
  }
  result.last_waves = axes.back()->wave_numbers;
}

void FastDiagonalisation::scale_scalar_modes(int block) {
  const auto& [parts, line_waves, last_waves] = blocks_[block];
  const auto& [mu, sigma, speed, tau, galerkin, squares, unit, walls, quadrature, is_close, is_diffusive,
               has_waves, untested, anisotropy] = model_;
  const int dimension = space_.mesh().dimension;
  for (Eigen::Index j = 0; j < modes_[0].cols(); ++j) {
    auto column = modes_[0].col(j).array();
    const double last = last_waves[j] * last_waves[j];
    const auto k2 = line_waves[0].array().square() + line_waves[1].array().square() + last;
    if (block == dimension) {  // nodal flux components, whose coupling is dropped
      column /= squares * unit * (1 / mu + tau * last);
    } else if (block > 0) {
      column /= squares * unit * (1 / mu + tau * line_waves[block - 1].array().square());
    } else {
      // Modes that do not exist have k = 0 and the coefficient 0.
      const auto symbol = (mu * k2 + sigma == 0).select(1, mu * k2 + sigma);
      column /= galerkin * symbol + squares / unit *
                                        (symbol * (symbol - untested) + speed * speed / dimension * k2) /
                                        (1 / tau + mu * k2);
    }
  }
}

// By Sherman and Morrison's formula.
void FastDiagonalisation::scale_flux_modes(const Block& block) {
  const int dimension = space_.mesh().dimension;
  const double mu = model_.diffusion;
  const double scale = mu / (model_.flux_unit * model_.squares_share);
  const double mass = 1 / (mu * model_.tau);
  const double* kx = block.line_waves[0].data();
  const double* ky = block.line_waves[1].data();
  Vector absent = Vector::Zero(dimension == 2 ? modes_[0].rows() : 0);
  for (Eigen::Index j = 0; j < modes_[0].cols(); ++j) {
    double* __restrict x = modes_[0].col(j).data();
    double* __restrict y = dimension == 3 ? modes_[1].col(j).data() : absent.data();
    double* __restrict z = modes_[dimension - 1].col(j).data();
    const double kz = block.last_waves[j];
    for (Eigen::Index i = 0, lines = modes_[0].rows(); i < lines; ++i) {
      const double along =
          (kx[i] * x[i] + ky[i] * y[i] + kz * z[i]) / (mass + kx[i] * kx[i] + ky[i] * ky[i] + kz * kz);
      x[i] = scale * (x[i] - along * kx[i]);
      y[i] = scale * (y[i] - along * ky[i]);
      z[i] = scale * (z[i] - along * kz);
    }
  }
}

void FastDiagonalisation::solve_block(int block, std::span<const double> residual,
                                      std::span<double> correction) {
  std::vector<GridTransform>& parts = blocks_[block].parts;
  for (int k = 0; k < count(parts); ++k) parts[k].to_modes(residual, modes_[k]);
  count(parts) == 1 ? scale_scalar_modes(block) : scale_flux_modes(blocks_[block]);
  for (int k = 0; k < count(parts); ++k) parts[k].add_from_modes(modes_[k], correction);
}

void FastDiagonalisation::apply(std::span<const double> residual, std::span<double> correction) {
  std::ranges::fill(correction, 0);
  if (space_.blocks() == 1) return solve_block(0, residual, correction);
  const Jacobian::Blocks u = {0, 1};
  const Jacobian::Blocks flux = {1, space_.blocks()};
  const int u_end = space_.block_begin(1);
  for (int b = flux.begin; b < flux.end; ++b) solve_block(b, residual, correction);
  jacobian_.apply(correction, flux, coupling_, u);
  for (int k = 0; k < u_end; ++k) coupling_[k] = residual[k] - coupling_[k];
  solve_block(0, coupling_, correction);
  jacobian_.apply(correction, u, coupling_, flux);
  for (int k = u_end; k < count(coupling_); ++k) coupling_[k] = -coupling_[k];
  for (int b = flux.begin; b < flux.end; ++b) solve_block(b, coupling_, correction);
}

}  // namespace lsfem::detail
