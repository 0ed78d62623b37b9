#include "study/improper_integral.hpp"

#include <numeric>

#include "base/error.hpp"
#include "base/text.hpp"
#include "cut_cell/resolution.hpp"
#include "space/sampler.hpp"
#include "study/policy.hpp"

namespace lsfem::detail {
namespace {

void add_factors(const Expression& product, std::vector<Expression>& factors) {
  const Operation operation = product.operation();
  if (operation == Operation::multiply) add_factors(product.argument(1), factors);
  if (operation == Operation::multiply || operation == Operation::divide || operation == Operation::negate ||
      operation == Operation::abs || operation == Operation::sqrt ||
      (operation == Operation::power && product.argument(1).constant()))
    return add_factors(product.argument(0), factors);
  if (!product.constant() && operation != Operation::exp &&
      std::ranges::none_of(factors, [&](const Expression& other) { return are_alike(other, product); }))
    factors.push_back(product);
}

/// The functions at whose zeros an integrand may have no bound.
std::vector<Expression> singular_factors(const Expression& integrand) {
  std::vector<Expression> factors;
  for (const Expression& node : nodes_of(integrand)) {
    const Operation operation = node.operation();
    if (operation == Operation::divide) add_factors(node.argument(1), factors);
    if (operation == Operation::tan) add_factors(cos(node.argument(0)), factors);
    if (operation == Operation::log ||
        (operation == Operation::power && node.argument(1).constant().value_or(-1) < 0))
      add_factors(node.argument(0), factors);
  }
  return factors;
}

/// Whether the quadrature can follow its level sets.
bool has_level_sets(const Expression& factor) {
  const std::vector<Expression> parts = parts_in_space(factor, has_enclosure);
  return count(parts) == 1 && parts[0].identity() == factor.identity();
}

Error divergence_at(const Point& place, const Mesh& mesh) {
  return input_error("the integral diverges near {}, or converges too slowly to be computed",
                     format_point(place, mesh.space_dimension()));
}

/// The limit of a series, by Wynn's epsilon algorithm on its last five partial sums. That is exact for two
/// geometric terms, and for (a + b k) q^k.
double series_limit(std::span<const double> terms) {
  std::vector<double> column(terms.size());
  std::partial_sum(terms.begin(), terms.end(), column.begin());
  column.erase(column.begin(), column.end() - std::min(count(column), 5));
  std::vector<double> before(column.size());
  double limit = column.back();
  for (int order = 1; count(column) > 1; ++order) {
    std::vector<double> next(column.size() - 1);
    for (int k = 0; k < count(next); ++k) {
      const double step = column[k + 1] - column[k];
      if (!(std::abs(step) > policy::rounding * std::abs(column[k]))) return limit;
      next[k] = before[k + 1] + 1 / step;
    }
    before = std::exchange(column, next);
    if (order % 2 == 0) limit = column.back();
  }
  return limit;
}

/// Around the zeros of functions d of the position, the shells 4^-(k + 1) <= min |d| / max |d| < 4^-k are
/// integrated one by one. Near a pole or a logarithm their integrals become a geometric series.
class Shells {
 public:
  Shells(const Result& result, Expression integrand, const Sides& sides)
      : result_(result),
        integrand_(std::move(integrand)),
        sides_(sides ? *sides : all_cells(mesh_)),
        measure_(measure_on(result.domain(), sides)) {}

  /// Takes a factor if it may vanish. Its maximum is that on the sides where it may.
  void consider(const Expression& factor) {
    Program program({factor});
    std::vector<Interval> variables(symbol::region + 1);
    std::vector<Interval> ranges;
    double largest = 0;
    for (const Side& side : sides_) {
      std::ranges::copy(enclosure_of(mesh_, side), variables.begin());
      const double region = mesh_.cells[side.cell].region_label;
      variables[symbol::region] = {region, region};
      const Interval& values = ranges.emplace_back(program.enclose(variables)[0]);
      if (std::isfinite(values.width()) &&
          values.mignitude() <= policy::negligible_mismatch * values.magnitude())
        largest = std::max(largest, values.magnitude());
    }
    largest = mesh_.communicator.max(largest);
    if (largest == 0) return;
    factors_.push_back(abs(factor) / largest);
    for (int s = 0; s < count(sides_); ++s) {
      if (4 * ranges[s].mignitude() < largest) near_.insert(sides_[s]);
    }
  }

