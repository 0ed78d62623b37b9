// How much a remainder r without mean can weigh against the energy of an error v: the square of the least C
// in |integral of r v| <= C |v|, over a cell or one of its facets. These are the inequalities of Poincaré and
// of traces, mode by mode where the shape allows.
#pragma once

#include "equilibration/balance_law.hpp"
#include "hybridisation/flux_element.hpp"

namespace lsfem::detail {

/// The squared widths of a cell over mu, on the reference cell. A tensor cell or pyramid has one for each
/// direction, such that G is below their diagonal matrix (Gershgorin). A simplex has that of its longest edge
/// first; a prism that of its triangle first, and its height last.
using Widths = std::array<Pack, 3>;

/// Those are the largest values of these expressions, each for one place of the three.
std::vector<std::pair<int, Expression>> squared_widths(const BalanceLaw& data, const CellMap& map,
                                                       Shape shape);

/// For the modes up to the degree `highest`, as `to_modes` gives them, and the reaction `sigma`. `squares` is
/// the sum over all modes, but on a tensor cell those beyond do not count.
Pack cell_oscillation(Shape shape, const Packs& modes, int highest, const Pack& squares, const Widths& widths,
                      const Pack& sigma);

/// For one lane. A tensor cell uses the facet's `modes`, and `beyond`, which is the part of `squares` that is
/// in higher ones.
double facet_oscillation(Shape shape, int facet, const std::array<double, 3>& widths, const Vector& modes,
                         double squares, double beyond);

inline Pack larger(const Pack& a, const Pack& b) { return a > b ? a : b; }

}  // namespace lsfem::detail
