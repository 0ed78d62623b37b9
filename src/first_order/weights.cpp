#include "first_order/weights.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "first_order/policy.hpp"
#include "system/physical.hpp"

namespace lsfem::detail::first_order {
namespace {

/// How one field enters an equation.
struct Term {
  int field;
  Expression square;  // of its largest coefficient
  double mean = 0;    // of that
  bool is_differentiated = false;
  Expression slope_square = 0;  // the same two for the coefficients of its derivatives alone
  double slope_mean = 0;
};

/// Terms that vanish at the first guess are left out.
std::vector<Term> terms_of(const System& system, const System::Equation& equation, Sampler& sampler,
                           const Batching& batching) {
  std::map<int, Term> terms;
  for (const Expression& residual : equation.residuals) {
    std::map<std::pair<int, bool>, Expression> sums;
    for (const physical::Jet& jet : physical::jets_in(residual)) {
      const Expression coefficient = frozen(system.fields.pull_back(derivative(residual, jet.number())));
      sums[{system.fields.field_of(jet.block), jet.is_derivative()}] +=
          square(coefficient / (jet.is_derivative() ? system.domain->length : 1));
    }
    for (const auto& [key, sum] : sums) {
      Term& term = terms.try_emplace(key.first, Term{key.first, sum}).first->second;
      term.square = max(term.square, sum);
      term.is_differentiated |= key.second;
      if (key.second) term.slope_square = sum;
    }
  }
  const Expression measure = measure_on(*system.domain, equation.sides);
  std::vector<Term> kept;
  for (auto& [field, term] : terms) {
    const auto sums = sampler.integrals(batching.on(equation.sides),
                                        {term.square * measure, measure, term.slope_square * measure});
    term.mean = sums[0] / sums[1];
    term.slope_mean = sums[2] / sums[1];
    if (std::isnormal(term.mean)) kept.push_back(term);
  }
  std::ranges::stable_sort(kept, {}, &Term::is_differentiated);
  return kept;
}

/// The squares of the fields' sizes. Only those in one group are related yet.
class Sizes {
 public:
  explicit Sizes(int fields) : squares_(fields, 1), groups_(fields) {
    std::iota(groups_.begin(), groups_.end(), 0);
  }

  [[nodiscard]] double operator[](int field) const { return squares_[field]; }
  [[nodiscard]] int group(int field) const { return groups_[field]; }

  /// Multiplies the squares in the group of `field`, which joins that of `other`.
  void join(int field, int other, double factor) {
    const int from = groups_[field];
    for (int k = 0; k < count(groups_); ++k) {
      if (groups_[k] != from) continue;
      squares_[k] *= factor;
      groups_[k] = groups_[other];
    }
  }

  /// Returns the square of the largest term twice. In a stiff equation, as with u / dt, the second is that of
  /// the largest derivative. With a field, only the terms of its group count.
  [[nodiscard]] std::pair<double, double> extremes(const std::vector<Term>& terms,
                                                   std::optional<int> field = {}) const {
    double most = 0;
    double slope = 0;
    for (const Term& term : terms) {
      if (field && group(term.field) != group(*field)) continue;
      most = std::max(most, term.mean * squares_[term.field]);
      slope = std::max(slope, term.slope_mean * squares_[term.field]);
    }
    const bool is_stiff = most > policy::stiff_term * slope && slope > std::pow(policy::negligible, 4) * most;
    return {most, is_stiff ? slope : most};
  }

  /// Joins the groups in an equation, so that their terms are equal.
  void level(const std::vector<Term>& terms) {
    const auto largest = [&](int field) { return extremes(terms, field).second; };
    for (const Term& term : terms) {
      if (group(term.field) != group(terms[0].field))
        join(term.field, terms[0].field, largest(terms[0].field) / largest(term.field));
    }
  }

