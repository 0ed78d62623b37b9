#include "hybridisation/trace_preconditioner.hpp"

#include "hybridisation/policy.hpp"
#include "multigrid/coarse_solver.hpp"
#include "multigrid/thin_cells.hpp"
#include "projection/projector.hpp"
#include "space/hanging_nodes.hpp"

namespace lsfem::detail {
namespace {

/// The moments on the facets of each vertex's function.
Matrix vertex_traces(const FluxElement& flux) {
  const Element& linear = element(flux.element.shape(), Family::lagrange, 1);
  Matrix result(count(flux.skeleton), linear.size());
  for (int f = 0; f < count(flux.on_facet); ++f) {
    const Rule rule = make_rule(linear.shape(), f, {Quadrature::gauss, flux.element.degree() + 1});
    const Trace trace(flux.element, f, rule);
    const Matrix values = linear.table(0, rule);
    Packs at_points(rule.size());
    Packs moments(trace.nodes.size());
    for (int v = 0; v < linear.size(); ++v) {
      for (int q = 0; q < rule.size(); ++q) at_points[q] = broadcast(rule.weights[q] * values(q, v));
      trace.values.apply_transposed(at_points.data(), moments.data());
      for (int k = 0; k < count(moments); ++k)
        result(flux.on_facet[f][k], v) = flux.skeleton[flux.on_facet[f][k]].outward * moments[k][0];
    }
  }
  return result;
}

/// The gradients of the vertices' functions at the points of a rule, times the roots of their shares of the
/// cell.
std::vector<Matrix> vertex_slopes(Shape shape) {
  const Element& linear = element(shape, Family::lagrange, 1);
  const Rule rule = shape == Shape::prism
                        ? node_rule(shape, 1)
                        : make_rule(shape, whole_cell, {Quadrature::gauss, is_simplex(shape) ? 1 : 2});
  std::vector<Matrix> slopes(rule.size());
  for (int q = 0; q < rule.size(); ++q)
    slopes[q] = std::sqrt(rule.weights[q] / as_vector(rule.weights).sum()) *
                linear.jets_at(rule.points[q]).rightCols(linear.dimension());
  return slopes;
}

/// A number for each dof of a cell's skeleton, the same for those that are strongly coupled; or none if no
/// two are. On a tensor cell or prism they lie across its thin directions.
std::vector<int> strong_groups(const HybridBatch& cells, int lane) {
  const FluxElement& flux = *cells.element;
  const int dimension = flux.element.dimension();
  const auto metric = [&](int i, int j) { return cells.model.metric[CellModel::at(i, j)][lane]; };
  if (count(flux.skeleton) > policy::most_probed_dofs) return {};
  const Shape shape = cells.batch.shape;
  if (shape == Shape::pyramid) return {};
  if (is_simplex(shape))
    return simplex_groups(flux.element, metric, true);  // the skeleton's nodes come first
  const unsigned thin = is_tensor(shape) ? thin_directions(dimension, [&](int d) { return 1 / metric(d, d); })
                                         : thin_prism_directions(inverse_metric(dimension, metric));
  std::vector<int> groups(thin == 0 ? 0 : flux.skeleton.size());
  std::map<Point, int> numbers;
  for (int k = 0; k < count(groups); ++k) {
    Point place = flux.element.nodes()[flux.skeleton[k].node].point;
    for (int d = 0; d < dimension; ++d) place[d] = ((thin >> d) & 1U) != 0 ? 0 : place[d];
    const Point& normal = reference_cell(shape).facets[flux.skeleton[k].facet].normal;
    const int across = normal[0] != 0 ? 0 : normal[1] != 0 ? 1 : 2;
    groups[k] = ((thin >> across) & 1U) != 0 ? numbers.try_emplace(place, k).first->second : k;
  }
  return groups;
}

}  // namespace

TracePreconditioner::TracePreconditioner(Hybridisation& hybrid, const std::string& prefix)
    : hybrid_(hybrid),
      vertices_(hybrid.traces.mesh(), hybrid.traces.topology(), {Family::lagrange},
                vertex_basis(hybrid.traces.basis().contacts)),
      vertex_constraints_(
          vertices_, {},
          vertices_.topology().has_hanging_nodes() ? hanging_node_constraints : ConstraintRule()) {
  for (const auto& [kind, flux] : hybrid.elements) {
    prolongations_.emplace(kind, KroneckerMap({vertex_traces(*flux)}));
    vertex_slopes_[kind.shape] = vertex_slopes(kind.shape);
  }
  make_smoother();
  make_vertex_system(prefix);
}

// The columns of a cell's matrix come from its products with unit vectors.
void TracePreconditioner::make_smoother() {
  const Space& traces = hybrid_.traces;
  LocalVector diagonal(traces.local_size());
  std::vector<Coupling> couplings;
  GlobalIndex slivers = 0;
  std::vector<bool> is_flat(traces.mesh().cells.size());  // of the simplices
  for (const HybridBatch& cells : hybrid_.batches) {
    for (int lane = 0; lane < cells.batch.size && is_simplex(cells.batch.shape); ++lane) {
      const std::vector<int> groups = strong_groups(cells, lane);
      is_flat[cells.batch.cells[lane]] = !groups.empty();
      slivers += is_sliver(groups) ? 1 : 0;
    }
  }
  const bool takes_slivers = can_join_slivers(traces.mesh(), slivers);
  for (const HybridBatch& cells : hybrid_.batches) {
    const FluxElement& flux = *cells.element;
    const int size = count(flux.skeleton);
    Packs entries(size);
    flux.schur_diagonal(cells.model, entries.data());
    for (int k = 0; k < size; ++k) {
      const Pack& transfer = cells.transfer[flux.skeleton[k].facet];
      entries[k] += transfer < HUGE_VAL ? transfer * flux.inverse_mass_diagonal[k] : Pack{};
    }
    hybrid_.scatter(cells, entries.data(), diagonal);
    std::array<std::vector<int>, lanes> groups;
    for (int lane = 0; lane < cells.batch.size; ++lane) {
      if (is_simplex(cells.batch.shape) && !is_flat[cells.batch.cells[lane]]) continue;
      groups[lane] = strong_groups(cells, lane);
      if (!takes_slivers && is_simplex(cells.batch.shape) && is_sliver(groups[lane])) groups[lane].clear();
    }
    Packs unit(size);
    for (int j = 0; j < size; ++j) {
      if (std::ranges::none_of(groups, [&](const auto& own) {
            return !own.empty() && std::ranges::find(own, own[j]) < own.begin() + j;
          }))
        continue;
      unit[j] = broadcast(1);
      flux.schur(cells.model, unit.data(), entries.data());
      unit[j] = Pack{};
      for (int lane = 0; lane < cells.batch.size; ++lane) {
        const std::span<const int> dofs = traces.cell_dofs(cells.batch.cells[lane]);
        for (int i = 0; i < j && !groups[lane].empty(); ++i) {
          if (groups[lane][i] == groups[lane][j]) couplings.push_back({dofs[i], dofs[j], entries[i][lane]});
        }
      }
    }
  }
  traces.add_to_owners(diagonal);
  diagonal.resize(traces.owned_size());
  smoother_.emplace(traces, Constraints(traces, hybrid_.fixed.fixed(), hybrid_.hanging.rule()),
                    std::move(diagonal), std::move(couplings));
}

// On tensor cells and prisms the mass across each edge is lumped, which makes an M-matrix, the kind that
// BoomerAMG is made for.
void TracePreconditioner::add_vertex_matrix(const HybridBatch& cells, int lane, Matrix& matrix) const {
  const FluxElement& flux = *cells.element;
  const Element& linear = vertices_.element(cells.batch.kind(), 0);
  const int dimension = linear.dimension();
  const int size = linear.size();
  const double measure = flux.root_measure * flux.root_measure;
  matrix = Matrix::Identity(size, size) * (cells.model.reaction[lane] * measure / size);
  if (is_tensor(cells.batch.shape)) {
    for (int k = 0; k < size * dimension; ++k) {
      const double weight = 2 / (size * cells.model.metric[k / size][lane]);
      matrix(k % size, k % size) += weight;
      matrix(k % size, (k % size) ^ (1 << (k / size))) -= weight;
    }
  } else {
    const Eigen::Matrix3d conductivity = measure * inverse_metric(dimension, [&](int i, int j) {
                                           return cells.model.metric[CellModel::at(i, j)][lane];
                                         });
    for (const Matrix& slopes : vertex_slopes_.at(cells.batch.shape)) {
      for (int j = 0; j < size; ++j) {
        Eigen::Vector3d flux_of_j = Eigen::Vector3d::Zero();
        for (int d = 0; d < dimension; ++d) flux_of_j += conductivity.col(d) * slopes(j, d);
        for (int d = 0; d < dimension; ++d) {
          for (int i = 0; i < size; ++i) matrix(i, j) += slopes(i, d) * flux_of_j[d];
        }
      }
    }
  }
  for (int f = 0; f < count(flux.on_facet) && cells.has_transfer; ++f) {
    const double transfer = cells.transfer[f][lane];
    if (transfer == 0 || transfer == HUGE_VAL) continue;
    const std::vector<int> nodes = linear.nodes_on(f);
    for (const int node : nodes) matrix(node, node) += transfer * flux.facet_measures[f] / count(nodes);
  }
}

// The two sides are in series, and each adds half. The mass is lumped.
void TracePreconditioner::add_contact(Side side, double conductance) {
  const int nodes =
      count(vertices_.element(vertices_.mesh().cells[side.cell].kind(), 0).nodes_on(side.facet));
  const Matrix pair = Matrix{{1, -1}, {-1, 1}} * (conductance / 4 / nodes);
  for (const auto& [node, twin] : vertices_.twins().at(side))
    add_block(system_->matrix, system_->rows, std::array{vertices_.cell_dofs(side.cell)[node], twin}, pair);
}

void TracePreconditioner::make_vertex_system(const std::string& prefix) {
  std::vector<Side> dirichlet;
  for (const HybridBatch& cells : hybrid_.batches) {
    for (int k = 0; k < most_facets * cells.batch.size; ++k) {
      if (cells.transfer[k % most_facets][k / most_facets] == HUGE_VAL)
        dirichlet.push_back({cells.batch.cells[k / most_facets], k % most_facets});
    }
  }
  std::vector<bool> is_free = dofs_on(vertices_, 0, {dirichlet});
  is_free.flip();
  system_.emplace(
      make_coarse_system(DofSubset::free(vertices_, vertex_constraints_, is_free), KSPPREONLY, true, prefix));
  check(MatSetOption(system_->matrix, MAT_IGNORE_ZERO_ENTRIES, PETSC_TRUE));
  Matrix matrix;
  for (const HybridBatch& cells : hybrid_.batches) {
    for (int lane = 0; lane < cells.batch.size; ++lane) {
      const int cell = cells.batch.cells[lane];
      add_vertex_matrix(cells, lane, matrix);
      if (std::ranges::binary_search(hybrid_.graph->anchors(), cell)) matrix(0, 0) *= 2;
      add_block(system_->matrix, system_->rows, vertices_.cell_dofs(cell), matrix);
      for (int f = 0; f < most_facets; ++f) {
        if (cells.model.resistance[f][lane] > 0)
          add_contact({cell, f}, cells.element->facet_measures[f] / cells.model.resistance[f][lane]);
      }
    }
  }
  finish_assembly(system_->matrix);
}

// A facet's trace is the mean of its cells' potentials, weighted by their conductances.
void TracePreconditioner::add_cell_correction(const LocalVector& residual, LocalVector& correction) const {
  std::vector<double> potentials(hybrid_.traces.mesh().cells.size());
  Packs trace;
  for (const HybridBatch& cells : hybrid_.batches) {
    trace.resize(cells.element->skeleton.size());
    hybrid_.gather(cells, residual, trace.data());
    Pack total{};
    for (int k = 0; const auto& dof : cells.element->skeleton)
      total += dof.weight * cells.share[dof.facet] * trace[k++];
    for (int lane = 0; lane < cells.batch.size; ++lane) potentials[cells.batch.cells[lane]] = total[lane];
  }
  hybrid_.graph->cycle(potentials);
  for (const HybridBatch& cells : hybrid_.batches) {
    const Pack potential = make_pack([&](int lane) { return potentials[cells.batch.cells[lane]]; });
    trace.clear();
    for (const auto& dof : cells.element->skeleton)
      trace.push_back(dof.weight * cells.share[dof.facet] * potential);
    hybrid_.scatter(cells, trace.data(), correction);
  }
}

void TracePreconditioner::apply(LocalVector& residual, LocalVector& correction) {
  const Space& traces = hybrid_.traces;
  traces.update_ghosts(residual);
  LocalVector coarse(vertices_.local_size());
  LocalVector solution(coarse.size());
  std::array<Pack, most_vertices> corners{};
  Packs trace;
  // Each cell around a facet has the same traces, and takes its part.
  const auto take_parts = [&](const HybridBatch& cells) {
    for (int k = 0; k < count(trace); ++k) trace[k] *= cells.part[cells.element->skeleton[k].facet];
  };
  for (const HybridBatch& cells : hybrid_.batches) {
    trace.resize(cells.element->skeleton.size());
    hybrid_.gather(cells, residual, trace.data());
    take_parts(cells);
    prolongations_.at(cells.batch.kind()).apply_transposed(trace.data(), corners.data());
    vertices_.scatter(cells.batch, 0, corners.data(), coarse);
  }
  vertices_.add_to_owners(coarse);
  vertex_constraints_.reduce(coarse);
  system_->solve(coarse, solution);
  vertex_constraints_.expand(solution);
  vertices_.update_ghosts(solution);
  correction.assign(residual.size(), 0);
  smoother_->apply(residual, correction);
  for (const HybridBatch& cells : hybrid_.batches) {
    trace.resize(cells.element->skeleton.size());
    vertices_.gather(cells.batch, 0, solution, corners.data());
    prolongations_.at(cells.batch.kind()).apply(corners.data(), trace.data());
    take_parts(cells);
    hybrid_.scatter(cells, trace.data(), correction);
  }
  if (uses_cells) add_cell_correction(residual, correction);
  traces.add_to_owners(correction);
  hybrid_.fixed.clear(correction);
}

}  // namespace lsfem::detail
