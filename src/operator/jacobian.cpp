#include "operator/jacobian.hpp"

#include "basis/flop_count.hpp"
#include "basis/read_ahead.hpp"
#include "basis/simplex.hpp"

#include <algorithm>

namespace lsfem::detail {
namespace {

/// On cells that are not affine, products such as J J^-1 vary by rounding alone. They are made uniform, or
/// zero. Rounding is measured against the two diagonal entries of D. Without those, the values must be equal,
/// as those of a velocity in a solid are.
std::vector<Column> without_noise(int points, const std::vector<Coefficient>& coefficients,
                                  std::span<const Column> columns) {
  constexpr double rounding = 1e-14;
  static const Pack zero{};
  std::array<const Column*, symbol::most_jets> diagonal{};
  for (int k = 0; k < count(columns); ++k) {
    if (coefficients[k].row == coefficients[k].column) diagonal[coefficients[k].row] = &columns[k];
  }
  std::vector<Column> cleaned(columns.begin(), columns.end());
  for (int k = 0; k < count(columns); ++k) {
    const Column* first = diagonal[coefficients[k].row];
    const Column* second = diagonal[coefficients[k].column];
    if (columns[k].uniform) continue;
    const auto stays_at = [&](const Pack& level) {
      for (int q = points - 1; q >= 0; --q) {
        const Pack change = (columns[k][q] - level) / rounding;
        const Pack share = first == nullptr || second == nullptr
                               ? broadcast(HUGE_VAL)
                               : change / (*first)[q] * (change / (*second)[q]);
        if (!is_zero(change == 0 || share * share <= 1 ? zero : broadcast(1))) return false;
      }
      return true;
    };
    if (stays_at(columns[k][0])) cleaned[k] = {stays_at(zero) ? &zero : columns[k].data, true};
  }
  return cleaned;
}

bool are_equal(const Jacobian::QuadratureData& a, const Jacobian::QuadratureData& b) {
  return a.batch.cells == b.batch.cells && a.batch.size == b.batch.size &&
         a.batch.rule_key() == b.batch.rule_key() && a.PointMatrix::operator==(b);
}

/// out (+)= weights * coefficient * in, point by point.
template <bool Add>
void multiply(std::span<const double> weights, Column coefficient, const Pack* __restrict in,
              Pack* __restrict out) {
  const double* weight = weights.data();
  const int points = count(weights);
  const auto run = [&](const auto& factor) {
    for (int q = 0; q < points; ++q)
      out[q] = Add ? out[q] + weight[q] * factor(q) * in[q] : weight[q] * factor(q) * in[q];
  };
  if (coefficient.uniform) {
    run([value = *coefficient.data](int /*point*/) { return value; });
  } else {
    run([&](int point) { return coefficient.data[point]; });
  }
}

}  // namespace

Jacobian::Jacobian(DiscreteSystem& system, Orientation orientation)
    : system_(system), orientation_(orientation) {
  const int jets = space().jets_per_block();
  for (int jet = 0; jet < space().blocks() * jets; ++jet)
    derivatives_[jet] = is_derivative(space().families()[jet / jets], jet % jets);
}

// A pressure has no diagonal, so that of its Schur complement stands in. Its vector is weighed `beside` it,
// for by the stiffness of the steel around it a rubber's pressure would count for nothing.
void Jacobian::add_pressure_weights(const QuadratureData& data, std::vector<double>& beside) {
  const int jets = space().jets_per_block();
  std::array<Pack, symbol::most_jets> diagonal{};
  for (const Term& term : data.terms)
    diagonal[term.row] += term.row == term.column ? data.values[term.offset] : Pack{};
  std::array<std::array<bool, lanes>, symbol::most_jets> is_coupled{};  // by blocks
  for (const Term& term : data.terms) {
    if (!space().basis().lowered[term.row / jets] || term.row % jets != 0 || !derivatives_[term.column])
      continue;
    for (int lane = 0; lane < data.batch.size; ++lane) {
      const double weight =
          std::pow(data.values[term.offset][lane], 2) / std::abs(diagonal[term.column][lane]);
      block_weights_[term.row / jets] += std::isfinite(weight) ? weight : 0;
      is_coupled[term.column / jets][lane] |= weight > 0;
    }
  }
  for (int jet = 0; jet < space().blocks() * jets; ++jet) {
    for (int lane = 0; lane < data.batch.size; ++lane)
      beside[jet / jets] += is_coupled[jet / jets][lane] ? std::abs(diagonal[jet][lane]) : 0;
  }
}

bool Jacobian::linearise(const LocalVector& state, Linearisation linearisation) {
  Evaluator& evaluator = system_.evaluator();
  bool has_changed = false;
  std::size_t stored = 0;
  collocated_rows_.clear();
  block_weights_.assign(space().blocks(), 0);
  std::vector<double> beside_pressure = block_weights_;
  for (int k = 0; k < count(system_.integrals()); ++k) {
    const Integral& integral = system_.integrals()[k];
    if (integral.collocation) {
      collocated_rows_ = integral.collocation->rows(state);
      block_weights_[0] = 1;
      has_changed = true;
    }
    auto coefficients =
        jacobian_coefficients(integral.integrand, integral.measure, linearisation, system_.is_definite());
    if (orientation_ == Orientation::transposed) {
      for (Coefficient& coefficient : coefficients) std::swap(coefficient.row, coefficient.column);
      std::ranges::stable_sort(coefficients, {}, &Coefficient::row);
    }
    Program program(values_of(coefficients));
    for (const Batch& batch : integral.batches) {
      const int points = evaluator.rule(batch).size();
      const auto columns =
          without_noise(points, coefficients, evaluator.run(program, batch, system_.state(state)));
      QuadratureData data{PointMatrix::from(coefficients, columns, points), batch};
      if (space().basis().lowered.any() && batch.facet == whole_cell)
        add_pressure_weights(data, beside_pressure);
      for (const Term& term : data.terms) {
        for (int lane = 0; lane < batch.size && term.row == term.column && batch.facet == whole_cell;
             ++lane) {
          block_weights_[term.row / space().jets_per_block()] += std::abs(data.values[term.offset][lane]);
        }
      }
      std::vector<DivergenceData> divergences;
      for (DivergenceTerm& term : system_.divergences(k)) {
        if (auto found = term.linearise(batch, system_.state(state)))
          divergences.push_back(std::move(*found));
      }
      if (data.terms.empty() && divergences.empty()) continue;  // as for Neumann data
      if (stored == quadrature_data_.size()) quadrature_data_.emplace_back();
      divergences_.resize(quadrature_data_.size());
      has_changed =
          has_changed || !are_equal(data, quadrature_data_[stored]) || divergences != divergences_[stored];
      divergences_[stored] = std::move(divergences);
      quadrature_data_[stored++] = std::move(data);
    }
  }
  has_changed |= stored < quadrature_data_.size();
  quadrature_data_.resize(stored);
  divergences_.resize(stored);
  space().communicator().sum_each(block_weights_);
  if (space().basis().lowered.any()) space().communicator().sum_each(beside_pressure);
  for (int b = 0; b < space().blocks(); ++b)
    block_weights_[b] = beside_pressure[b] > 0 ? beside_pressure[b] : block_weights_[b];
  const double largest = *std::max_element(block_weights_.begin(), block_weights_.end());
  for (double& weight : block_weights_) weight /= largest;
  return space().communicator().any(has_changed);
}

// Where D is constant on a simplex, Parseval's identity replaces the quadrature. The gradient of a cubic on a
// tetrahedron has 10 modes, where the rule has 64 points.
std::optional<int> Jacobian::modal_degree(const Batch& batch, const JetSet& used) const {
  if (!is_simplex(batch.shape) || batch.facet != whole_cell || batch.point || space().basis().lowered.any())
    return std::nullopt;
  return space().degree_on(batch.kind()) - ((used & ~derivatives_).any() ? 0 : 1);
}

void Jacobian::apply_on_batch(const QuadratureData& data, const JetSet& columns, const JetSet& rows) {
  const auto is_wanted = [&](const Term& term) { return rows[term.row] && columns[term.column]; };
  JetSet read;
  JetSet used;
  bool is_uniform = true;
  for (const Term& term : data.terms) {
    if (!is_wanted(term)) continue;
    read.set(term.column);
    used.set(term.row);
    is_uniform &= term.uniform;
  }
  for (const DivergenceData& divergence : divergences(data)) {
    read |= divergence.columns(is_transposed()) & columns;
    is_uniform = false;
  }
  Evaluator& evaluator = system_.evaluator();
  const Batch& batch = data.batch;
  const std::optional<int> modes = is_uniform ? modal_degree(batch, used | read) : std::nullopt;
  if (modes) ones_.resize(simplex_space_size(space().mesh().dimension, *modes), 1);
  const std::vector<double>& weights = modes ? ones_ : evaluator.rule(batch).weights;
  evaluator.interpolate(batch, input_, read, input_jets_, modes);
  evaluator.make_room(batch, output_jets_);
  const int lower_modes =
      modes ? simplex_space_size(space().mesh().dimension, space().degree_on(batch.kind()) - 1) : 0;
  JetSet written;
  for (const Term& term : data.terms) {
    if (!is_wanted(term)) continue;
    const bool is_lower = modes && (derivatives_[term.row] || derivatives_[term.column]);
    const std::span<const double> part = std::span(weights).first(is_lower ? lower_modes : weights.size());
    Pack* const out = &output_jets_[term.row * weights.size()];
    if (!written[term.row] && !derivatives_[term.row])
      std::fill(out + part.size(), out + weights.size(), Pack{});
    (written[term.row] ? multiply<true> : multiply<false>)(part, data.column(term),
                                                           &input_jets_[term.column * weights.size()], out);
    written.set(term.row);
    sweep_flops += 3 * part.size();
  }
  for (const DivergenceData& divergence : divergences(data))
    divergence.apply(is_transposed(), input_jets_.data(), read, output_jets_.data(), rows, written);
  if (&data != &quadrature_data_.back()) {
    const QuadratureData& next = *(&data + 1);
    read_ahead.set<Pack>(next.values);
    for (int k = 0; k < count(next.terms); k += ReadAhead::line / sizeof(Term))
      prefetch(next.terms.data(), k);
  }
  evaluator.integrate(batch, output_jets_, written, output_, modes);
}

void Jacobian::apply_collocated_rows() {
  for (const auto& [cell, function, entries] : collocated_rows_) {
    const std::span<const int> dofs = space().cell_dofs(cell);
    for (int n = 0; n < count(dofs); ++n)
      output_[dofs[is_transposed() ? n : function]] +=
          entries[n] * input_[dofs[is_transposed() ? function : n]];
  }
}

JetSet Jacobian::jets_of(Blocks blocks) const {
  const auto below = [&](int block) { return ~(JetSet().set() << block * space().jets_per_block()); };
  return below(std::min(blocks.end, space().blocks())) & ~below(blocks.begin);
}

void Jacobian::apply(std::span<const double> x, Blocks columns, std::span<double> y, Blocks rows) {
  const Space& space = this->space();
  const auto part = [&](auto vector, Blocks blocks) {
    return vector.first(space.block_begin(blocks.end)).subspan(space.block_begin(blocks.begin));
  };
  input_.resize(space.local_size());
  output_.resize(space.local_size());
  std::ranges::copy(part(x, columns), part(std::span(input_), columns).begin());
  space.update_ghosts(input_);
  system_.constraints().expand(input_);
  std::ranges::fill(part(std::span(output_), rows), 0);
  std::fill(output_.begin() + space.owned_size(), output_.end(), 0);
  const JetSet column_jets = jets_of(columns);
  const JetSet row_jets = jets_of(rows);
  const std::uint64_t earlier = sweep_flops;
  std::uint64_t flops = 0;
  for (const QuadratureData& data : quadrature_data_) {
    apply_on_batch(data, column_jets, row_jets);
    flops += data.batch.size * (std::exchange(sweep_flops, earlier) - earlier);
  }
  for (const Collocation::Row& row : collocated_rows_) flops += 2 * row.entries.size();
  check(PetscLogFlops(static_cast<double>(flops)));
  apply_collocated_rows();
  space.add_to_owners(output_);
  system_.constraints().reduce(output_);
  std::ranges::copy(part(std::span(output_), rows), part(y, rows).begin());
}

void Jacobian::apply(std::span<const double> x, std::span<double> y) {
  const Blocks all = {0, space().blocks()};
  apply(x, all, y, all);
  system_.constraints().copy(x, y);
}

double Jacobian::weighted_norm(std::span<const double> x, int power) const {
  double sum = 0;
  for (int b = 0; b < space().blocks(); ++b) {
    const int begin = space().block_begin(b);
    sum += std::pow(block_weights_[b], power) *
           Eigen::Map<const Vector>(x.data() + begin, space().block_begin(b + 1) - begin).squaredNorm();
  }
  return std::sqrt(space().communicator().sum(sum));
}

}  // namespace lsfem::detail
