// Element matrices B^T D B of a Jacobian, and their assembly into a sparse matrix.
#pragma once

#include <map>
#include <tuple>
#include <vector>

#include "operator/jacobian.hpp"
#include "operator/kronecker.hpp"
#include "space/assembler.hpp"

namespace lsfem::detail {

/// A Jacobian as one dense matrix for each cell, its boundary terms included. Rows and columns follow
/// `Space::cell_dofs`; constrained dofs get no special treatment. Valid until the next `linearise`.
class CellMatrices {
 public:
  /// Terms that are constant on a tensor cell, as on affine ones, are built from 1D matrices. All others are
  /// B_i^T diag(D_ij) B_j, as is Rud's (2015) convection matrix G.
  explicit CellMatrices(const Jacobian& jacobian);

  Matrix operator()(int cell) { return (*this)(cell, {0, space_.blocks()}); }
  /// With zeros outside the rows and columns of these blocks.
  Matrix operator()(int cell, Jacobian::Blocks blocks);
  /// The same with zeros outside one block's rows and columns, for the element's functions without signs.
  Matrix diagonal_block(int cell, int block) { return sum_terms(cell, {block, block + 1}); }

  /// What the jump of the first block adds on a side of a contact, for `Space::contact_dofs`. The cells'
  /// matrices leave it out.
  Matrix contact(Side side, Jacobian::Blocks blocks = {0, symbol::most_jets});
  /// The same for the first block alone, with the jumps at all the element's nodes as unknowns.
  Matrix jump_block(Side side) { return sum_terms(side.cell, {0, 1}, side.facet); }

 private:
  /// B for one jet: the columns from `first` on; the others are zero.
  struct Table {
    int first = 0;
    Matrix values;
    Matrix modes = {};  // the same columns in the modes of a simplex, made on first use
  };

  /// With a facet, the terms that hold the jump there; else all that hold none.
  Matrix sum_terms(int cell, Jacobian::Blocks blocks, int jump_facet = whole_cell);
  /// From the element's functions to the splines.
  void extract(int cell, Matrix& matrix) const;
  void add_terms(const Jacobian::QuadratureData& data, int lane, Jacobian::Blocks blocks, bool of_jump,
                 Matrix& matrix);
  void add_row(const Jacobian::QuadratureData& data, int lane, const std::vector<Jacobian::Term>& terms,
               Matrix& matrix);
  void add_divergence(const Batch& batch, const DivergenceData& of_cell, Jacobian::Blocks blocks,
                      Matrix& matrix);
  void add_kronecker(const Batch& batch, const Jacobian::Term& term, double coefficient, Matrix& matrix);
  const Table& table(const Batch& batch, int jet, bool with_modes = false);

  const Jacobian& jacobian_;
  const Space& space_;
  Evaluator& evaluator_;
  std::vector<std::vector<std::pair<const Jacobian::QuadratureData*, int>>> data_of_cell_;
  std::map<std::tuple<RuleKey, int>, Table> tables_;
  std::map<std::tuple<RuleKey, int>, Tabulation> tabulations_;  // of each block
  std::map<std::tuple<RuleKey, int, int>, KroneckerBlock> blocks_;
};

/// Fills a matrix from `make_matrix` with P^T J P on a subset of the dofs, which lie in `blocks`. The subset
/// must know the system's constraints. Collective.
void assemble(const Jacobian& jacobian, const DofSubset& subset, Mat sparse,
              Jacobian::Blocks blocks = {0, symbol::most_jets});

}  // namespace lsfem::detail