  [[nodiscard]] bool are_needed() const { return !factors_.empty(); }

  double integral() {
    std::vector<Side> far = sides_;
    std::erase_if(far, [&](Side side) { return near_.contains(side); });
    const std::vector<double> rest =
        sums_on(Batching(result_.domain(), {{integrand_, far, true}}, degree_).on(far), 1, {});
    std::vector<double> values = {rest[0]};
    std::vector<double> sizes = {rest[1]};
    std::vector<Shell> shells;  // but for empty ones
    for (int k = 0;; ++k) {
      const Shell shell = integrate_shell(k);
      values.push_back(shell.value);
      sizes.push_back(shell.size);
      if (shell.measure > 0 && k > 0) shells.push_back(shell);
      const double total = as_vector(sizes).sum();
      const bool is_last = k == policy::most_shells ||
                           (count(shells) >= policy::fewest_shells && (shell.is_close || shell.is_costly));
      const bool is_bounded =
          shell.is_costly && count(shells) > 1 && growth(shells, 0) < policy::bounded_growth;
      // A last shell that is tiny may be all rounding, as where the terms of the integrand cancel.
      if (!shell.has_core || is_bounded || (is_last && shell.size <= policy::least_accuracy * total))
        return as_vector(values).sum() + shell.core;
      if (!is_last) continue;
      const double change = series_limit(sizes) - series_limit(std::span(sizes).first(sizes.size() - 1));
      if (diverges(shells) || (!shell.is_costly && std::abs(change) > policy::unsettled_limit * total))
        throw divergence_at(heaviest_place(shell.batches, shell.density), mesh_);
      return series_limit(values) + shell.flat;
    }
  }

 private:
  /// The core is all that lies within a shell. In its flat part a factor is zero, as max(x, 0) may be.
  struct Shell {
    double value;
    double size;  // the integral of the absolute value
    double measure;
    double core;
    double flat;
    bool has_core;
    bool is_close;
    bool is_costly;
    std::vector<Batch> batches;
    Expression density;  // of `size`
  };

  /// Of the integrand's mean size, from one shell to the next, so many shells before the last.
  static double growth(const std::vector<Shell>& shells, int back) {
    const Shell& inner = shells.rbegin()[back];
    const Shell& outer = shells.rbegin()[back + 1];
    return inner.size / inner.measure / (outer.size / outer.measure);
  }

  /// A bounded part of the integrand would hide a weak pole, so the outer shell's mean is also taken off.
  static bool diverges(const std::vector<Shell>& shells) {
    if (count(shells) < policy::fewest_shells) return true;
    const auto size = [&](int back) { return shells.rbegin()[back].size; };
    const auto excess = [&](int back) { return size(back) * (1 - 1 / growth(shells, back)); };
    return size(0) > policy::divergent_shells * size(1) ||
           (2 * excess(0) > size(0) && excess(0) > policy::divergent_shells * excess(1));
  }

  /// The integrals of the integrand and of its absolute value where `test` is true, and then of the `others`.
  std::vector<double> sums_on(const std::vector<Batch>& batches, const Expression& test,
                              std::vector<Expression> others) {
    const Expression part = select(test, integrand_, 0);
    others.insert(others.begin(), {part, abs(part)});
    for (Expression& density : others) density = density * measure_;
    std::vector<double> sums = sampler_.integrals(batches, others);
    if (!std::isfinite(sums[1])) sampler_.refuse_unless_finite(batches, part, "an integrand");
    return sums;
  }

