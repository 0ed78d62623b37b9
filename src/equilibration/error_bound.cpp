#include "equilibration/error_bound.hpp"

#include <numbers>
#include <set>

#include "basis/modal.hpp"
#include "equilibration/dirichlet_error.hpp"
#include "equilibration/oscillation.hpp"
#include "equilibration/policy.hpp"
#include "space/evaluator.hpp"

namespace lsfem::detail {
namespace {

/// What is known of a cell, in the order in which it is found.
struct CellTerms {
  std::array<double, 3> widths = {};  // as in `Widths`
  double law = 0;                     // |mu^(-1/2) (w + mu grad u)|
  double source = 0;                  // the oscillation of the source, against the whole energy
  double reacting = HUGE_VAL;         // |sigma^(-1/2) (div w - f + sigma u)|^2, its alternative
  double walls = 0;                   // the oscillations of flux data
  double robin = 0;                   // squared, with the contacts
};

class Bounder {
 public:
  Bounder(const Batching& batching, const Space& space, const BalanceLaw& data, const LocalVector& values)
      : batching_(batching),
        space_(space),
        data_(data),
        values_(values),
        fields_(space, data),
        evaluator_(space, equilibration_rules(space, data)),
        terms_(domain_.mesh.cells.size()) {}

  ErrorBound run(const std::vector<bool>& is_relaxed) {
    bound_.compliances.resize(terms_.size());
    std::set<CellKind> kinds;
    for (const Batch& batch : batching_.cells()) kinds.insert(batch.kind());
    for (const CellKind& kind : kinds) measure_cells(kind, is_relaxed);
    for (const BalanceLaw::Wall& wall : data_.walls) measure_wall(wall);
    for (const FacetData& contact : data_.contacts) measure_contact(contact);
    const DirichletError dirichlet = dirichlet_error(batching_, space_, data_, values_);
    for (int c = 0; c < count(terms_); ++c) {
      auto [widths, law, source, reacting, walls, robin] = terms_[c];
      law += std::sqrt(dirichlet.drift_squares[c]);
      const double inside = std::min(std::pow(law + walls + source, 2), std::pow(law + walls, 2) + reacting);
      bound_.cell_squares.push_back(inside + robin + dirichlet.cell_squares[c]);
    }
    bound_.dirichlet_squares = dirichlet.cell_squares;
    const Communicator& communicator = space_.communicator();
    const double largest = communicator.max(largest_terms_);
    const auto relative = [&](double imbalance) {
      return largest > 0 ? communicator.max(imbalance) / largest : 0;
    };
    bound_.drift = std::sqrt(communicator.sum(as_vector(dirichlet.drift_squares).sum()));
    bound_.energy = communicator.sum(bound_.energy);
    bound_.size = communicator.sum(bound_.size);
    bound_.imbalance = relative(bound_.imbalance);
    bound_.is_guaranteed =
        relative(unbalanced_) <= policy::negligible_mismatch && dirichlet.is_finite &&
        !communicator.any(has_singular_load()) &&
        communicator.sum(doubtful_ + dirichlet.doubtful) <=
            policy::most_quadrature_change * communicator.sum(as_vector(bound_.cell_squares).sum()) +
                std::pow(policy::rounding, 2) *
                    (bound_.energy + bound_.size / (domain_.length * domain_.length));
    return bound_;
  }

 private:
  enum Output {
    law,
    remainder,
    squared_remainder,
    source,
    reaction,
    energy,
    size,
    squared_measure,
    first_width
  };

  [[nodiscard]] bool has_singular_load() const {
    const auto& cut = batching_.cut_rules();
    return cut && std::ranges::any_of(cut->rules, [](const auto& entry) { return entry.second.is_singular; });
  }

