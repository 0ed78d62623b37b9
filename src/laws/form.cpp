#include "laws/form.hpp"

#include <numbers>
#include <set>

#include "laws/policy.hpp"
#include "space/sampler.hpp"
#include "system/physical.hpp"
#include "system/streamline.hpp"

namespace lsfem::detail::laws {
namespace {

using physical::Jet;

VectorExpression facet_normal() { return {{physical::normal(0), physical::normal(1), physical::normal(2)}}; }

VectorExpression field_of(const Law& law) {
  VectorExpression field;
  for (int row = 0; row < law.rows; ++row) field[row] = value_of(law.block + row);
  return field;
}

VectorExpression pulled_back(const Fields& fields, VectorExpression vector) {
  for (Expression& component : vector) component = fields.pull_back(component);
  return vector;
}

/// a . W b.
Expression flux_between(const Law& law, const VectorExpression& a, const VectorExpression& b) {
  Expression sum;
  for (int row = 0; row < law.rows; ++row) sum += a[row] * dot(law.flux[row], b);
  return sum;
}

/// A number between 1 and 2 that stands in no simple relation to the others.
double generic(int k) { return 1 + std::fmod(k * k * std::numbers::phi, 1); }

std::vector<Side> shared_sides(const std::vector<Side>& a, std::vector<Side> b) {
  const std::set<Side> known(a.begin(), a.end());
  std::erase_if(b, [&](Side side) { return !known.contains(side); });
  return b;
}

}  // namespace

VectorExpression smooth_normal(const Sliding& part) { return facet_normal() + part.correction; }

Fields with_given(const Fields& fields, const Space& space, const LocalVector& values, double share) {
  return fields.with_known(
      [&](const Expression& jet) { return given(borrowed(space), borrowed(values), jet); }, share);
}

Form::Form(System posed, Basis functions)
    : system(std::move(posed)),
      basis(std::move(functions)),
      weights(system.laws.size(), 1),
      is_stabilised(system.laws.size()),
      relief(system.fields.blocks().size()) {
  const Mesh& mesh = system.domain->mesh;
  if (!system.sliding
           .empty()) {  // as a given field, for the cell's map is no part of a `physical` expression
    const CellMap& map = system.fields.map();
    for (const VectorExpression& row : map.inverse) inverse_height_ += abs(dot(row, map.normal));
    inverse_height_ =
        given(std::make_shared<Space>(mesh, system.domain->topology, std::vector<Family>(), Basis()),
              std::make_shared<LocalVector>(), inverse_height_);
  }
  for (const Pressure& pressure : system.pressures) {
    std::map<int, int> fixed_components;  // over the facets of each cell
    for (const Fixed& part : system.fixed) {
      if (system.law_of(part.block) != system.law_of(pressure.block)) continue;
      for (const Side& side : part.data.sides) ++fixed_components[side.cell];
    }
    std::vector<Side>& cells = blocked_cells_.emplace_back();
    for (const auto& [cell, components] : fixed_components) {
      if (mesh.cells[cell].shape == Shape::tetrahedron && components >= 3 * 3)
        cells.push_back({cell, whole_cell});
    }
    has_blocked_cells_.push_back(mesh.communicator.any(!cells.empty()));
  }
}

Law Form::law(int index) const {
  Law law = system.laws[index];
  law.velocity = convection * law.velocity;
  for (int row = 0; row < law.rows; ++row) law.source[row] = law.source[row] - relief[law.block + row];
  return law;
}

// A polynomial of degree p has |v|^2 on a facet <= (p + 1)^2 / h |v|^2 on its cell, of height h.
std::pair<Expression, Expression> Form::nitsche_terms(const Sliding& part) const {
  const Law& law = system.laws[system.law_of(part.block)];
  const VectorExpression normal = facet_normal();
  Expression traction = flux_between(law, smooth_normal(part), normal);
  if (const Pressure* pressure = system.pressure_of(law))
    traction = substitute(traction, Jet{pressure->block, false, 0}.number(), 0);
  Expression stiffness;
  for (int i = 0; i < law.rows; ++i) {
    for (int j = 0; j < law.rows; ++j)
      stiffness += -normal[i] * normal[j] * derivative(traction, Jet{law.block + i, false, 1 + j}.number());
  }
  return {traction,
          policy::nitsche_penalty * square(cell_degree(basis.degree + 1)) * stiffness * inverse_height_};
}

// The pressure acts along the facets' own normals, so that its level moves nothing. Its constraint counts the
// flow across the smooth surface, for with both normals the wall would grip.
std::vector<Outflow> Form::outflows() const {
  std::vector<Outflow> all = system.outflows;
  for (const Sliding& part : system.sliding) {
    const Law& law = system.laws[system.law_of(part.block)];
    const VectorExpression normal = smooth_normal(part);
    const auto [traction, penalty] = nitsche_terms(part);
    VectorExpression reaction = (traction + penalty * (dot(normal, field_of(law)) - part.value)) * normal;
    if (const Pressure* pressure = system.pressure_of(law))
      reaction = reaction + pressure->where * value_of(pressure->block) * facet_normal();
    for (int row = 0; row < law.rows; ++row)
      all.push_back({law.block + row, part.sides, reaction[row], true});
    for (const Outflow& load : system.outflows) {  // its normal part goes into the support
      if (!law.has_block(load.block)) continue;
      const std::vector<Side> sides = shared_sides(load.sides, part.sides);
      if (!system.domain->mesh.communicator.any(!sides.empty())) continue;
      for (int row = 0; row < law.rows; ++row)
        all.push_back(
            {law.block + row, sides, -load.value * normal[load.block - law.block] * normal[row], true});
    }
  }
  return all;
}

Integrand Form::interior(const Fields& state) const {
  Integrand integrand;
  for (int k = 0; k < count(system.laws); ++k) {
    const Law own = law(k);
    const Expression stiffness = state.pull_back(own.stiffness(system.dimension()));
    for (int row = 0; row < own.rows; ++row) {
      const VectorExpression flux = pulled_back(state, own.flux[row]);
      const VectorExpression slopes =
          weights[k] * tested(pulled_back(system.fields, gradient_of(own.block + row)));
      const Expression net_source = state.pull_back(own.net_source(row));
      integrand.weak += -dot(flux, slopes) - net_source * (weights[k] * test(value_of(own.block + row)));
      if (!is_stabilised[k]) continue;
      const Streamlines lines(state.map(), basis, stiffness, pulled_back(state, own.drift(row)),
                              state.pull_back(own.reaction(row)));
      lines.add_term(integrand, flux, net_source, slopes);
    }
    const Pressure* pressure = system.pressure_of(own);
    if (pressure == nullptr) continue;
    const Expression p = value_of(pressure->block);
    const Expression excess =
        pressure->divergence + pressure->compliance * p - pressure->dilatation - relief[pressure->block];
    integrand.weak += -weights[k] * test(p) *
                      select(state.pull_back(pressure->where), state.pull_back(excess),
                             policy::rounding * state.pull_back(p) / stiffness);
  }
  return integrand;
}

std::vector<Integral> Form::integrals(const Fields& state, const BatchesOn& on) const {
  const CellMap& map = system.fields.map();
  std::vector<Integral> all = {{interior(state), map.cell_measure, on({})}};
  const auto add = [&](int block, const Expression& weak, const Expression& measure, const Sides& sides) {
    if (!weak.is(0)) all.push_back({{{}, weights[system.law_of(block)] * weak, 0}, measure, on(sides)});
  };
  for (const Outflow& part : outflows())
    add(part.block, state.pull_back(part.value) * test(value_of(part.block)), map.facet_measure, part.sides);
  for (const Sliding& part : system.sliding) {  // the terms that keep the matrix symmetric
    const Law& law = system.laws[system.law_of(part.block)];
    const Expression traction = nitsche_terms(part).first;
    Expression variation;
    for (const Jet& jet : physical::jets_in(traction)) {
      if (law.has_block(jet.block))
        variation += state.pull_back(derivative(traction, jet.number())) * test(jet.variable());
    }
    Expression weak = variation * state.pull_back(dot(smooth_normal(part), field_of(law)) - part.value);
    if (const Pressure* pressure = system.pressure_of(law))
      weak += test(value_of(pressure->block)) *
              state.pull_back(pressure->where * (dot(smooth_normal(part), field_of(law)) - part.value));
    add(part.block, weak, map.facet_measure, part.sides);
  }
  for (int k = 0; k < count(system.pressures); ++k) {  // the stabilisation of Brezzi and Pitkäranta
    const int block = system.pressures[k].block;
    const Expression stiffness = system.laws[system.law_of(block)].stiffness(system.dimension());
    const Expression factor =
        square(cell_width(system.dimension())) / square(square(cell_degree(basis.degree + 1)));
    const VectorExpression slopes = tested(pulled_back(system.fields, gradient_of(block)));
    if (has_blocked_cells_[k])
      add(block, -factor / state.pull_back(stiffness) * dot(pulled_back(state, gradient_of(block)), slopes),
          map.cell_measure, blocked_cells_[k]);
  }
  return all;
}

Integral Form::mass(const BatchesOn& on) const {
  Integrand integrand;
  for (int k = 0; k < count(system.laws); ++k) {
    const Law& law = system.laws[k];
    for (int block = law.block; block < law.block + law.rows; ++block)
      integrand.weak +=
          system.fields.pull_back(weights[k] * law.capacity * value_of(block)) * test(value_of(block));
  }
  return {integrand, system.fields.map().cell_measure, on({})};
}

WeakForm Form::weak_form() const {
  WeakForm weak = {system.fields};
  const auto set_flux = [&](int block, const Expression& divergence, const VectorExpression& flux) {
    const VectorExpression value = pulled_back(system.fields, flux);
    weak.fields.set_jets(block, {system.fields.pull_back(divergence), value[0], value[1], value[2]});
  };
  const std::vector<Outflow> terms = outflows();
  for (int k = 0; k < count(system.laws); ++k) {
    const Law own = law(k);
    for (int row = 0; row < own.rows; ++row) {
      set_flux(own.flux_block + row, own.net_source(row), own.flux[row]);
      WeakForm::Row& equation =
          weak.rows.emplace_back(WeakForm::Row{own.block + row, own.flux_block + row, weights[k], {}, {}});
      for (const auto& [name, block, part] : system.fixed) {
        if (block == equation.block)
          equation.fixed.push_back({part.sides, system.fields.pull_back(part.value)});
      }
      for (const Outflow& part : terms) {
        if (part.block == equation.block)
          equation.outflows.push_back({part.sides, system.fields.pull_back(part.value)});
      }
    }
    if (const Pressure* pressure = system.pressure_of(own); pressure != nullptr && pressure->flux_block >= 0)
      set_flux(pressure->flux_block, 0, field_of(own));
  }
  for (const auto& [block, components] : system.recovered) {
    for (int k = 0; k < count(components); ++k)
      weak.fields.set_jets(block + k, {weak.fields.pull_back(components[k])});
  }
  return weak;
}

bool Form::is_nonlinear() const {
  Expression all;
  for (int k = 0; k < count(system.laws); ++k) {
    const Law own = law(k);
    for (int row = 0; row < own.rows; ++row)
      all += own.net_source(row) + own.flux[row][0] + own.flux[row][1] + own.flux[row][2];
  }
  for (const Outflow& part : system.outflows) all += part.value;
  for (const Pressure& pressure : system.pressures)
    all += pressure.compliance * value_of(pressure.block) + pressure.dilatation;
  return !physical::is_affine(system.fields.bound(all));
}

bool Form::agree(const Expression& a, const Expression& b, const DiscreteProblem& discrete) const {
  const Expression excess = system.fields.pull_back(abs(a - b) - policy::negligible * (abs(a) + abs(b)));
  if (excess.constant()) return excess.leaf() <= 0;
  return Sampler(discrete.space(), rules_of({Quadrature::gauss, 2}))
             .range(system.domain->cells, excess)
             .most <= 0;
}

bool Form::is_definite(const DiscreteProblem& discrete) const {
  if (!system.pressures.empty() || is_nonlinear()) return false;
  Sampler sampler(discrete.space(), rules_of(discrete.quadrature()));
  // Whether a term holds no field but a block's value, and grows with that.
  const auto restores = [&](const Expression& term, int block, const Sides& sides) {
    const std::vector<Jet> jets = physical::jets_in(system.fields.bound(term));
    const Jet own = {block, false, 0};
    return jets.empty() || (jets.size() == 1 && jets[0].number() == own.number() &&
                            sampler.range(discrete.batching().on(sides),
                                          system.fields.pull_back(derivative(term, own.number())))
                                    .least >= 0);
  };
  for (int k = 0; k < count(system.laws); ++k) {
    const Law own = law(k);
    if (!square(own.velocity).is(0)) return false;
    // W(x) : grad y against W(y) : grad x, for two generic fields.
    const auto product = [&](int first, int second) {
      Expression value;
      for (int row = 0; row < own.rows; ++row) {
        for (int index = 0; index <= system.dimension(); ++index) {
          const Expression term = index > 0       ? own.flux[row][index - 1]
                                  : own.is_vector ? physical::hoop(row) * own.flux[2][2]
                                                  : 0;
          for (const Jet& jet : physical::jets_in(term)) {
            if (jet.index > system.dimension()) continue;
            value += derivative(term, jet.number()) * generic(first + 4 * jet.block + jet.index) *
                     generic(second + 4 * (own.block + row) + index);
          }
        }
      }
      return value;
    };
    if (!agree(product(0, symbol::most_jets), product(symbol::most_jets, 0), discrete)) return false;
    for (int row = 0; row < own.rows; ++row) {
      const Expression storage = own.capacity * physical::rate(value_of(own.block + row));
      if (!restores(storage - own.source[row], own.block + row, {})) return false;
    }
  }
  return std::ranges::all_of(
      system.outflows, [&](const Outflow& part) { return restores(part.value, part.block, part.sides); });
}

void Form::choose_stabilisation(const DiscreteProblem& discrete, const LocalVector& state) {
  const Fields& fields = system.fields;
  for (int k = 0; k < count(system.laws); ++k) {
    const Law own = law(k);
    const VectorExpression drift = pulled_back(fields, own.drift(0));
    const Streamlines lines(fields.map(), basis, fields.pull_back(own.stiffness(system.dimension())), drift,
                            0);
    is_stabilised[k] =
        !square(drift).is(0) && Sampler(discrete.space(), rules_of(discrete.quadrature()), {&state, &state})
                                        .range(system.domain->cells, lines.peclet())
                                        .most > 1;
  }
}

}  // namespace lsfem::detail::laws
