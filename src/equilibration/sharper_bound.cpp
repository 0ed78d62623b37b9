#include "equilibration/sharper_bound.hpp"

#include "base/error.hpp"
#include "base/petsc_options.hpp"
#include "equilibration/dirichlet_error.hpp"
#include "multigrid/thin_cells.hpp"
#include "solver/discrete_problem.hpp"
#include "space/degree_transfer.hpp"
#include "space/sampler.hpp"

namespace lsfem::detail {
namespace {

double total_of(const Space& space, const ErrorBound& bound) {
  return space.communicator().sum(as_vector(bound.cell_squares).sum());
}

/// On tensor cells, the change that made the flux conforming and balanced is about the error of u.
bool exceeds_change(double squares, const Equilibration& flux) {
  return squares > std::pow(policy::accepted_looseness, 2) * flux.change;
}

/// A thin prism, like a thin hexahedron, has no large angle, and its bound is as sharp as any.
bool lies_on_flat_simplices(const Space& space, const ErrorBound& bound) {
  if (is_tensor(typical_shape(space.mesh()))) return false;
  const std::vector<double> distortions = cell_distortions(space.mesh());
  double excess = 0;
  for (int c = 0; c < count(distortions); ++c) {
    const bool is_flat =
        distortions[c] > policy::flat_for_bound && space.mesh().cells[c].shape != Shape::prism;
    excess += is_flat ? bound.cell_squares[c] : -bound.cell_squares[c];
  }
  return space.communicator().sum(excess) > 0;
}

/// Whether a flux of this degree is cheap enough, and the cut-cell rules integrate it.
bool can_sharpen_at(int degree, const Batching& batching, const Space& space) {
  const Mesh& mesh = space.mesh();
  const int highest = degree + mesh.most_raise;
  if (degree > space.degree() + policy::most_extra_degrees || highest > highest_spline_degree ||
      (batching.cut_rules() && highest >= batching.cut_rules()->gauss.most_points()))
    return false;
  return mesh.dimension < 3 || is_tensor(typical_shape(mesh)) ||
         std::ranges::all_of(mesh.shapes, [&](Shape shape) {
           return is_tensor(shape) ||
                  element(shape, Family::lagrange, highest).size() <= policy::most_sharpened_nodes;
         });
}

/// The cells' own z falls to zero within one cell, which costs too much if that is thin. So z becomes z1 +
/// z2: z1 has the least energy in the richer space among the functions that take u to that space's lifting,
/// and z2 is the cells' own for the rest.
void spread_dirichlet_error(const Batching& batching, const Space& space, const BalanceLaw& data,
                            const LocalVector& values, ErrorBound& bound) {
  const Communicator& communicator = space.communicator();
  const double before = communicator.sum(as_vector(bound.dirichlet_squares).sum());
  if (!square(data.velocity).is(0) || !(before > policy::dirichlet_share_to_spread * total_of(space, bound)))
    return;
  const OwnOptions none;
  Console silence;
  DiscreteProblem extension(batching.domain(), {Family::lagrange}, Settings{space.basis()}.beside(), silence);
  LocalVector u;
  extension.space().to_local(std::span(values).first(space.block_begin(1)), u);
  Fields fields = fields_on(space.mesh());
  const ScalarField lifted = fields.add_scalar("u");
  const Expression z = lifted.value - frozen(lifted.value);
  const VectorExpression slope = lifted.gradient - frozen(lifted.gradient);
  std::vector<Integral> integrals = {{{}, fields.map().cell_measure, batching.cells()}};
  const Conductivity mu = data.diffusion.transformed(frozen<Expression>);
  integrals[0].integrand.minimise(mu.whitened(mu * slope), 1 / mu.size());
  integrals[0].integrand.minimise(z, frozen(data.slope));
  for (const BalanceLaw::Wall& wall : data.walls) {
    integrals.push_back({{}, fields.map().facet_measure, batching.on(wall.sides)});
    integrals.back().integrand.minimise(z, frozen(wall.slope));
  }
  for (const auto& [sides, conductance] : data.contacts) {
    integrals.push_back({{}, fields.map().facet_measure / 2, batching.across(sides)});
    integrals.back().integrand.minimise(z, conductance);
  }
  LocalVector state = u;
  try {
    extension.constrain({.fixed = {{0, data.dirichlet}}});
    extension.pose({.integrals = integrals, .frozen = u, .model = BoxModel{.is_close = false}});
    extension.solve(state, {}, policy::algebraic_share);
  } catch (const Error&) {
    return;  // the bound stands as it is
  }
  Sampler sampler(extension.space(), equilibration_rules(space), {&state, &u});
  Vector first = Vector::Zero(count(bound.cell_squares));
  for (const auto& [integrand, measure, batches, collocation] : integrals)
    first += as_vector(sampler.cell_integrals(batches, {integrand.functional() * measure})[0]);
  const DirichletError rest = dirichlet_error(batching, extension.space(), data, state);
  const double a = std::sqrt(communicator.sum(first.sum()));
  const double b = std::sqrt(communicator.sum(as_vector(rest.cell_squares).sum()));
  if (!((a + b) * (a + b) < before)) return;
  for (int c = 0; c < first.size(); ++c) {
    const double squares = (a + b) * ((a > 0 ? first[c] / a : 0) + (b > 0 ? rest.cell_squares[c] / b : 0));
    bound.cell_squares[c] = std::max(0.0, bound.cell_squares[c] - bound.dirichlet_squares[c]) + squares;
  }
}

}  // namespace

void sharpen(const Batching& batching, const Space& space, BalanceLaw data, const LocalVector& values,
             const Equilibration& flux, ErrorBound& bound) {
  const double first = total_of(space, bound);
  if (data.field_block != 0 || space.blocks() != 2 || flux.has_stalled ||
      !(first > std::pow(policy::rounding, 2) * bound.energy) ||
      !(space.global_size() <= policy::small_problem_dofs || exceeds_change(first, flux) ||
        flux.mismatch > policy::mismatch_to_sharpen || lies_on_flat_simplices(space, bound)))
    return;
  std::vector<double> sharpest;
  double least = first;
  Basis basis = space.basis();
  basis.continuity = 0;
  while (can_sharpen_at(++basis.degree, batching, space)) {
    const Space richer(space.mesh(), space.topology(), space.families(), basis);
    if (richer.is_rational() != space.is_rational()) break;
    LocalVector same(richer.local_size());
    DegreeTransfer(space, richer)
        .add_to_fine(std::span(values).first(space.owned_size()),
                     std::span(same).first(richer.block_begin(1)));
    richer.update_ghosts(same);
    const Batching batches(batching.domain(), batching.cut_rules(), basis.degree);
    const Equilibration other = equilibrate(batches, richer, data, same);
    ErrorBound found = bound_error(batches, richer, data, same, other.is_relaxed);
    spread_dirichlet_error(batches, richer, data, same, found);
    const double squares = total_of(space, found);
    if (!(squares < least) || (bound.is_guaranteed && !found.is_guaranteed)) break;
    const bool has_gained = least > std::pow(policy::accepted_looseness, 2) * squares;
    least = squares;
    sharpest = std::move(found.cell_squares);
    if (!has_gained || !exceeds_change(squares, other)) break;
  }
  // Going over from the one to the other gradually keeps the rates of a study smooth.
  const double accepted = std::pow(policy::accepted_looseness, 2);
  if (first <= accepted * least) return;
  const double factor = std::max(1.0, accepted * accepted * least / first);
  for (int c = 0; c < count(sharpest); ++c) bound.cell_squares[c] = factor * sharpest[c];
}

}  // namespace lsfem::detail