  void measure_cells(CellKind kind, const std::vector<bool>& is_relaxed) {
    const Shape shape = kind.shape;
    const int degree = space_.degree_on(kind);
    const CellMap& map = fields_.all.map();
    const Expression& dx = map.cell_measure;
    const Conductivity& mu = data_.diffusion;
    const VectorExpression misfit = w_.value - data_.flux;
    const Expression divergence = Expression::variable(symbol::jet(symbol::Role::state, flux_jet_));
    std::vector<Expression> outputs = {
        mu.inverse_form(misfit, misfit, dx),
        data_.net_source * dx - divergence,
        square(data_.net_source * dx - divergence),
        (abs(data_.source) + abs(data_.net_source - data_.source)) * dx,
        data_.reaction * dx,
        (mu.form(u_.gradient, u_.gradient) + data_.slope * square(u_.value)) * dx,
        square(u_.value) * (mu.size() * dx),
        square(dx)};
    const auto width_terms = squared_widths(data_, map, shape);
    for (const auto& [place, width] : width_terms) outputs.push_back(width);
    Program program(outputs);
    std::map<RuleKey, KroneckerMap> maps;
    const std::unique_ptr<FluxElement> element = make_flux_element(shape, degree);
    Packs at_points;
    Packs modes;
    Packs flux(element->element.size());
    const int dense_modes = is_tensor(shape) ? 0 : count_modes(shape, degree);
    for (const Batch& batch : batching_.cells()) {
      if (batch.kind() != kind) continue;
      const Rule& rule = evaluator_.rule(batch);
      const int highest = is_tensor(shape) ? count(rule.factors[0].points) - 1 : degree;
      if (!maps.contains(batch.rule_key())) maps.emplace(batch.rule_key(), to_modes(shape, rule, highest));
      at_points.resize(rule.size());
      modes.resize(is_tensor(shape) ? rule.size() : dense_modes);
      const auto columns = evaluator_.run(program, batch, {&values_});
      const auto integral = [&](Output output) { return weighted_sum(columns[output], rule.weights); };
      std::array<Pack, 3> widths{};
      for (int k = first_width; k < count(columns); ++k) {
        Pack& width = widths[width_terms[k - first_width].first];
        for (int q = 0; q < (columns[k].uniform ? 1 : rule.size()); ++q)
          width = larger(width, evaluator_.extremes()[k][q]);
      }
      for (int q = 0; q < rule.size(); ++q) at_points[q] = columns[remainder][q];
      maps.at(batch.rule_key()).apply(at_points.data(), modes.data());
      Pack squares = integral(squared_remainder);
      if (!batch.cut_rules) squares += unseen_modes(shape, highest, squares, modes);
      const Pack sigma = least_of(evaluator_.extremes()[reaction], rule.size());
      Pack oscillation = cell_oscillation(shape, modes, highest, squares, widths, sigma);
      const Pack widest = larger(widths[0], larger(widths[1], widths[2]));
      const Pack stiffness = sigma + 4.0 * (highest + 1) * (highest + 2) / widest;  // of the next mode
      if (batch.cut_rules && is_tensor(shape))
        oscillation += beyond_rule(columns[remainder], squares, rule) / stiffness;
      space_.gather(batch, data_.flux_block, values_, flux.data());
      std::array<Pack, most_facets> outflows{};
      for (const auto& dof : element->skeleton) outflows[dof.facet] += dof.weight * flux[dof.node];
      Pack sizes = integral(source);
      for (const Pack& outflow : outflows) sizes += larger(outflow, -outflow);
      const std::array sums = {integral(law), integral(energy), integral(size),
                               integral(squared_measure) / stiffness};
      for (int lane = 0; lane < batch.size; ++lane) {
        const double mean = modes[0][lane];
        const bool is_free = is_relaxed[batch.cells[lane]];
        terms_[batch.cells[lane]] = {{widths[0][lane], widths[1][lane], widths[2][lane]},
                                     std::sqrt(sums[0][lane]),
                                     std::sqrt(oscillation[lane] + (is_free ? mean * mean / sigma[lane] : 0)),
                                     sigma[lane] > 0 ? squares[lane] / sigma[lane] : HUGE_VAL};
        bound_.energy += sums[1][lane];
        bound_.size += sums[2][lane];
        bound_.compliances[batch.cells[lane]] = sums[3][lane];
        bound_.imbalance = std::max(bound_.imbalance, std::abs(mean) * element->root_measure);
        if (!is_free) unbalanced_ = std::max(unbalanced_, std::abs(mean) * element->root_measure);
        largest_terms_ = std::max(largest_terms_, sizes[lane]);
      }
    }
  }

