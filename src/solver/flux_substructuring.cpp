#include "solver/flux_substructuring.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "operator/cell_matrices.hpp"
#include "solver/condensation.hpp"

namespace lsfem {
namespace {

constexpr int cells_at_once = 48;

double sign_of(const Space& space, int cell, int position) {
  return std::ranges::binary_search(space.negated(cell), position) ? -1 : 1;
}

}  // namespace

FluxSubstructuring::Layout::Layout(const Space& space, Shape shape, int block) {
  const Element& fine = space.element(shape, block);
  const Element& lowest = element(shape, Family::raviart_thomas, 1);
  const int offset = space.cell_offset(shape, block);
  for (const int node : fine.entity_nodes(reference_cell(shape).interior()))
    interior.push_back(offset + node);
  Matrix totals = Matrix::Zero(lowest.size(), fine.size() - count(interior));
  for (int f = 0; f < lowest.size(); ++f) {
    const Rule rule = make_rule(shape, f, {Quadrature::gauss, space.degree() + 1});
    const Matrix weights = as_vector(rule.weights).transpose();
    const std::vector<int> nodes = fine.nodes_on(f);
    totals.block(f, count(skeleton), 1, count(nodes)) =
        weights * fine.trace(f, rule) / (weights * lowest.trace(f, rule)).sum();
    for (const int node : nodes) skeleton.push_back(offset + node);
    coarse.push_back(lowest.nodes_on(f)[0]);
  }
  with_totals = totals.transpose() * inverse(totals * totals.transpose());
  without_totals = SingularValues(totals).right.rightCols(totals.cols() - totals.rows());
}

FluxSubstructuring::FluxSubstructuring(const Jacobian& jacobian, int block)
    : jacobian_(jacobian),
      space_(jacobian.space()),
      block_(block),
      coarse_space_(space_.mesh(), space_.topology(), {Family::raviart_thomas}, {1}),
      is_fixed_(jacobian.system().constraints().mask(space_.local_size())) {
  for (const Shape shape : space_.mesh().shapes) layouts_.try_emplace(shape, space_, shape, block);
  std::vector<bool> is_free(coarse_space_.local_size());
  for (int c = 0; c < count(space_.mesh().cells); ++c) {
    const Layout& layout = layouts_.at(space_.mesh().cells[c].shape);
    const int on_facet = count(layout.skeleton) / count(layout.coarse);
    for (int f = 0; f < count(layout.coarse); ++f)
      is_free[coarse_space_.unknowns(c)[layout.coarse[f]]] =
          !is_fixed_[space_.unknowns(c)[layout.skeleton[f * on_facet]]];
  }
  coarse_rows_.emplace(coarse_space_, [&](int unknown) { return is_free[unknown]; });
  coarse_matrix_ = make_matrix(*coarse_rows_, "mg_coarse_flux_", true);
  coarse_right_ = coarse_rows_->make_vector();
  coarse_solution_ = coarse_rows_->make_vector();
  coarse_solver_ = make_internal_solver(coarse_matrix_, coarse_matrix_, KSPPREONLY, PCCHOLESKY);
  check(KSPSetOptionsPrefix(coarse_solver_, "mg_coarse_flux_"));
  check(KSPSetFromOptions(coarse_solver_));
}

FluxSubstructuring::Class FluxSubstructuring::make_class(const CellClass& cells, Matrix matrix) const {
  matrix.diagonal() *= 1 + 1e-13;  // keeps it definite under rounding, on very thin cells
  const Layout& layout = layouts_.at(space_.mesh().cells[cells.model].shape);
  const auto& [interior, skeleton, coarse, with_totals, without_totals] = layout;
  Class result{&layout,
               Matrix(interior.size() + skeleton.size(), interior.size()),
               Matrix(skeleton.size() + coarse.size(), skeleton.size()),
               {},
               {},
               {}};
  Matrix schur = matrix(skeleton, skeleton);
  if (!interior.empty()) {
    // Through the factors, for a product with the inverse would lose the mass beside the divergence.
    const Matrix factor = cholesky_factor(matrix(interior, interior));
    const Matrix half = solve_triangular(factor, matrix(interior, skeleton), true);
    const Matrix root = solve_triangular(factor, Matrix::Identity(count(interior), count(interior)));
    schur.noalias() -= half.transpose() * half;
    result.condense << root * root.transpose(), -(root * half).transpose();
  }
  // The large weight of the divergence does not reach the functions without totals, so this is well
  // conditioned.
  Matrix constrained = Matrix::Zero(schur.rows(), schur.cols());
  if (without_totals.cols() > 0)
    constrained = without_totals * inverse(without_totals.transpose() * schur * without_totals) *
                  without_totals.transpose();
  const Matrix basis = with_totals - constrained * (schur * with_totals);
  result.solve << constrained, basis.transpose();
  result.coarse_cell = basis.transpose() * schur * basis;
  const int on_facet = count(skeleton) / count(coarse);
  result.unknowns.reserve(cells.members.size() * result.condense.rows());
  for (const auto& [cell, scale] : cells.members) {
    Member& member =
        result.members.emplace_back(Member{result.unknowns.data() + result.unknowns.size(), scale, {}});
    for (const int position : interior) result.unknowns.push_back(space_.unknowns(cell)[position]);
    for (const int position : skeleton) result.unknowns.push_back(space_.unknowns(cell)[position]);
    for (int f = 0; f < count(coarse); ++f) {
      const int first = f * on_facet;
      const double compliance =
          on_facet > 1 ? result.solve.block(first, first, on_facet, on_facet).trace() : 1;
      member.facets[f] = {sign_of(space_, cell, skeleton[first]), scale / compliance,
                          coarse_space_.unknowns(cell)[coarse[f]], sign_of(coarse_space_, cell, coarse[f])};
    }
  }
  return result;
}

// The stiffer cell decides. One weight for a whole facet keeps its total.
void FluxSubstructuring::share_facets() {
  LocalVector sums(coarse_space_.local_size());
  const auto for_facets = [&](const auto& action) {
    for (Class& cells : classes_) {
      for (Member& member : cells.members)
        std::for_each_n(member.facets.begin(), cells.layout->coarse.size(), action);
    }
  };
  for_facets([&](const Facet& facet) { sums[facet.coarse] += facet.share; });
  coarse_space_.sum_over_ranks(sums);
  for_facets([&](Facet& facet) {
    facet.share = coarse_rows_->number(facet.coarse) < 0 ? 0 : facet.share / sums[facet.coarse];
  });
}

void FluxSubstructuring::factorise_coarse() {
  check(MatZeroEntries(coarse_matrix_));
  for (const Class& cells : classes_) {
    std::vector<int> unknowns(cells.layout->coarse.size());
    Vector signs(unknowns.size());
    for (const Member& member : cells.members) {
      for (int f = 0; f < count(unknowns); ++f) {
        unknowns[f] = member.facets[f].coarse;
        signs[f] = member.facets[f].coarse_sign;
      }
      add_block(coarse_matrix_, *coarse_rows_, unknowns,
                member.scale * signs.asDiagonal() * cells.coarse_cell * signs.asDiagonal());
    }
  }
  finish_assembly(coarse_matrix_);
  check(MatSetOption(coarse_matrix_, MAT_SPD, PETSC_TRUE));
  if (coarse_rows_->global_size() > 0) check(KSPSetUp(coarse_solver_));
}

double FluxSubstructuring::memory_needed(const Space& space, int block, int classes) {
  constexpr int working_matrices = 6;
  const double size = space.element(space.mesh().shapes.back(), block).size();
  return space.communicator().sum(8 * size * size * (classes + working_matrices));
}

void FluxSubstructuring::update() {
  // The classes' matrices may take a few times the memory of a vector.
  const double size = space_.element(space_.mesh().shapes.back(), block_).size();
  const auto wanted = static_cast<int>(4.0 * space_.owned_size() / (size * size)) + 16;
  const std::vector<CellClass> classes = classify_cells(jacobian_, block_, wanted);
  const double needed =
      memory_needed(space_, block_, count(classes)) + Condensation::memory_needed(coarse_space_, true);
  if (const double available = space_.communicator().memory(); needed > available) {
    throw input_error(
        "the solver would need about {:.0f} GB, but there are {:.0f} GB; lower -degree or the number of "
        "cells, or use -method galerkin",
        needed / 1e9, available / 1e9);
  }
  CellMatrices cell_matrices(jacobian_);
  classes_.clear();
  classes_.reserve(classes.size());  // members point into their class
  space_.communicator().agree([&] {
    try {
      for (const CellClass& cells : classes)
        classes_.push_back(make_class(cells, cell_matrices.diagonal_block(cells.model, block_)));
    } catch (const std::runtime_error&) {  // from a factorisation
      throw solve_error(
          "a cell is too thin for the iterative solver; try -solver direct, or -method galerkin");
    }
  });
  share_facets();
  factorise_coarse();
}

template <class Pick, class Gather, class Scatter>
void FluxSubstructuring::multiply(const Pick& pick, const Gather& gather, const Scatter& scatter) {
  for (const Class& cells : classes_) {
    const auto& matrix = pick(cells);
    if (matrix.size() == 0) continue;
    inputs_.resize(matrix.cols(), cells_at_once);
    outputs_.resize(matrix.rows(), cells_at_once);
    for (int first = 0; first < count(cells.members); first += cells_at_once) {
      const int size = std::min(cells_at_once, count(cells.members) - first);
      for (int k = 0; k < size; ++k) gather(*cells.layout, cells.members[first + k], &inputs_(0, k));
      outputs_.leftCols(size).noalias() = matrix * inputs_.leftCols(size);
      for (int k = 0; k < size; ++k) scatter(*cells.layout, cells.members[first + k], &outputs_(0, k));
    }
  }
}

template <class Action>
void FluxSubstructuring::for_skeleton(const Layout& layout, const Member& member, const Action& action) {
  const int* unknowns = member.unknowns + layout.interior.size();
  const int on_facet = count(layout.skeleton) / count(layout.coarse);
  for (int f = 0; f < count(layout.coarse); ++f) {
    const Facet facet = member.facets[f];
    for (int k = f * on_facet; k < (f + 1) * on_facet; ++k) action(k, unknowns[k], facet);
  }
}

void FluxSubstructuring::apply(std::span<const double> residual, std::span<double> correction) {
  const int begin = space_.block_begin(block_);
  const int end = space_.block_begin(block_ + 1);
  for (LocalVector* vector : {&loads_, &result_}) {
    vector->resize(space_.local_size());
    std::fill(vector->begin() + space_.owned_size(), vector->end(), 0);
  }
  std::copy(residual.begin() + begin, residual.begin() + end, loads_.begin() + begin);
  std::fill(result_.begin() + begin, result_.begin() + end, 0);
  coarse_values_.assign(coarse_space_.local_size(), 0);

  // Solve inside the cells, and pass their loads on to the skeleton.
  multiply([](const Class& cells) -> const Matrix& { return cells.condense; },
           [&](const Layout& layout, const Member& member, double* in) {
             for (const int unknown : std::span(member.unknowns, layout.interior.size()))
               *in++ = loads_[unknown];
           },
           [&](const Layout& layout, const Member& member, const double* out) {
             const double factor = 1 / member.scale;
             for (const int unknown : std::span(member.unknowns, layout.interior.size()))
               result_[unknown] = factor * *out++;
             for_skeleton(layout, member,
                          [&](int k, int unknown, Facet facet) { loads_[unknown] += facet.sign * out[k]; });
           });
  space_.sum_over_ranks(loads_);

  // Each cell answers its share of them with the totals held at zero; the coarse solve frees those.
  const auto add_average = [&](const Layout& layout, const Member& member, const double* out, double factor) {
    for_skeleton(layout, member, [&](int k, int unknown, Facet facet) {
      result_[unknown] += factor * facet.sign * facet.share * out[k];
    });
  };
  multiply([](const Class& cells) -> const Matrix& { return cells.solve; },
           [&](const Layout& layout, const Member& member, double* in) {
             for_skeleton(layout, member, [&](int k, int unknown, Facet facet) {
               in[k] = facet.sign * facet.share * loads_[unknown];
             });
           },
           [&](const Layout& layout, const Member& member, const double* out) {
             add_average(layout, member, out, 1 / member.scale);
             for (int f = 0; f < count(layout.coarse); ++f)
               coarse_values_[member.facets[f].coarse] +=
                   member.facets[f].coarse_sign * out[layout.skeleton.size() + f];
           });
  coarse_space_.add_to_owners(coarse_values_);
  coarse_rows_->pick(coarse_values_, coarse_right_);
  if (coarse_rows_->global_size() > 0) check(KSPSolve(coarse_solver_, coarse_right_, coarse_solution_));
  std::ranges::fill(coarse_values_, 0);
  coarse_rows_->place(coarse_solution_, coarse_values_);
  coarse_space_.update_copies(coarse_values_);
  multiply([](const Class& cells) { return cells.solve.bottomRows(cells.coarse_cell.rows()).transpose(); },
           [&](const Layout& layout, const Member& member, double* in) {
             for (int f = 0; f < count(layout.coarse); ++f)
               in[f] = member.facets[f].coarse_sign * coarse_values_[member.facets[f].coarse];
           },
           [&](const Layout& layout, const Member& member, const double* out) {
             add_average(layout, member, out, 1);
           });
  space_.sum_over_ranks(result_);

  // Extend the skeleton's fluxes into the cells.
  multiply([](const Class& cells) { return cells.condense.bottomRows(cells.solve.cols()).transpose(); },
           [&](const Layout& layout, const Member& member, double* in) {
             for_skeleton(layout, member,
                          [&](int k, int unknown, Facet facet) { in[k] = facet.sign * result_[unknown]; });
           },
           [&](const Layout& layout, const Member& member, const double* out) {
             for (const int unknown : std::span(member.unknowns, layout.interior.size()))
               result_[unknown] += *out++;
           });
  std::copy(result_.begin() + begin, result_.begin() + end, correction.begin() + begin);
}

}  // namespace lsfem