 private:
  std::vector<double> squares_;
  std::vector<int> groups_;
};

/// Whether an equation is a material law, which gives one field by another that is unrelated so far. If so,
/// it relates their sizes where the coefficient is least, unless that all but vanishes.
bool link_by_law(const std::vector<Term>& terms, const std::vector<Batch>& cells, Sampler& sampler,
                 Sizes& sizes) {
  if (terms.size() != 2 || sizes.group(terms[0].field) == sizes.group(terms[1].field)) return false;
  const Range ratio = sampler.range(cells, terms[1].square / terms[0].square);
  if (!ratio.finite || !(ratio.least > std::pow(policy::negligible, 2) * ratio.most)) return false;
  sizes.join(terms[0].field, terms[1].field, ratio.least * sizes[terms[1].field] / sizes[terms[0].field]);
  return true;
}

/// Beside conservation laws, the weight of a material law follows its derivatives alone. A convective flux
/// has no part in the energy norm.
std::vector<Term> material_terms(const System& system, std::vector<Term> terms) {
  for (Term& term : terms) {
    if (system.has_laws() && std::isnormal(term.slope_mean)) term.square = term.slope_square;
  }
  return terms;
}

/// What a flux balance is divided by: the geometric mean of its divergence and its other terms, but no less
/// than the `policy` allows. All are squared.
double scale_of_balance(const std::vector<Term>& terms, const Sizes& sizes) {
  double slope = 0;
  double other = 0;
  for (const Term& term : terms) {
    slope = std::max(slope, term.slope_mean * sizes[term.field]);
    if (!term.is_differentiated) other = std::max(other, term.mean * sizes[term.field]);
  }
  return std::max(slope / policy::flux_balance_factor, std::sqrt(slope) * std::sqrt(other));
}

/// Whether a term of an equation in time is a reaction with a field that has such an equation of its own.
bool is_reaction(const System& system, const System::Equation& equation, const Term& term) {
  return equation.stored >= 0 && term.field != equation.stored && !term.is_differentiated &&
         std::ranges::count(system.equations, term.field, &System::Equation::stored) > 0;
}

/// Fields that each have an equation in time may react with each other. Least squares then tests the residual
/// of A with the coefficient c_AB of B as well, which perturbs the equation of B by M_AB, where
///
///     M_AB^2 = weight_A c_AB^2 / (weight_B c_BB^2).
///
/// This returns a factor on the weights of each field's equations, under which the sum of these squares is
/// least (Osborne's balancing). Fields that other terms link, as a flux and its potential, share one factor.
std::vector<double> reaction_factors(const System& system, const std::vector<std::vector<Term>>& terms,
                                     const std::vector<double>& weights) {
  const int fields = count(system.fields.descriptions());
  std::vector<double> storage(fields);  // weight_B c_BB^2
  for (int k = 0; k < count(terms); ++k) {
    for (const Term& term : terms[k]) {
      if (term.field == system.equations[k].stored) storage[term.field] += weights[k] * term.mean;
    }
  }
  Sizes linked(fields);
  Matrix squares = Matrix::Zero(fields, fields);
  for (int k = 0; k < count(terms); ++k) {
    const int own = system.equations[k].stored;
    for (const Term& term : terms[k]) {
      if (is_reaction(system, system.equations[k], term))
        squares(own, term.field) += weights[k] * term.mean / storage[term.field];
      else
        linked.join(term.field, own >= 0 ? own : terms[k][0].field, 1);
    }
  }
  std::vector<double> factors(fields, 1);
  for (int sweep = 0; sweep < fields * fields; ++sweep) {
    const auto is_inside = [&](int field) { return linked.group(field) == linked.group(sweep % fields); };
    std::array<double, 2> sums = {};  // of the squares that the group suffers, and that it causes
    for (int a = 0; a < fields; ++a) {
      for (int b = 0; b < fields; ++b) {
        if (is_inside(a) != is_inside(b))
          sums[is_inside(a) ? 1 : 0] += squares(a, b) * factors[a] / factors[b];
      }
    }
    const double change = std::sqrt(sums[0]) / std::sqrt(sums[1]);
    for (int field = 0; field < fields && std::isnormal(change); ++field)
      factors[field] *= is_inside(field) ? change : 1;
  }
  return factors;
}

}  // namespace

bool is_flux_balance(const System::Equation& equation) {
  const std::vector<physical::Jet> jets =
      physical::jets_in(std::accumulate(equation.residuals.begin(), equation.residuals.end(), Expression()));
  return !equation.sides && std::ranges::any_of(jets, &physical::Jet::is_derivative) &&
         std::ranges::all_of(jets,
                             [](const physical::Jet& jet) { return jet.is_flux || !jet.is_derivative(); });
}

Weighting balanced_weights(const System& system, Sampler& sampler, const Batching& batching) {
  const auto& equations = system.equations;
  std::vector<std::vector<Term>> terms;
  terms.reserve(equations.size());
  for (const auto& equation : equations) terms.push_back(terms_of(system, equation, sampler, batching));
  std::vector<int> order(equations.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int k) {
    return std::tuple(equations[k].sides.has_value(), -count(equations[k].residuals) * (count(terms[k]) == 2),
                      terms[k].size(), std::ranges::count(terms[k], true, &Term::is_differentiated));
  });

  Sizes sizes(count(system.fields.descriptions()));
  std::vector<bool> is_material(equations.size());
  for (const int k : order) {
    is_material[k] = !equations[k].sides &&
                     link_by_law(material_terms(system, terms[k]), batching.cells(), sampler, sizes);
    sizes.level(terms[k]);
  }