  /// The squares of what a subdivided batch's projection has left out.
  static Pack beyond_rule(const Column& projected, Pack squares, const Rule& rule) {
    for (int q = 0; q < rule.size(); ++q) squares -= rule.weights[q] * projected[q] * projected[q];
    return larger(squares, Pack{});
  }

  /// Counts the last modes twice, for those that the rule does not resolve. Returns the squares that this
  /// adds.
  [[nodiscard]] Pack unseen_modes(Shape shape, int highest, const Pack& squares, Packs& modes) const {
    Pack added = is_tensor(shape) ? Pack{} : squares;
    for (int k = 0; k < count(modes) && !is_tensor(shape); ++k) added -= modes[k] * modes[k];
    const int line = highest + 1;
    for (int first = 0; first < count(modes) && is_tensor(shape); first += line) {
      const bool is_last = first / line % line == highest || first / line / line == highest;
      for (int k = is_last ? first : first + highest; k < first + line; ++k) {
        added += modes[k] * modes[k];
        modes[k] *= std::numbers::sqrt2;
      }
    }
    return larger(added, Pack{});
  }

  /// What w . n misses is charged to the Robin term or, but for its mean, to the gradient: whichever is less.
  /// The two sides of a contact must choose alike, and so go by how much H varies on the facet.
  void measure_wall(const BalanceLaw::Wall& wall, bool is_contact = false) {
    const CellMap& map = fields_.all.map();
    const Expression& ds = map.facet_measure;
    Expression outflow;
    for (int d = 0; d < dimension_; ++d)
      outflow += Expression::variable(symbol::jet(symbol::Role::state, flux_jet_ + 1 + d)) *
                 Expression::variable(symbol::reference_normal(d));
    const Expression miss = (wall.is_interface_source ? 0 : outflow) - wall.outflow * ds;
    // A Robin coefficient that is the rounding of b . n on a wall has no ambient value, and so no energy.
    Program program({miss, wall.is_interface_source ? 0 : wall.transfer * ds,
                     select(less(policy::negligible_mismatch * norm(data_.velocity), wall.slope),
                            square(wall.outflow) / wall.slope * ds, 0),
                     square(miss), square(miss) / (wall.transfer * ds)});
    Program same_miss({miss});
    Evaluator checker(space_, rules_of(finer_rule(space_, 2 * policy::extra_data_points)));
    std::map<RuleKey, KroneckerMap> maps;
    for (const Batch& batch : is_contact ? batching_.across(wall.sides) : batching_.on(wall.sides)) {
      const auto found = evaluator_.run(program, batch, {&values_});
      std::vector<Column> columns(found.begin(), found.end());
      const Rule& rule = evaluator_.rule(batch);
      const Pack beyond =
          batch.cut_rules ? beyond_rule(columns[0], weighted_sum(columns[3], rule.weights), rule) : Pack{};
      const Packs rest = wall.is_interface_source ? beyond_traces(batch, columns[0]) : Packs();
      if (wall.is_interface_source) columns[0] = {rest.data(), false};
      const Pack mean = weighted_sum(columns[0], rule.weights) / as_vector(rule.weights).sum();
      const Pack least = least_of(evaluator_.extremes()[1], rule.size());
      const Pack usual = weighted_sum(columns[1], rule.weights) / as_vector(rule.weights).sum();
      Packs at_points(rule.size());
      Pack variance = beyond;
      const Pack weighted = weighted_sum(columns[4], rule.weights);
      for (int q = 0; q < rule.size(); ++q) {
        at_points[q] = columns[0][q] - mean;
        variance += rule.weights[q] * at_points[q] * at_points[q];
      }
      Packs modes(rule.size());
      if (is_tensor(batch.shape)) {
        if (!maps.contains(batch.rule_key())) maps.emplace(batch.rule_key(), facet_modes(rule, batch.facet));
        maps.at(batch.rule_key()).apply(at_points.data(), modes.data());
      }
      const Pack energy = weighted_sum(columns[2], rule.weights);
      const Pack finer = wall.is_interface_source || batch.cut_rules || data_.is_polynomial
                             ? variance
                             : variance_under(checker, same_miss, batch);
      for (int lane = 0; lane < batch.size; ++lane) {
        CellTerms& terms = terms_[batch.cells[lane]];
        const double oscillation = facet_oscillation(
            batch.shape, batch.facet, terms.widths,
            Vector::NullaryExpr(count(modes), [&](Eigen::Index k) { return double{modes[k][lane]}; }),
            variance[lane], beyond[lane]);
        const bool is_robin = least[lane] > 0;
        const double change = variance[lane] > 0 ? std::abs(finer[lane] / variance[lane] - 1) : 0;
        if (!is_contact || usual[lane] >= policy::uneven_contact * least[lane])
          doubtful_ += change * (is_robin ? std::min(oscillation, weighted[lane]) : oscillation);
        const double of_mean =
            is_robin ? mean[lane] * mean[lane] * as_vector(rule.weights).sum() / least[lane] : 0;
        const double before = terms.law + terms.source + terms.walls;
        if (is_contact ? usual[lane] < policy::uneven_contact * least[lane]
                       : is_robin && weighted[lane] < of_mean + std::pow(before + std::sqrt(oscillation), 2) -
                                                          before * before) {
          terms.robin += weighted[lane];
        } else {
          terms.robin += of_mean;
          terms.walls += std::sqrt(oscillation);
        }
        bound_.energy += energy[lane];
      }
    }
  }