  Shell integrate_shell(int k) {
    const std::vector<Side> near(near_.begin(), near_.end());
    const auto level = [](int shell) { return shell == 0 ? HUGE_VAL : std::ldexp(1, -2 * shell); };
    const Expression width =
        pow(Expression::variable(symbol::mean_determinant) / Expression::variable(symbol::circumference),
            1.0 / mesh_.dimension);
    const Expression closest =
        max(policy::closest_shell * width, policy::negligible_mismatch * result_.domain().length);
    std::vector<PlacedDatum> data = {{integrand_, near}};
    Expression least = 1;
    Expression is_close;
    for (const Expression& factor : factors_) {
      // One factor's shell passes through the outer shells of the others.
      for (int j = std::max(1, count(factors_) > 1 ? 1 : k); j <= k + 1; ++j)
        data.push_back({less(factor, level(j)), near});
      least = min(least, factor);
      is_close = max(is_close, less(factor, closest * norm(gradient(factor, mesh_.space_dimension()))));
    }
    const Batching batching(result_.domain(), data, degree_);
    const std::vector<Batch> batches = batching.on(near);
    const Expression in_core = less(least, level(k + 1));
    const Expression in_shell = less(least, level(k)) - in_core;
    // A point of the core's rule may hit the pole itself.
    const Expression is_finite = less(abs(integrand_), HUGE_VAL);
    const Expression finite = select(is_finite, integrand_, 0);
    enum { value, size, measure, close, core_measure, finite_measure, core, flat };
    const std::vector<double> sums = sums_on(batches, in_shell,
                                             {in_shell, in_shell * is_close, in_core, in_core * is_finite,
                                              in_core * finite, equal(least, 0) * finite});
    if (2 * sums[finite_measure] < sums[core_measure])
      sampler_.refuse_unless_finite(batches, integrand_, "an integrand");
    double segments = 0;
    if (const auto& cut = batching.cut_rules()) {
      for (const auto& [side, rule] : cut->rules) segments += count(rule.segments);
    }
    return {.value = sums[value],
            .size = sums[size],
            .measure = sums[measure],
            .core = sums[core],
            .flat = sums[flat],
            .has_core = sums[core_measure] > 0,
            .is_close = 2 * sums[close] > sums[measure],
            .is_costly = mesh_.communicator.sum(segments) > policy::most_shell_segments,
            .batches = batches,
            .density = select(in_shell, abs(integrand_), 0)};
  }

  /// The centre of a density within the cell that has most of it.
  Point heaviest_place(const std::vector<Batch>& batches, const Expression& density) {
    const VectorExpression x = map_of(mesh_).x;
    const Expression weight = density * measure_;
    const auto sums = sampler_.cell_integrals(batches, {weight, weight * x[0], weight * x[1], weight * x[2]});
    Point place = {};
    double most = 0;
    for (int c = 0; c < count(sums[0]); ++c) {
      if (!(sums[0][c] > most)) continue;
      most = sums[0][c];
      const double step = 4 * policy::closest_shell * result_.domain().length;  // the shell's own offset
      for (int d = 0; d < mesh_.space_dimension(); ++d)
        place[d] = std::abs(sums[1 + d][c]) < step * most ? 0 : sums[1 + d][c] / most;
    }
    mesh_.communicator.broadcast(place, mesh_.communicator.rank_of_min(-most));
    return place;
  }

  const Result& result_;
  const Mesh& mesh_ = result_.domain().mesh;
  int degree_ = result_.space().degree();
  Sampler sampler_{result_.space(), rules_of(finer_rule(result_.space(), 3)), {&result_.values}};
  Expression integrand_;
  std::vector<Side> sides_;
  Expression measure_;
  std::vector<Expression> factors_;  // over their largest values on the near sides
  std::set<Side> near_;
};

/// A factor that depends on a field has no level sets. Where it changes its sign in a cell, or vanishes on a
/// facet, the integrand is read on a line towards that zero. It diverges if it grows as 1 / distance.
class PoleProbe {
 public:
  PoleProbe(const Result& result, const Expression& factor, const Expression& density)
      : result_(result), factor_({factor}), density_({density}) {}

  void refuse_poles(const std::vector<Batch>& batches) {
    const Mesh& mesh = result_.domain().mesh;
    std::optional<Point> pole;
    for (Suspect& suspect : find_suspects(batches)) {
      batch_ = make_batches(mesh, {suspect.side})[0];
      if (suspect.changes_sign) suspect.zeros = {root(suspect.zeros[0], suspect.off)};
      // Where two facets meet, it grows faster, so the slowest growth counts.
      if (std::ranges::all_of(suspect.zeros, [&](const Point& zero) { return grows(zero, suspect.off); })) {
        batch_.point = suspect.zeros[0];
        pole = evaluator_.position(batch_, 0, 0);
        break;
      }
    }
    mesh.communicator.broadcast(pole, mesh.communicator.rank_of_min(pole ? 0 : 1));
    if (pole) throw divergence_at(*pole, mesh);
  }