  std::vector<Expression> weights(equations.size(), 1);
  std::vector<double> factors(equations.size(), 1);
  std::vector<double> mean_weights(equations.size());
  double stiffness = 1;
  for (int k = 0; k < count(equations); ++k) {
    const auto is_flux_term = [&](const Term& term) {
      return system.fields.descriptions()[term.field].family == Family::raviart_thomas;
    };
    if (equations[k].is_law && equations[k].sides && std::ranges::any_of(terms[k], is_flux_term))
      std::erase_if(terms[k], std::not_fn(is_flux_term));
    std::vector<Term> own = terms[k];  // a reaction must not displace the storage term, which sets the weight
    std::erase_if(own, [&](const Term& term) { return is_reaction(system, equations[k], term); });
    const auto [most, compared] = sizes.extremes(own);
    const double largest = most == compared ? most : std::sqrt(most) * std::sqrt(compared);
    // The estimate has the unit of the first field.
    if (largest > 0)
      weights[k] = mean_weights[k] = sizes[0] / largest * (equations[k].sides ? system.domain->length : 1);
    if (equations[k].is_law && is_flux_balance(equations[k]) && largest > 0) {
      factors[k] = std::max(1.0, largest / scale_of_balance(own, sizes));
      stiffness = std::max(stiffness, std::sqrt(most / compared));
    }
    if (is_material[k]) {
      terms[k] = material_terms(system, terms[k]);
      const auto size = [&](const Term& term) { return sqrt(term.square * (sizes[term.field] / sizes[0])); };
      weights[k] = 1 / (size(terms[k][0]) * size(terms[k][1]));
    }
  }
  const std::vector<double> reacting = reaction_factors(system, terms, mean_weights);
  for (int k = 0; k < count(equations); ++k) {
    if (terms[k].empty()) continue;
    weights[k] = weights[k] *
                 (reacting[equations[k].stored >= 0 ? equations[k].stored : terms[k][0].field] / reacting[0]);
  }
  Weighting result{weights, {}, factors, stiffness};
  for (int field = 0; field < count(system.fields.descriptions()); ++field)
    result.squared_sizes.push_back(sizes[field] / sizes[0] * reacting[0] / reacting[field]);
  return result;
}

Expression weight_of(const System& system, const Weighting& weighting, int equation, const Basis& basis) {
  const auto& [name, residuals, weight, sides, vector, is_law, key, stored] = system.equations[equation];
  Expression result =
      (system.is_plain ? 1 : weighting.weights[equation]) * frozen(system.fields.pull_back(weight));
  const Expression width = cell_width(system.domain->mesh.dimension) / system.domain->length;
  const double factor = weighting.factors[equation];
  if (is_law && is_flux_balance(system.equations[equation])) {
    result =
        result * max(1, min(factor, policy::most_divergence_weight * square(width)) / weighting.relaxation);
  } else {
    result = result * factor;
  }
  const bool holds_divergence = std::ranges::any_of(
      physical::jets_in(std::accumulate(residuals.begin(), residuals.end(), Expression())),
      [](const physical::Jet& jet) { return jet.is_flux && jet.is_derivative(); });
  if (system.is_plain || basis.continuity != 0 || sides || !holds_divergence) return result;
  // Undoes the Piola map's 1 / det J, without which cells that are not affine lose mass on every mesh.
  return result * system.fields.map().cell_measure / Expression::variable(symbol::mean_determinant);
}

Expression squared_terms(const System& system, const System::Equation& equation) {
  const Fields& fields = system.fields;
  // A derivative that vanishes, as div u does, still has the size of the field's others.
  const auto squared_size = [&](const physical::Jet& jet) {
    const Fields::Description& field = fields.descriptions()[fields.field_of(jet.block)];
    std::array<Expression, 2> sums;
    for (int k = 0; k < 4 * field.blocks; ++k) {
      const physical::Jet other = {field.first_block + k / 4, jet.is_flux, k % 4};
      sums[other.is_derivative() ? 1 : 0] += square(other.variable());
    }
    return jet.is_derivative()
               ? sums[1] +
                     sums[0] *
                         std::pow((jet.is_flux ? 1 : policy::least_variation) / system.domain->length, 2)
               : sums[0];
  };
  Expression total;
  for (const Expression& residual : equation.residuals) {
    Expression largest;
    for (const physical::Jet& jet : physical::jets_in(residual))
      largest = max(largest, square(derivative(residual, jet.number())) * squared_size(jet));
    total = max(total, max(largest, square(residual)));
  }
  return fields.pull_back(total);
}

}  // namespace lsfem::detail::first_order