  /// Each side is a wall with the outflow H [u] and the transfer 2 H.
  void measure_contact(const FacetData& contact) {
    const Expression transfer = 2 * max(contact.value, data_.least_conductance);
    measure_wall({contact.sides, contact.value * u_.value, transfer, transfer}, true);
  }

  /// Of a program's output over each facet, without the division by its measure.
  Pack variance_under(Evaluator& evaluator, Program& program, const Batch& batch) const {
    const Column values = evaluator.run(program, batch, {&values_})[0];
    const std::vector<double>& weights = evaluator.rule(batch).weights;
    const Pack mean = weighted_sum(values, weights) / as_vector(weights).sum();
    Pack sum{};
    for (int q = 0; q < count(weights); ++q) sum += weights[q] * (values[q] - mean) * (values[q] - mean);
    return sum;
  }

  /// The values less their projection on the normal fluxes, which is what the jump at an interface source is.
  Packs beyond_traces(const Batch& batch, const Column& values) {
    const Rule& rule = evaluator_.rule(batch);
    const Trace& trace =
        traces_
            .try_emplace(batch.rule_key(), space_.element(batch.kind(), data_.flux_block), batch.facet, rule)
            .first->second;
    Packs at_points(rule.size());
    trace.values.apply(trace.project(values, rule.weights).data(), at_points.data());
    for (int q = 0; q < rule.size(); ++q) at_points[q] -= values[q];
    return at_points;
  }

  static KroneckerMap facet_modes(Rule rule, int facet) {
    const int highest = count(rule.factors[facet / 2 == 0 ? rule.factors.size() - 1 : 0].points) - 1;
    if (rule.factors.size() > 1) rule.factors.erase(rule.factors.begin() + facet / 2);
    return to_modes(Shape::interval, rule, highest);
  }

  const Batching& batching_;
  const Domain& domain_ = batching_.domain();
  const Space& space_;
  const BalanceLaw& data_;
  const LocalVector& values_;
  int dimension_ = domain_.mesh.dimension;
  LawFields fields_;
  const ScalarField& u_ = fields_.u;
  const VectorField& w_ = fields_.w;
  int flux_jet_ = data_.flux_block * (dimension_ + 1);  // its divergence, before its components
  Evaluator evaluator_;
  std::map<RuleKey, Trace> traces_;
  std::vector<CellTerms> terms_;
  ErrorBound bound_;
  double doubtful_ = 0;  // the part of the walls' squares that changes under a finer rule
  double largest_terms_ = 0;
  double unbalanced_ = 0;  // the largest imbalance of a cell that must have none
};

}  // namespace

ErrorBound bound_error(const Batching& batching, const Space& space, const BalanceLaw& data,
                       const LocalVector& values, const std::vector<bool>& is_relaxed) {
  return Bounder(batching, space, data, values).run(is_relaxed);
}

}  // namespace lsfem::detail
