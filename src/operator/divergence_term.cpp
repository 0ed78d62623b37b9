#include "operator/divergence_term.hpp"

#include <algorithm>

namespace lsfem::detail {
namespace {

/// out (+)= entry * in, point by point.
void add_product(const PointMatrix& matrix, const PointMatrix::Term& entry, int points,
                 const Pack* __restrict in, Pack* __restrict out, bool add) {
  const Pack* values = &matrix.values[entry.offset];
  const int stride = entry.uniform ? 0 : 1;
  if (add) {
    for (int q = 0; q < points; ++q) out[q] += values[q * stride] * in[q];
  } else {
    for (int q = 0; q < points; ++q) out[q] = values[q * stride] * in[q];
  }
}

/// The same for all entries; see `DivergenceData::apply`.
void add_products(const PointMatrix& matrix, bool transposed, int points, const Pack* in, const JetSet& read,
                  Pack* out, const JetSet& wanted, JetSet& written) {
  for (const PointMatrix::Term& entry : matrix.terms) {
    const int from = transposed ? entry.row : entry.column;
    const int to = transposed ? entry.column : entry.row;
    if (!read[from] || !wanted[to]) continue;
    add_product(matrix, entry, points, in + from * points, out + to * points, written[to]);
    written.set(to);
  }
}

/// Arrays with a Pack for each point.
struct DivergenceRoom {
  explicit DivergenceRoom(int points) {
    static std::vector<Pack> all;
    all.resize(std::max<std::size_t>(all.size(), 7UL * points));
    flux = all.data();
    divergence = flux + 3 * points;
    modes = divergence + points;
    slope = modes + points;
    spare = slope + points;
  }

