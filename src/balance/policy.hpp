// The thresholds that decide the method, a warning or a refusal for convection-diffusion. With L the longest
// side of the bounding box, the Peclet number is |b| L / mu, the Damköhler number sigma L^2 / mu, and the
// cell Peclet number |b| h / (2 p mu). docs/choosing.md has examples on both sides of the main ones.
#pragma once

namespace lsfem::detail::balance::policy {

// The method.

/// Beyond it, layers are thinner than a twentieth of the domain, and least squares alone damps them. The
/// margin keeps a problem with exactly 20 on one side under rounding.
inline constexpr double convective_peclet = 20 * (1 + 1e-9);
/// The reaction whose layers are as thin.
inline constexpr double reactive_damkohler = convective_peclet * convective_peclet;
/// About the first resonance of the unit square, -2 pi^2. Below it there are waves, which least squares
/// damps.
inline constexpr double oscillatory_damkohler = -convective_peclet;
/// Up to it, convection amplifies an error by at most e^2, so no solve is spent on measuring that.
inline constexpr double harmless_peclet = 2;
/// A reaction this weak that alone holds the level of u amplifies the data a hundredfold.
inline constexpr double weak_damkohler = 1e-2;
/// Of the answer to a unit source, times the Peclet number if that is above 1. Diffusion with a fixed side
/// stays below it, and convection that sweeps the source out below half of it.
inline constexpr double harmless_amplification = 1;
/// One digit of the amplification would do; this leaves room for a matrix that is nearly singular.
inline constexpr double amplification_tolerance = 1e-5;
/// Beyond this cell Peclet number, Galerkin's method oscillates.
inline constexpr double galerkin_cell_peclet = 1;

// The end of the iteration, where there is an estimate.

/// With fewer dofs it goes on to rounding, which costs next to nothing.
inline constexpr int least_dofs_to_stop_early = 20000;
/// It first stops here, which suits the errors of real parts. Galerkin's u goes further, for its residual is
/// the imbalance that is reported.
inline constexpr double first_coupled_tolerance = 1e-7;
inline constexpr double first_conservative_tolerance = 1e-8;
/// Under CG the imbalance is of second order in the error, but under GMRES of first order.
inline constexpr double first_convective_tolerance = 1e-9;
/// Of the estimate. The iteration goes on until its own error is below the first share, where it does not
/// show even in the L2 error. If it was above the second, it has blunted the bound, and the flux is found
/// again.
inline constexpr double algebraic_share = 1e-4;
inline constexpr double blunting_share = 0.02;
/// Above this share, the iteration's error may be most of the estimate, so it goes on to rounding.
inline constexpr double masking_share = 0.2;

// The preconditioner.

/// Half the first resonance of the unit interval, -pi^2. Below it, the definite model is no guide.
inline constexpr double wave_damkohler = -5;
/// Fast diagonalisation has constant coefficients, so its iterations grow as the root of the contrast; in
/// least squares they also grow with the reaction.
inline constexpr double most_box_contrast = 100;
inline constexpr double most_box_damkohler = 1e4;
/// In least squares the multilevel preconditioner leaves the coupling of u and flux to CG, which is slow
/// beyond these.
inline constexpr double most_multilevel_peclet = 5;
inline constexpr double most_multilevel_damkohler = 30;

// Pure Neumann problems. Both imbalances are relative to the sum of the sizes of sources and inflow.

/// More is no error of the mesh's geometry, and is refused. The quadrature's error is allowed on top, this
/// many times its estimate.
inline constexpr double refused_imbalance = 2e-3;
inline constexpr double quadrature_margin = 3;
/// More than this would show in the digits that a user compares.
inline constexpr double warned_imbalance = 1e-6;

// Nonlinear and nearly singular problems. Differences are in L2, over the standard deviation of u.

/// Galerkin's root is this near a least-squares minimiser that stands for the same solution.
inline constexpr double same_solution = 0.05;
/// From Galerkin's method at the next degree: beyond engineering accuracy, and beyond any likeness.
inline constexpr double warned_difference = 0.01;
inline constexpr double refused_difference = 0.5;
/// Where continuation starts. Not at 0, where data that fix the level of u may be lost.
inline constexpr double path_start = 1e-3;
/// At that start the diffusion is raised until the Peclet number is about this, so that Newton's method is
/// safe.
inline constexpr double start_peclet = 2;
/// It is not raised further than this factor, which no physical problem needs.
inline constexpr double most_boost = 1e30;

/// A test on u is first smoothed over up to this share of its range, and at last over so many mean spacings
/// of the nodes, which the quadrature still sees.
inline constexpr double widest_step = 0.5;
inline constexpr double steps_per_spacing = 0.5;

/// Of its largest value: a smoothed root's argument may undershoot zero by so much, as polynomials do.
inline constexpr double negative_radicand = 0.01;

/// Steps in pseudo-time grow to the time that the flow needs to cross the domain, over this. If u then
/// changes by less than the second share of its range, the residual is rounding.
inline constexpr double slowest_relaxation = 1e-6;
inline constexpr double settled_change = 1e-6;
/// A layer that crosses the domain moves a few of its widths in each.
inline constexpr int most_relaxations = 200;

/// Beyond this Biot number, A u - G has lost too many digits, and the conservative flux is reported instead.
inline constexpr double stiff_biot = 1e6;

// The bound.

/// Of |b| / L plus the terms of div b: their rounding.
inline constexpr double velocity_rounding = 1e-12;
/// Of all that flows through the cells. Smaller jumps of b . n are the quadrature's error.
inline constexpr double velocity_jump = 1e-9;
/// The bound over the error is about the root of 1 + (Pe / this)^2, for cell Peclet numbers from 0.5 to 350.
inline constexpr double blunting_peclet = 3;

// Warnings.

/// Of the range of the data: u may pass it by so much before an engineer would misread a plot.
inline constexpr double overshoot = 0.02;

/// Least squares smears convection well before Galerkin's method oscillates. If the domain's Peclet number is
/// small, that matters only with a relative estimate above the second number.
inline constexpr double least_squares_cell_peclet = 0.25;
inline constexpr double smeared_estimate = 1e-2;
/// Of the energy norm. Beyond it, not even the first digit of the gradient is sure.
inline constexpr double coarse_estimate = 0.1;
/// The same for the bound. Where re-entrant edges take a tenth of that norm, u and the heat flows are still
/// good to 1 %, for their errors go as its square.
inline constexpr double coarse_bound = 0.2;

/// Of the gross flux: a loss that an engineer would see in the fluxes.
inline constexpr double lost_balance = 0.01;
/// The gross flux is at least this share of (mu / L^2 + |b| / L) u times the measure: far above rounding, for
/// a solution that has no flux.
inline constexpr double least_gross_flux = 1e-6;

/// An entry of a tensor over the mean of its two diagonal ones. Below it, the diagonal alone gives a
/// condition under 20.
inline constexpr double most_box_coupling = 0.9;

// Time steps.

/// Of inertia times u: far above the rounding that the storage has when u rests.
inline constexpr double storage_rounding = 1e-11;
/// As u passes through zero, its estimate is compared with the energy of this share of its range in time.
inline constexpr double least_moving_share = 0.1;
/// In an insulated body the inertia alone holds the level of u, and least squares squares it. This weight on
/// the balance keeps it above rounding in steps of 1e8 diffusion times.
inline constexpr double insulated_balance_factor = 1e6;
/// Gauss points for the integral of the capacity between two of its breakpoints: over a step, and over the
/// run.
inline constexpr int enthalpy_points = 4;
inline constexpr int total_enthalpy_points = 16;
/// A peak of the capacity is a front if u passes it within so many of its `resolved_share`.
inline constexpr double front_spacings = 20;
/// Breakpoints are sought up to this many times the size of u; a step that goes further is solved again.
inline constexpr double enthalpy_reach = 10;
/// Of the size of u. Where u is flat the mesh resolves any width, and tests and roots are smoothed over this,
/// which is the steps' default tolerance.
inline constexpr double least_smoothed_share = 1e-5;
/// Of how far u on a boundary has gone beyond the data. The bounds on u allow for that much more, so that few
/// stages are solved twice.
inline constexpr double boundary_margin = 0.1;
/// Two meshes are of one body if their measures differ by less, as when straight facets stand for a curve.
/// Then the old one's points lie within the second number of cell widths of the new one.
inline constexpr double same_body = 1e-3;
inline constexpr double remap_overhang = 0.25;
/// Of the energy: the rounding of its sum.
inline constexpr double remap_tolerance = 1e-14;

/// H L / mu. Below it, the rounding of mu grad u outweighs what crosses a contact.
inline constexpr double insulating_biot = 1e-13;

/// The mean speed across a contact, over the largest speed. A flow along a curved contact crosses its
/// straight facets by less.
inline constexpr double crossing_speed = 0.1;

/// A solve from the last mesh's solution loosens its tolerance by that one's error, but no further than this.
inline constexpr double least_start_error = 1e-4;

}  // namespace lsfem::detail::balance::policy
