// The matrix-free Jacobian, P^T B^T D B P. B takes dofs to jets at the quadrature points by sum
// factorisation, and D is a small matrix at each point that holds both physics and geometry (partial
// assembly).
#pragma once

#include <span>
#include <vector>

#include "operator/discrete_system.hpp"

namespace lsfem::detail {

/// The derivative of a DiscreteSystem at one state. Entries of D that vanish on a batch are not stored, and
/// those that are constant on its cells are stored once. A constrained dof has the row and column of the
/// identity.
class Jacobian {
 public:
  using Term = PointMatrix::Term;

  /// D on one batch, without the quadrature weights, by ascending row.
  struct QuadratureData : PointMatrix {
    Batch batch;
  };

  /// The blocks from `begin` up to `end`.
  struct Blocks {
    int begin;
    int end;
  };

  enum class Orientation { plain, transposed };

  explicit Jacobian(DiscreteSystem& system, Orientation orientation = Orientation::plain);

  /// Returns whether D differs from the last one, in any bit on any rank. Collective.
  bool linearise(const LocalVector& state, Linearisation linearisation);

  /// Takes D from elsewhere instead; `norm` then has no weights.
  void adopt(std::vector<QuadratureData> all_data) {
    quadrature_data_ = std::move(all_data);
    divergences_.clear();
  }

  [[nodiscard]] DiscreteSystem& system() const { return system_; }
  [[nodiscard]] const Space& space() const { return system_.space(); }
  [[nodiscard]] const std::vector<QuadratureData>& quadrature_data() const { return quadrature_data_; }

  /// What else acts on the batch of one of these. It couples the points of a cell, so it is no part of D.
  [[nodiscard]] std::span<const DivergenceData> divergences(const QuadratureData& data) const {
    if (divergences_.empty()) return {};
    return divergences_[&data - quadrature_data_.data()];
  }

  [[nodiscard]] const std::vector<Collocation::Row>& collocated_rows() const { return collocated_rows_; }
  [[nodiscard]] bool is_transposed() const { return orientation_ == Orientation::transposed; }
  [[nodiscard]] JetSet jets_of(Blocks blocks) const;

  /// y = J x, on this rank's own unknowns. Collective.
  void apply(std::span<const double> x, std::span<double> y);
  /// The same for the part of J with these rows and columns, without the identity for constrained dofs.
  /// Other entries of x and y are not touched.
  void apply(std::span<const double> x, Blocks columns, std::span<double> y, Blocks rows);

  /// A norm that weighs each block by the size of J's diagonal, so that fields in different units count
  /// alike. Collective.
  [[nodiscard]] double norm(std::span<const double> x) const { return weighted_norm(x, 1); }
  [[nodiscard]] bool has_block_weights() const { return !block_weights_.empty(); }
  [[nodiscard]] double block_weight(int block) const { return block_weights_[block]; }
  /// The dual of `norm`. Collective.
  [[nodiscard]] double residual_norm(std::span<const double> x) const { return weighted_norm(x, -1); }
  /// The degree of the orthonormal modes that hold these jets, if a uniform D may act on modes in this batch.
  [[nodiscard]] std::optional<int> modal_degree(const Batch& batch, const JetSet& used) const;

 private:
  [[nodiscard]] double weighted_norm(std::span<const double> x, int power) const;
  void apply_on_batch(const QuadratureData& data, const JetSet& columns, const JetSet& rows);

  void apply_collocated_rows();
  void add_pressure_weights(const QuadratureData& data, std::vector<double>& beside);

  DiscreteSystem& system_;
  Orientation orientation_;
  JetSet derivatives_;
  std::vector<QuadratureData> quadrature_data_;
  std::vector<std::vector<DivergenceData>> divergences_;  // for each of those, unless they are adopted
  std::vector<Collocation::Row> collocated_rows_;
  std::vector<double> block_weights_;
  std::vector<double> ones_;
  LocalVector input_;
  LocalVector output_;
  std::vector<Pack> input_jets_;
  std::vector<Pack> output_jets_;
};

/// The diagonal of the first block, for this rank's own dofs, before the constraints apply. On simplices, the
/// columns of `basis` may give other functions in terms of the element's. Collective.
std::vector<double> diagonal_of(const Jacobian& jacobian, const Matrix& basis = {});

}  // namespace lsfem::detail
