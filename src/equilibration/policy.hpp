// The thresholds of the equilibrated flux and of its a posteriori error bound. The first group also serves
// the layers that use the bound.
#pragma once

#include "base/policy.hpp"
#include "hybridisation/policy.hpp"

namespace lsfem::detail::policy {

// What is too small, or too cheap, to matter.

/// Two quantities are equal if they differ by less than this share of their size. It allows for the digits
/// that computing with the mesh's coordinates loses: between two points, between the data of two conditions
/// where they meet, or between the outflow of a cell and its source.
inline constexpr double negligible_mismatch = 1e-9;
/// An iteration's error below this share of the quantity that is sought does not show in any result.
inline constexpr double algebraic_share = 1e-4;
/// A gain in the estimate below this share is not worth finding the flux again.
inline constexpr double least_estimate_gain = 0.02;
/// Up to this size, extra care costs next to nothing. Iterations go on to rounding, so that results are the
/// same on any number of ranks; data get more quadrature points; and a sharper bound is always tried.
inline constexpr int small_problem_dofs = 20000;

// The quadrature of the data. The guarantee rests on these.

/// Data that the equations' rule may not resolve get so many more Gauss points in each direction.
inline constexpr int extra_data_points = 4;
/// Data are not resolved if a finer rule changes what depends on them by more than this share.
inline constexpr double most_quadrature_change = 0.02;
/// The data must be shown to be polynomials that the rules resolve, but for this share of the relative
/// estimate. Cauchy's estimate of the remainder is several times too large, and the remainder is nearly
/// orthogonal to the error. So it adds 0.5 % to the bound at most.
inline constexpr double unresolved_share = 0.3;
/// However large the estimate is, the data and the weights 1 / mu, 1 / r and 1 / det J must be resolved to
/// this share. The bound is raised by the same share, unless all its integrands are polynomials.
inline constexpr double quadrature_allowance = 0.01;
/// Of the Dirichlet data's error on a cell. Hanging nodes move it by less where a polynomial of two more
/// degrees resolves the data.
inline constexpr double moved_dirichlet_error = 0.1;

// The flux. From here on no threshold can make the bound invalid: they trade its effectivity for time.

/// sigma h^2 / (4 p (p + 1) mu). Beyond it, a layer is thinner than the nodes' spacing. Balancing a cell
/// would then take a flux far larger than the error, so the reaction takes up the difference instead.
inline constexpr double dominant_reaction = 4;
/// The mean conductance of a contact's facet over the least. Beyond it, as where a crack ends within the
/// facet, 1 / H would magnify what no polynomial flux can follow. It is no round number, so that data are
/// unlikely to hit it exactly.
inline constexpr double uneven_contact = 97;
/// A constant metric on each cell costs about half this share of the energy. Beyond it, CG iterates on the
/// true metric.
inline constexpr double metric_mismatch = 0.1;
/// The projection has the right scale up to that mismatch, so a step this much longer follows rounding.
inline constexpr double longest_metric_step = 100;

// The sharper bound, from a flux of a higher degree.

/// The first bound stands if that flux lowers it by less than this factor. Its effectivity is then below 2,
/// and it bounds the flux's error too.
inline constexpr double accepted_looseness = 1.6;
/// That flux is always tried on cells that are sheared by about 30 degrees, and on simplices with an aspect
/// ratio of about 6.
inline constexpr double mismatch_to_sharpen = 0.3;
inline constexpr double flat_for_bound = 3;
/// Three more degrees cover a source that leaves across cells with an aspect ratio of 1000.
inline constexpr int most_extra_degrees = 3;
/// Elements that are no tensor product have dense matrices, which would take most of the run with more nodes
/// than this. It allows degree 7 on tetrahedra, and degree 5 on prisms and pyramids.
inline constexpr int most_sharpened_nodes = 128;
/// Beyond this share of the squared bound, the Dirichlet data's error is extended by a global solve.
inline constexpr double dirichlet_share_to_spread = 0.3;

}  // namespace lsfem::detail::policy