 private:
  static constexpr int node_degree = 4;  // each facet has a node inside

  /// Points are on the reference cell.
  struct Suspect {
    Side side;
    bool changes_sign;  // then from the one in `zeros` to `off`
    std::vector<Point> zeros;
    Point off;
  };

  std::vector<Suspect> find_suspects(const std::vector<Batch>& batches) {
    std::vector<Suspect> suspects;
    for (const Batch& batch : batches) {
      const Column column = evaluator_.run(factor_, batch, {&result_.values})[0];
      const std::vector<Point>& nodes = evaluator_.rule(batch).points;
      const int dimension = result_.domain().mesh.dimension - (batch.facet == whole_cell ? 0 : 1);
      const int on_facet =
          dimension == 1 ? 1 : (node_degree + 1) * (dimension == 2 ? 2 : node_degree + 2) / 2;
      for (int lane = 0; lane < batch.size; ++lane) {
        const Vector values = Vector::NullaryExpr(
            count(nodes), [&](Eigen::Index q) { return double{column[static_cast<int>(q)][lane]}; });
        const double zero = policy::negligible_mismatch * values.cwiseAbs().maxCoeff();
        int low = 0;
        int high = 0;
        const bool changes_sign = std::min(-values.minCoeff(&low), values.maxCoeff(&high)) > zero;
        const Side side = {batch.cells[lane], batch.facet};
        if (changes_sign) suspects.push_back({side, true, {nodes[low]}, nodes[high]});
        if (changes_sign || (values.array().abs() < zero).count() < on_facet) continue;
        Suspect& suspect = suspects.emplace_back(Suspect{side, false, {}, {}});
        for (int q = 0; q < count(nodes); ++q) {
          if (std::abs(values[q]) < zero) suspect.zeros.push_back(nodes[q]);
          for (int d = 0; d < 3; ++d) suspect.off[d] += nodes[q][d] / count(nodes);
        }
      }
    }
    return suspects;
  }

  static Point between(const Point& a, const Point& b, double share) {
    return {std::lerp(a[0], b[0], share), std::lerp(a[1], b[1], share), std::lerp(a[2], b[2], share)};
  }

  double value_at(Program& program, const Point& reference) {
    batch_.point = reference;
    return evaluator_.run(program, batch_, {&result_.values})[0][0][0];
  }

  Point root(Point negative, Point positive) {
    constexpr int halvings = 32;  // to well below the distances that are read
    for (int k = 0; k < halvings; ++k) {
      const Point middle = between(negative, positive, 0.5);
      (value_at(factor_, middle) < 0 ? negative : positive) = middle;
    }
    return negative;
  }

  /// Differences leave out a smooth part of the integrand.
  bool grows(const Point& zero, const Point& off) {
    const auto at = [&](int k) {
      return value_at(density_, between(zero, off, std::ldexp(policy::closest_shell, 2 * k)));
    };
    const std::array values = {at(0), at(1), at(2)};
    const double step = values[0] - values[1];
    return step / (values[1] - values[2]) > 4 * policy::divergent_shells &&
           std::abs(step) > policy::unsettled_limit * std::abs(values[0]);
  }

  const Result& result_;
  Program factor_;
  Program density_;
  Evaluator evaluator_{result_.space(), node_rules(node_degree)};
  Batch batch_ = {};
};

}  // namespace

double improper_integral(const Result& result, const Expression& quantity, const Sides& sides) {
  const Domain& domain = result.domain();
  const std::vector<Expression> factors = singular_factors(quantity);
  if (factors.empty() || (sides && domain.mesh.dimension == 1)) return result.integrate(quantity, sides);
  const Expression integrand = result.fields.pull_back(quantity);
  Shells shells(result, integrand, sides);
  for (const Expression& physical : factors) {
    const Expression factor = result.fields.pull_back(physical);
    if (has_level_sets(factor))
      shells.consider(factor);
    else if (!factor.constant())
      PoleProbe(result, factor, integrand * measure_on(domain, sides))
          .refuse_poles(Batching(domain, nullptr, 1).on(sides));
  }
  return shells.are_needed() ? shells.integral() : result.integrate(quantity, sides);
}

}  // namespace lsfem::detail
