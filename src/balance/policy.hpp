// The thresholds that decide the method, a warning or a refusal for convection-diffusion. With L the longest
// side of the bounding box, the Peclet number is |b| L / mu, the Damköhler number sigma L^2 / mu, and the
// cell Peclet number |b| h / (2 p mu).
#pragma once

#include "study/policy.hpp"

namespace lsfem::detail::balance::policy {

// The method.

/// Least squares alone damps layers that are thinner than L over this: the Peclet number of convection, or
/// the root of the Damköhler number. The margin keeps a problem with exactly 20 on one side under rounding.
inline constexpr double thin_layers = 20 * (1 + 1e-9);
/// About the first resonance of the unit square, -2 pi^2. Below it there are waves, which least squares
/// damps: at -400, with degree 4 on 8 x 8 cells, ls errs by 5.2e-2 where gls errs by 4.0e-4.
inline constexpr double oscillatory_damkohler = -thin_layers;
/// Diffusion dominates over a length l while |b| l / mu is below this. Across the domain, convection then
/// amplifies an error by at most e^2, and Newton's method is safe. Between two nodes, where this is twice the
/// cell Peclet number, Galerkin's method does not oscillate.
inline constexpr double harmless_peclet = 2;
/// A reaction this weak that alone fixes the level of u amplifies the data a hundredfold.
inline constexpr double weak_damkohler = 1e-2;

// The end of the iteration, where there is an a posteriori estimate.

/// It first stops here, which suits the errors of real parts. Galerkin's u goes further, for its residual is
/// the imbalance that is reported.
inline constexpr double first_coupled_tolerance = 1e-7;
inline constexpr double first_conservative_tolerance = 1e-8;
/// Under CG the imbalance is of second order in the error, but under GMRES of first order.
inline constexpr double first_convective_tolerance = 1e-9;

// The preconditioner.

/// Half the first resonance of the unit interval, -pi^2. Below it, the definite model is no guide, and an
/// iteration could take a singular problem for solved.
inline constexpr double wave_damkohler = -5;
/// Fast diagonalisation has constant, diagonal coefficients. Its iterations grow as the root of their
/// contrast with the true ones; in least squares they also grow with the reaction.
inline constexpr double most_box_contrast = 100;
inline constexpr double most_box_damkohler = 1e4;
/// The same within one of several spline patches. Its model is a product of profiles along the axes, which
/// may square the contrast of an oblique jump: one of 90 takes 190 iterations.
inline constexpr double most_patch_contrast = 10;
/// In least squares the multilevel preconditioner leaves the coupling of u and flux to CG, which is slow for
/// layers that are thinner than L over this.
inline constexpr double most_multilevel_layers = 5;

// The geometry.

/// Straight facets that stand for a curve change an integral by less than this share. Within it, two meshes
/// are of one body, and the data of a pure Neumann problem are compatible.
inline constexpr double faceting_error = 2e-3;
/// The points of one such mesh lie within so many cell widths of the other.
inline constexpr double remap_overhang = 0.25;
/// Stands for a contact's conductance of zero, so that it has a resistance too.
inline constexpr double least_conductance = 1e-100;
/// Solves for a conductance that depends on u. A contraction by 0.8 gains ten digits in so many.
inline constexpr int most_contact_rounds = 100;
/// The mean speed across a contact, over the largest speed. A flow along a curved contact crosses its
/// straight facets by less.
inline constexpr double crossing_speed = 0.1;

// Pure Neumann problems. Their imbalance is relative to the gross flux of sources and inflow.

/// The quadrature may add this many times its estimated error before the data are refused.
inline constexpr double quadrature_margin = 3;
/// More than this would show in the digits that a user compares.
inline constexpr double warned_imbalance = 1e-6;

// Nonlinear and nearly singular problems. Differences are in L2, over the standard deviation of u.

/// Galerkin's root is this near a least-squares minimiser that stands for the same solution.
inline constexpr double same_solution = 0.05;
/// A solution that differs by more from Galerkin's at the next degree has no likeness to the true one.
inline constexpr double refused_difference = 0.5;
/// Where continuation starts. Not at 0, where data that fix the level of u may be lost.
inline constexpr double path_start = 1e-3;
/// Steps in pseudo-time grow to the time that the flow needs to cross the domain, over this. If such a step
/// changes u by less than this share of its range, u is steady but for rounding.
inline constexpr double relaxation_tolerance = 1e-6;
/// A layer that crosses the domain moves a few of its widths in each of those steps.
inline constexpr int most_relaxations = 200;
/// A comparison such as u < 0 is smoothed over so many mean spacings of the nodes, which the quadrature still
/// resolves.
inline constexpr double smoothed_spacings = 0.5;

// Fluxes and the bound.

/// Beyond this Biot number, A u - G has lost too many digits, and the equilibrated flux is reported instead.
inline constexpr double stiff_biot = 1e6;
/// Where two conductors meet in a node alone, Galerkin's u leaks through it. The reactions charge that to the
/// material between them, whose flux then errs by their contrast more. Up to this one, it does not show.
inline constexpr double harmless_contrast = 2;
/// The bound's effectivity is about the root of 1 + (Pe / this)^2, for cell Peclet numbers from 0.5 to 350.
inline constexpr double blunting_peclet = 3;
/// A goal's value is integrated again with so many more points in each direction, and its interval grows by
/// the difference.
inline constexpr int checking_points = 2;

// The ball whose mean gives the value of u at a point.

/// Of the distance to a curved facet, which is measured by chords.
inline constexpr double chord_margin = 0.9;
/// Of a cell's width. The interval grows as the ball shrinks, and an estimate tells more than a smaller ball
/// would.
inline constexpr double least_ball = 0.01;
/// The most that kappa R may be. Beyond it, the weight would be large at the edge and tiny at the point.
inline constexpr double most_ball_decay = 4;

// Warnings.

/// Engineering accuracy. A larger relative error is warned of: in the balance of the fluxes, in a nearly
/// singular problem, and where least squares smears convection.
inline constexpr double visible_error = 0.01;
/// Polynomials pass the true range of a resolved function by less than this share of it. By more, an engineer
/// would misread a plot.
inline constexpr double overshoot = 0.02;
/// Least squares smears convection well before Galerkin's method oscillates.
inline constexpr double least_squares_cell_peclet = 0.25;
/// Of the energy norm. Beyond it, not even the first digit of the gradient is sure.
inline constexpr double coarse_estimate = 0.1;

// Time steps.

/// In an insulated body the inertia alone fixes the level of u, and least squares squares it. This weight on
/// the balance keeps it above rounding in steps of 1e8 diffusion times.
inline constexpr double insulated_balance_factor = 1e6;
/// Gauss points for the integral of the capacity between two of its breakpoints: over a step, and over the
/// run.
inline constexpr int enthalpy_points = 4;
inline constexpr int total_enthalpy_points = 16;
/// Breakpoints are sought up to this many times the size of u; a step that goes further is solved again.
inline constexpr double enthalpy_reach = 10;
/// A peak of the capacity is a front if it is narrower than so many times the `resolved_share` of u's range.
inline constexpr double front_spacings = 20;
/// Of the size of u. Where u is flat the mesh resolves any width, so comparisons and roots are smoothed over
/// this, which is the steps' default tolerance.
inline constexpr double least_smoothed_share = 1e-5;
/// Of how far u on a boundary has gone beyond the data. The bounds on u allow for that much more, so that few
/// stages are solved twice.
inline constexpr double boundary_margin = 0.1;

}  // namespace lsfem::detail::balance::policy