  Pack *flux, *divergence, *modes, *slope, *spare;
};

/// From these components of `room.flux` to the test function's jets.
void test_divergence(const DivergenceData& data, const DivergenceRoom& room, const JetSet& components,
                     Pack* out, const JetSet& wanted, JetSet& written) {
  const Pack* modes = nullptr;
  int component = -1;
  for (const PointMatrix::Term& entry : data.metric.terms) {  // by ascending column
    if (!components[entry.column]) continue;
    const bool is_first = component < 0;
    if (std::exchange(component, entry.column) != entry.column)
      modes = data.gradient->project(room.flux + component * data.points, room.modes);
    data.gradient->slope(entry.row).apply(modes, room.slope);
    add_product(data.metric, entry, data.points, room.slope, room.divergence, !is_first);
  }
  if (component >= 0) add_products(data.factor, false, data.points, room.divergence, 1, out, wanted, written);
}

}  // namespace

JetSet DivergenceData::columns(bool transposed) const {
  JetSet jets;
  for (const PointMatrix::Term& entry : (transposed ? factor : flux).terms)
    jets.set(transposed ? entry.row : entry.column);
  return jets;
}

void DivergenceData::apply(bool transposed, const Pack* in, const JetSet& read, Pack* out,
                           const JetSet& wanted, JetSet& written) const {
  const DivergenceRoom room(points);
  JetSet found;
  add_products(transposed ? factor : flux, transposed, points, in, read,
               transposed ? room.divergence : room.flux, JetSet().set(), found);
  if (!transposed) return test_divergence(*this, room, found, out, wanted, written);
  JetSet components;
  for (const PointMatrix::Term& entry : metric.terms) {
    if (found.none()) return;
    add_product(metric, entry, points, room.divergence, room.slope, false);
    gradient->slope(entry.row).apply_transposed(room.slope, room.modes, components[entry.column]);
    components.set(entry.column);
    if (&entry == &metric.terms.back() || (&entry + 1)->column != entry.column)
      std::copy_n(gradient->project_transposed(room.modes, room.spare), points,
                  room.flux + entry.column * points);
  }
  add_products(flux, true, points, room.flux, components, out, wanted, written);
}

DivergenceData DivergenceData::of_lane(int lane) const {
  DivergenceData data = *this;
  for (PointMatrix* matrix : {&data.flux, &data.metric, &data.factor}) {
    for (Pack& value : matrix->values) value = broadcast(value[lane]);
  }
  return data;
}

// On affine cells the metric is constant. It goes into the flux, which leaves one derivative of each
// component.
DivergenceTerm::Compiled::Compiled(const Integrand::Divergence& term, const Mesh& mesh, bool affine) {
  const CellMap map = map_of(mesh);
  const VectorExpression turned = (mesh.radial ? Expression::variable(symbol::circumference) : 1) * term.flux;
  std::vector<Expression> flux;
  for (int c = 0; c < (affine ? mesh.dimension : mesh.space_dimension()); ++c) {
    flux.push_back(affine ? dot(map.inverse[c], turned) : turned[c]);
    for (const int jet : jets_in(flux[c], symbol::Role::state))
      slopes.push_back({c, jet, derivative(flux[c], symbol::jet(symbol::Role::state, jet))});
    for (int i = 0; i < mesh.dimension; ++i) {
      if (!affine || i == c) metric.push_back({i, c, affine ? 1 : map.inverse[i][c]});
    }
  }
  Integrand tested;
  tested.weak = term.factor;
  factor = residual_coefficients(tested, abs(map.determinant));
  std::vector<Expression> with_sizes = values_of(factor);
  with_sizes.insert(with_sizes.end(), {term.flux_size, term.factor_size});
  flux_program = Program(flux);
  slope_program = Program(values_of(slopes));
  metric_program = Program(values_of(metric));
  factor_program = Program(with_sizes);
  const auto is_constant = [](int number) {
    return (number >= symbol::jacobian(0, 0) && number <= symbol::jacobian(2, 2)) || number == symbol::region;
  };
  has_constant_law =
      affine && std::ranges::all_of(slope_program.inputs(), is_constant) &&
      std::ranges::all_of(flux_program.inputs(), [&](int number) {
        return is_constant(number) || (symbol::is_jet(symbol::Role::state, number) &&
                                       (number - symbol::first_jet) % (mesh.dimension + 1) > 0);
      });
}

DivergenceTerm::Compiled& DivergenceTerm::compiled(const Batch& batch) {
  return compiled_.try_emplace(batch.affine, term_, evaluator_.space().mesh(), batch.affine).first->second;
}

std::optional<DivergenceData> DivergenceTerm::test_side(const Batch& batch, State state) {
  Compiled& code = compiled(batch);
  const Space& space = evaluator_.space();
  const bool is_lowered =
      code.has_constant_law && is_simplex(batch.shape) &&
      std::ranges::all_of(code.slopes, [&](const Coefficient& slope) {
        return space.families()[slope.column / space.jets_per_block()] == Family::lagrange;
      });
  const int degree = space.degree_on(batch.kind()) - (is_lowered ? 1 : 0);
  if (degree == 0) return std::nullopt;
  const Rule& rule = evaluator_.rule(batch);
  const int points = rule.size();
  const auto columns = evaluator_.run(code.factor_program, batch, state);
  if (std::ranges::all_of(columns.first(code.factor.size()), &Column::vanishes)) return std::nullopt;
  const auto largest = [&](const Column& column) {
    Pack most = column[0];
    for (int q = 1; q < points && !column.uniform; ++q) most = column[q] > most ? column[q] : most;
    return most;
  };
  const auto sizes = evaluator_.extremes().last(2);
  const Pack excess = largest(sizes[0]) * largest(sizes[1]);
  const Pack share = make_pack([&](int lane) { return 1 / std::sqrt(std::max(1.0, excess[lane])); });
  DivergenceData data{nullptr, points, {}, {}, {}};
  for (int k = 0; k < count(code.factor); ++k) {
    const int offset = count(data.factor.values);
    for (int q = 0; q < points; ++q) data.factor.values.push_back(rule.weights[q] * share * columns[k][q]);
    if (std::ranges::all_of(std::span(data.factor.values).last(points), is_zero)) {
      data.factor.values.resize(offset);
    } else {
      data.factor.terms.push_back({code.factor[k].row, 0, offset, false});
    }
  }
  if (data.factor.terms.empty()) return std::nullopt;
  data.factor.values.shrink_to_fit();
  data.metric = PointMatrix::from(code.metric, evaluator_.run(code.metric_program, batch, state), points);
  data.gradient =
      &gradients_.try_emplace({batch.rule_key(), degree}, batch.shape, degree, rule).first->second;
  return data;
}

void DivergenceTerm::add_residual(const Batch& batch, State state, Pack* jets, JetSet& written) {
  const std::optional<DivergenceData> data = test_side(batch, state);
  if (!data) return;
  const auto columns = evaluator_.run(compiled(batch).flux_program, batch, state);
  const DivergenceRoom room(data->points);
  for (int c = 0; c < count(columns); ++c) {
    for (int q = 0; q < data->points; ++q) room.flux[c * data->points + q] = columns[c][q];
  }
  test_divergence(*data, room, JetSet().set(), jets, JetSet().set(), written);
}

std::optional<DivergenceData> DivergenceTerm::linearise(const Batch& batch, State state) {
  std::optional<DivergenceData> data = test_side(batch, state);
  Compiled& code = compiled(batch);
  if (data)
    data->flux =
        PointMatrix::from(code.slopes, evaluator_.run(code.slope_program, batch, state), data->points);
  return data;
}

}  // namespace lsfem::detail
