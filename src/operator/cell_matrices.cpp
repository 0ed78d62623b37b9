#include "operator/cell_matrices.hpp"

#include <algorithm>

#include "basis/modal.hpp"
#include "basis/simplex.hpp"

namespace lsfem::detail {

CellMatrices::CellMatrices(const Jacobian& jacobian)
    : jacobian_(jacobian),
      space_(jacobian.space()),
      evaluator_(jacobian.system().evaluator()),
      data_of_cell_(space_.mesh().cells.size()) {
  for (const Jacobian::QuadratureData& data : jacobian.quadrature_data()) {
    for (int lane = 0; lane < data.batch.size; ++lane)
      data_of_cell_[data.batch.cells[lane]].emplace_back(&data, lane);
  }
}

Matrix CellMatrices::sum_terms(int cell, Jacobian::Blocks blocks, int jump_facet) {
  const int size = count(space_.cell_dofs(cell));
  Matrix matrix = Matrix::Zero(size, size);
  for (const auto& [data, lane] : data_of_cell_[cell]) {
    if (jump_facet == whole_cell || jump_facet == data->batch.facet)
      add_terms(*data, lane, blocks, jump_facet != whole_cell, matrix);
    for (const DivergenceData& divergence : jacobian_.divergences(*data)) {
      if (jump_facet == whole_cell) add_divergence(data->batch, divergence.of_lane(lane), blocks, matrix);
    }
  }
  return matrix;
}

Matrix CellMatrices::contact(Side side, Jacobian::Blocks blocks) {
  const std::vector<int> functions = space_.contact_functions(side);
  const int twins = count(space_.twins().at(side));
  Vector signs(count(functions));
  for (int k = 0; k < count(functions); ++k) {
    const bool is_twin = k >= twins && k < 2 * twins;
    signs[k] = is_twin || std::ranges::binary_search(space_.negated(side.cell), functions[k]) ? -1 : 1;
  }
  return signs.asDiagonal() * sum_terms(side.cell, blocks, side.facet)(functions, functions) *
         signs.asDiagonal();
}

Matrix CellMatrices::operator()(int cell, Jacobian::Blocks blocks) {
  Matrix matrix = sum_terms(cell, blocks);
  if (space_.splines() != nullptr) extract(cell, matrix);
  const std::vector<Collocation::Row>& rows = jacobian_.collocated_rows();
  for (auto row = std::ranges::lower_bound(rows, cell, {}, &Collocation::Row::cell);
       row != rows.end() && row->cell == cell; ++row) {
    if (jacobian_.is_transposed()) matrix.col(row->function) += row->entries;
    if (!jacobian_.is_transposed()) matrix.row(row->function) += row->entries;
  }
  for (const int function : space_.negated(cell)) {
    matrix.row(function) *= -1;
    matrix.col(function) *= -1;
  }
  return matrix;
}

void CellMatrices::extract(int cell, Matrix& matrix) const {
  const CellKind kind = space_.mesh().cells[cell].kind();
  for (int b = 0; b < space_.blocks(); ++b) {
    const Element& element = space_.element(kind, b);
    for (int part = 0; part < count(element.parts()); ++part) {
      const Matrix to_nodes = space_.splines(b)->matrix(cell, element, part);
      const int first = space_.cell_offset(kind, b) + element.parts()[part].offset;
      matrix.middleCols(first, to_nodes.cols()).applyOnTheRight(to_nodes);
      matrix.middleRows(first, to_nodes.cols()).applyOnTheLeft(to_nodes.transpose());
    }
  }
}

void CellMatrices::add_terms(const Jacobian::QuadratureData& data, int lane, Jacobian::Blocks blocks,
                             bool of_jump, Matrix& matrix) {
  const bool factored = !evaluator_.rule(data.batch).factors.empty();
  std::vector<Jacobian::Term> row;
  for (int k = 0; k < count(data.terms); ++k) {
    const Jacobian::Term& term = data.terms[k];
    const bool holds_jump = data.batch.is_jump && std::min(term.row, term.column) < space_.jets_per_block();
    const bool is_wanted = holds_jump == of_jump &&
                           std::min(term.row, term.column) >= blocks.begin * space_.jets_per_block() &&
                           std::max(term.row, term.column) < blocks.end * space_.jets_per_block();
    if (is_wanted && factored && term.uniform) {
      add_kronecker(data.batch, term, data.values[term.offset][lane], matrix);
    } else if (is_wanted) {
      row.push_back(term);
    }
    if (row.empty() || (k + 1 < count(data.terms) && data.terms[k + 1].row == term.row)) continue;
    add_row(data, lane, row, matrix);
    row.clear();
  }
}

// The kernel of the matrix-free product, with a basis function in each lane.
void CellMatrices::add_divergence(const Batch& batch, const DivergenceData& of_cell, Jacobian::Blocks blocks,
                                  Matrix& matrix) {
  const int jets = space_.jets_per_block();
  const JetSet wanted = jacobian_.jets_of(blocks);
  const JetSet read = wanted & of_cell.columns(jacobian_.is_transposed());
  std::vector<Pack> in;
  std::vector<Pack> out;
  evaluator_.make_room(batch, in);
  evaluator_.make_room(batch, out);
  std::vector<Pack> image(matrix.rows());
  for (int first = 0; first < matrix.cols(); first += lanes) {
    const int size = std::min(lanes, static_cast<int>(matrix.cols()) - first);
    for (int jet = 0; jet < space_.blocks() * jets; ++jet) {
      if (!read[jet]) continue;
      const Table& trial = table(batch, jet);
      for (int lane = 0; lane < size; ++lane) {
        const int column = first + lane - trial.first;
        const bool is_held = column >= 0 && column < trial.values.cols();
        for (int q = 0; q < of_cell.points; ++q)
          in[jet * of_cell.points + q][lane] = is_held ? trial.values(q, column) : 0;
      }
    }
    JetSet written;
    of_cell.apply(jacobian_.is_transposed(), in.data(), read, out.data(), wanted, written);
    for (int b = 0; b < space_.blocks(); ++b) {
      const unsigned mask = ((written >> (b * jets)) & JetSet((1U << jets) - 1)).to_ulong();
      tabulations_.try_emplace({batch.rule_key(), b}, space_.element(batch.kind(), b), evaluator_.rule(batch))
          .first->second.integrate(&out[b * jets * of_cell.points],
                                   &image[space_.cell_offset(batch.kind(), b)], mask);
    }
    for (int lane = 0; lane < size; ++lane) {
      for (int row = 0; row < matrix.rows(); ++row) matrix(row, first + lane) += image[row][lane];
    }
  }
}

void CellMatrices::add_kronecker(const Batch& batch, const Jacobian::Term& term, double coefficient,
                                 Matrix& matrix) {
  const int jets = space_.jets_per_block();
  const Element& test = space_.element(batch.kind(), term.row / jets);
  const Element& trial = space_.element(batch.kind(), term.column / jets);
  const auto block = blocks_.try_emplace({batch.rule_key(), term.row, term.column}, test, term.row % jets,
                                         trial, term.column % jets, evaluator_.rule(batch));
  block.first->second.add_to(
      matrix.block(space_.cell_offset(batch.kind(), term.row / jets),
                   space_.cell_offset(batch.kind(), term.column / jets), test.size(), trial.size()),
      coefficient);
}

// Where D is constant on a simplex, the sum over the points is one over the far fewer modes of the test
// function, by Parseval's identity.
void CellMatrices::add_row(const Jacobian::QuadratureData& data, int lane,
                           const std::vector<Jacobian::Term>& terms, Matrix& matrix) {
  const Batch& batch = data.batch;
  const std::vector<double>& weights = evaluator_.rule(batch).weights;
  const std::optional<int> degree = std::ranges::all_of(data.terms, &Jacobian::Term::uniform)
                                        ? jacobian_.modal_degree(batch, JetSet().set(terms[0].row))
                                        : std::nullopt;
  const int size = degree ? simplex_space_size(space_.mesh().dimension, *degree) : count(weights);
  const auto rows_of = [&](const Table& own) { return (degree ? own.modes : own.values).topRows(size); };
  Eigen::Index begin = matrix.cols();
  Eigen::Index end = 0;
  for (const Jacobian::Term& term : terms) {
    const Table& trial = table(batch, term.column);
    begin = std::min<Eigen::Index>(begin, trial.first);
    end = std::max(end, trial.first + trial.values.cols());
  }
  Matrix weighted = Matrix::Zero(size, end - begin);
  Vector diagonal(size);
  for (const Jacobian::Term& term : terms) {
    const Table& trial = table(batch, term.column, degree.has_value());
    for (int q = 0; q < size; ++q) diagonal[q] = (degree ? 1 : weights[q]) * data.column(term)[q][lane];
    weighted.middleCols(trial.first - begin, trial.values.cols()) += diagonal.asDiagonal() * rows_of(trial);
  }
  const Table& test = table(batch, terms[0].row, degree.has_value());
  matrix.block(test.first, begin, test.values.cols(), end - begin).noalias() +=
      rows_of(test).transpose() * weighted;
}

const CellMatrices::Table& CellMatrices::table(const Batch& batch, int jet, bool with_modes) {
  const auto [entry, is_new] = tables_.try_emplace({batch.rule_key(), jet});
  if (is_new) {
    const int block = jet / space_.jets_per_block();
    const Matrix all =
        space_.element(batch.kind(), block).table(jet % space_.jets_per_block(), evaluator_.rule(batch));
    int begin = 0;
    int end = static_cast<int>(all.cols());
    while (begin + 1 < end && all.col(begin).isZero(0)) ++begin;
    while (begin + 1 < end && all.col(end - 1).isZero(0)) --end;
    entry->second = {space_.cell_offset(batch.kind(), block) + begin, all.middleCols(begin, end - begin)};
  }
  Table& found = entry->second;
  if (with_modes && found.modes.size() == 0) {
    const int degree = jacobian_.modal_degree(batch, JetSet().set()).value_or(0);
    found.modes = modal_projection(batch.shape, degree, evaluator_.rule(batch)) * found.values;
  }
  return found;
}

void assemble(const Jacobian& jacobian, const DofSubset& subset, Mat sparse, Jacobian::Blocks blocks) {
  const Space& space = jacobian.space();
  const std::vector<bool> fixed = jacobian.system().constraints().fixed_mask();
  check(MatZeroEntries(sparse));
  CellMatrices cell_matrices(jacobian);
  const auto add = [&](std::span<const int> dofs, Matrix matrix) {
    for (int k = 0; k < matrix.rows(); ++k) {
      if (!fixed[dofs[k]]) continue;
      matrix.row(k).setZero();
      matrix.col(k).setZero();
    }
    add_block(sparse, subset, dofs, matrix);
  };
  for (int c = 0; c < count(space.mesh().cells); ++c) add(space.cell_dofs(c), cell_matrices(c, blocks));
  for (const auto& entry : space.twins())
    add(space.contact_dofs(entry.first), cell_matrices.contact(entry.first, blocks));
  for (const int unknown : subset.owned()) {
    if (fixed[unknown] || subset.is_dependent(unknown))
      check(MatSetValue(sparse, subset.number(unknown), subset.number(unknown), 1, ADD_VALUES));
  }
  finish_assembly(sparse);
  if (jacobian.system().is_definite()) check(MatSetOption(sparse, MAT_SYMMETRIC, PETSC_TRUE));
}

}  // namespace lsfem::detail
