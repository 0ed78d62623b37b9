// What is measured on any result: the range and integral of u, L2 and H1 errors, the a posteriori error
// estimate, and probes. Everything here is collective.
#pragma once

#include "study/result.hpp"

namespace lsfem::detail {

/// Fills in a run's basis and sizes, and the integral and range of the scalar `u`.
void measure_field(const Space& space, const LocalVector& values, const Expression& u, Run& run);

/// The L2 error of each field with an exact solution, and the H1 error of the first. `exact` has `physical`
/// values by the variable that they are of. A pinned field is compared up to a constant.
void measure_errors(const std::map<int, Expression>& exact, Result& result);

/// The mean of the scalar `u` in each region that has a name.
void measure_regions(const Expression& u, Result& result);

/// The values of all fields.
void measure_probes(const std::vector<std::optional<Location>>& locations, Result& result);

/// Gives a result the square root of its problem's functional as the estimate, under a finer rule than that
/// of the equations. Returns the integrals of `densities`, which share the pass over the cells.
std::vector<double> measure_estimate(std::vector<Expression> densities, Result& result,
                                     const std::vector<Integral>* integrals = nullptr);

/// Of a `physical` quantity, over the nodes and the quadrature points.
double largest_value(const Expression& quantity, const Result& result);
/// Each named boundary that has an outward side, by its key.
std::vector<std::pair<std::string, std::vector<Side>>> outward_parts(const Boundary& boundary);
/// The integrals of `physical` densities over each of those.
std::vector<std::pair<std::string, std::vector<double>>> on_each_boundary(
    const std::vector<Expression>& densities, const Result& result);

/// The mean of a `physical` quantity over each of those.
void measure_boundary_means(const Expression& quantity, Result& result);

/// The integral of the square of a block in H1 less its mean, and room for rounding.
double variance_of(const Space& space, const LocalVector& values, int block);

/// For the sum of a result's numbers.
void refuse_unless_finite(double sum);

}  // namespace lsfem::detail
