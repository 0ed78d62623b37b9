#include "projection/support.hpp"

#include "cut_cell/cut_rules.hpp"
#include "mesh/one_sided.hpp"
#include "projection/projector.hpp"

namespace lsfem::detail {
namespace {

std::vector<Matrix> factors_of(const Element& element, int facet, const Rule& rule) {
  if (!is_tensor(element.shape()))
    return {facet == whole_cell ? element.table(0, rule) : element.trace(facet, rule)};
  if (facet == whole_cell) return element.terms(0, rule)[0].factors;
  const bool is_flux = element.family() == Family::raviart_thomas;
  std::vector<Matrix> factors = element.terms(is_flux ? 1 + facet / 2 : 0, rule)[0].factors;
  factors.erase(factors.begin() + facet / 2);
  if (factors.empty()) factors.emplace_back(Matrix::Ones(1, 1));
  if (is_flux && facet % 2 == 0) factors[0] *= -1;
  return factors;
}

std::vector<Matrix> inverse_masses(std::vector<Matrix> factors, int facet, const Rule& rule) {
  std::vector<Rule1D> lines = rule.factors;
  if (!lines.empty() && facet != whole_cell) lines.erase(lines.begin() + facet / 2);
  for (int d = 0; d < count(factors); ++d) {
    factors[d] =
        inverse(factors[d].transpose() *
                as_vector(lines.empty() ? rule.weights : lines[d].weights).asDiagonal() * factors[d]);
  }
  return factors;
}

}  // namespace

Trace::Trace(const Element& element, int facet, const Rule& rule)
    : nodes(element.nodes_on(facet)),
      element_size(element.size()),
      is_tensor(detail::is_tensor(element.shape()) || shape_of(element.shape(), facet) == Shape::interval),
      factors(factors_of(element, facet, rule)),
      values(factors),
      inverse_mass(inverse_masses(factors, facet, rule)) {}

std::vector<Pack> Trace::project(const Column& data, const std::vector<double>& weights) const {
  std::vector<Pack> weighted(weights.size());
  std::vector<Pack> moments(nodes.size());
  std::vector<Pack> own(nodes.size());
  for (int q = 0; q < count(weights); ++q) weighted[q] = weights[q] * data[q];
  values.apply_transposed(weighted.data(), moments.data());
  inverse_mass.apply(moments.data(), own.data());
  return own;
}

void Trace::pick(const std::vector<Pack>& all, std::vector<Pack>& own) const {
  own.resize(nodes.size());
  for (int k = 0; k < count(nodes); ++k) own[k] = all[nodes[k]];
}

void Trace::embed(const std::vector<Pack>& own, std::vector<Pack>& all) const {
  all.assign(element_size, Pack{});
  for (int k = 0; k < count(nodes); ++k) all[nodes[k]] = own[k];
}

Support::Support(const Space& space, int block, const SideGroups& groups, Projection projection)
    : space_(space),
      block_(block),
      is_flux_(space.element({space.mesh().shapes[0]}, block).family() == Family::raviart_thomas),
      integrates_(projection != Projection::interpolate),
      groups_(groups),
      geometry_(space.mesh(), projection_rules(space.mesh(), space.degree(), projection),
                space.is_rational() && !is_flux_) {
  for (int group = 0; group < count(groups); ++group) {
    for (const Batch& batch : make_batches(space.mesh(), groups[group])) {
      const auto trace = traces_.try_emplace({batch.kind(), batch.facet}, space.element(batch.kind(), block),
                                             batch.facet, geometry_.rule(batch));
      pieces_.push_back({batch, group, &trace.first->second});
      on_facets_ = batch.facet != whole_cell;
    }
  }
  set_data(std::vector<Expression>(groups.size()));
}

void Support::set_data(const std::vector<Expression>& data) {
  const CellMap map = map_of(space_.mesh());
  const Expression measure = on_facets_ ? map.facet_measure : map.cell_measure;
  const Expression inverse_weight = Expression::variable(symbol::inverse_weight);
  std::vector<PlacedDatum> placed;
  for (int k = 0; k < count(data) && integrates_; ++k) placed.push_back({data[k], groups_[k], is_flux_});
  const auto cut_rules = subdivide(space_.mesh(), placed, space_.degree());
  for (Piece& piece : pieces_) {
    const auto is_subdivided = [&](int cell) { return cut_rules->rules.contains({cell, piece.batch.facet}); };
    piece.batch.cut_rules =
        cut_rules && std::ranges::any_of(piece.batch.cells, is_subdivided) ? cut_rules : nullptr;
  }
  programs_.clear();
  for (const Expression& datum : data) {
    const Expression value = space_.basis().contacts ? from_inside(datum) : datum;
    programs_.emplace_back(std::vector{is_flux_ ? value * measure : value, 1 / inverse_weight,
                                       is_flux_ ? 1 : measure * square(inverse_weight)});
  }
}

Support::Sample Support::sample(const Piece& piece) {
  std::array<Pack, 3> centres = {};
  if (space_.basis().contacts) {
    centres = centres_of(space_.mesh(), piece.batch);
    for (int d = 0; d < 3; ++d)
      geometry_.bind(symbol::jet(symbol::Role::test, centre_jet(d)), {&centres[d], true});
  }
  const auto columns = geometry_.run(programs_[piece.group], piece.batch);
  return {columns[0], columns[1], columns[2], &geometry_.rule(piece.batch).weights};
}

}  // namespace lsfem::detail
