#include "system/streamline.hpp"

#include "system/fields.hpp"

namespace lsfem::detail {

// For a polynomial w of degree p on an interval, |w'|^2 <= p (p + 1) (p + 2) (p + 3) / 2 |w|^2 / h^2 in L2.
// The sum of that over the reference coordinates is the diffusive rate r, so the thinnest direction of a cell
// counts.
Streamlines::Streamlines(const CellMap& map, const Basis& basis, const Conductivity& diffusion,
                         const VectorExpression& velocity, const Expression& reaction)
    : diffusion_(diffusion.transformed(frozen<Expression>)),
      velocity_(frozen(velocity)),
      reaction_(frozen(reaction)) {
  const auto& rows = map.inverse;
  const Expression p = cell_degree(basis.degree);
  crossing_rate_ = (p - basis.continuity) *
                   norm({{dot(rows[0], velocity_), dot(rows[1], velocity_), dot(rows[2], velocity_)}});
  for (const VectorExpression& row : rows)
    diffusive_rate_ += diffusion_.form(row, row, p * (p + 1) * (p + 2) * (p + 3) / 2);
}

// The term is coercive while tau r < 4. On simplices the constant of r is larger, but grad u has a degree
// less. A delta of 1/2 gives linear elements the limits h / (2 |b|) and h^2 / (12 mu), with which they are
// exact at the nodes of an interval.
void Streamlines::add_term(Integrand& integrand, const VectorExpression& flux, const Expression& net_source,
                           const VectorExpression& slopes, double delta) const {
  const bool diffuses = !diffusion_.size().is(0);
  const Expression rate = norm({{crossing_rate_, diffusive_rate_ / 2, reaction_}});
  const Expression tau = diffuses ? delta / rate : select(rate, delta / rate, 0);
  const Expression along_flow = tau * dot(velocity_, slopes);
  integrand.weak += -net_source * along_flow;
  if (square(flux).is(0)) return;
  integrand.divergences.push_back(
      {.flux = flux,
       .factor = along_flow,
       .flux_size = diffusion_.size(),
       .factor_size = diffuses ? tau * diffusive_rate_ / (4 * diffusion_.size()) : 0});
}

Expression Streamlines::peclet() const {
  return select(crossing_rate_, diffusion_.inverse_form(velocity_, velocity_) / (2 * crossing_rate_), 0);
}

}  // namespace lsfem::detail
