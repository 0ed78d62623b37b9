// The local problems on tensor cells, by fast diagonalisation. With a diagonal metric 1 / a_d, component d
// has the mass matrix (M_1 x W x W) / a_d and the divergence B_1 x V x V, where W holds Gauss weights and V
// takes values at Gauss nodes to Legendre modes. So B M^-1 B^T is the sum of a_d (K x I x I) with K = B_1
// M_1^-1 B_1^T, and the eigenvectors U of K make it diagonal.
#include "hybridisation/flux_element.hpp"
#include "hybridisation/policy.hpp"

namespace lsfem::detail {
namespace {

/// One map for each direction, with the factor `along` in it and `across` in the others.
std::vector<KroneckerMap> by_direction(int dimension, const Matrix& along, const Matrix& across) {
  std::vector<KroneckerMap> maps;
  for (int d = 0; d < dimension; ++d) {
    std::vector<Matrix> factors(dimension, across);
    factors[d] = along;
    maps.emplace_back(factors);
  }
  return maps;
}

struct FluxLine {
  explicit FluxLine(int degree) {
    const Rule1D gauss = gauss_rule(degree);
    const Rule1D exact = gauss_rule(degree + 1);
    const Lagrange1D basis(lobatto_rule(degree + 1).points);
    const Matrix values = basis.values(exact.points);
    weights = as_vector(gauss.weights).asDiagonal();
    inverse_weights = as_vector(gauss.weights).cwiseInverse().asDiagonal();
    legendre = legendre_table(degree - 1, gauss.points).transpose() * weights;
    divergence = legendre * basis.derivatives(gauss.points);
    mass = values.transpose() * Matrix(as_vector(exact.weights).asDiagonal() * values);
    ends = Matrix::Zero(2, degree + 1);
    ends(0, 0) = -1;
    ends(1, degree) = 1;
  }

  Matrix weights, inverse_weights, legendre, divergence, mass;
  Matrix ends;  // gives the two outflows
};

/// For free fluxes at the ends of a line, or for clamped ones.
struct FluxModes {
  FluxModes(int dimension, const FluxLine& line, bool is_clamped) {
    const auto size = line.mass.rows();
    inverse_mass = is_clamped ? Matrix::Zero(size, size) : inverse(line.mass);
    if (is_clamped && size > 2)
      inverse_mass.block(1, 1, size - 2, size - 2) = inverse(line.mass.block(1, 1, size - 2, size - 2));
    const Matrix gradient = inverse_mass * line.divergence.transpose();
    const SingularValues modes(line.divergence * gradient);
    vectors = modes.left;
    values = modes.values;
    along = gradient * vectors;
    across = line.inverse_weights * Matrix(line.legendre.transpose() * vectors);
    divergence =
        by_direction(dimension, vectors.transpose() * line.divergence, vectors.transpose() * line.legendre);
    flux = by_direction(dimension, along, across);
  }

  Matrix inverse_mass, vectors, along, across;
  Vector values;                         // descending; if clamped, the last is zero
  std::vector<KroneckerMap> divergence;  // of each component, in eigenmodes
  std::vector<KroneckerMap> flux;        // M^-1 B^T U, without a_d
};

class TensorFluxElement : public FluxElement {
 public:
  TensorFluxElement(Shape shape, int degree)
      : FluxElement(shape, degree),
        line_(degree),
        free_(dimension_, line_, false),
        clamped_(dimension_, line_, true),
        eigenmodes_(std::vector<Matrix>(dimension_, free_.vectors.transpose())),
        mass_(by_direction(dimension_, line_.mass, line_.weights)),
        inverse_mass_(by_direction(dimension_, free_.inverse_mass, line_.inverse_weights)),
        divergence_(by_direction(dimension_, line_.divergence, line_.legendre)),
        potential_(modes),
        wanted_(modes),
        work_(part_),
        change_(element.size()) {
    const Matrix outflow = line_.ends * free_.along;
    const Matrix direct = line_.ends * Matrix(free_.inverse_mass * line_.ends.transpose());
    const Matrix extension =
        line_.ends.transpose() - clamped_.inverse_mass * Matrix(line_.mass * line_.ends.transpose());
    outflow_ = by_direction(dimension_, outflow, free_.across);
    squared_outflow_ = by_direction(dimension_, outflow.cwiseAbs2(), free_.across.cwiseAbs2());
    direct_ = by_direction(dimension_, direct, line_.inverse_weights);
    direct_diagonal_ = by_direction(dimension_, direct.diagonal().asDiagonal(), line_.inverse_weights);
    extension_ = by_direction(dimension_, extension, Matrix::Identity(degree, degree));
  }

  // The factors are the a_d.
  void factorise(CellModel& model) const override {
    model.factors.resize(dimension_);
    for (int d = 0; d < dimension_; ++d) model.factors[d] = 1 / model.metric[d];
  }

  void solve(const CellModel& model, const Pack* load, const Pack* divergence, Pack* flux) const override {
    eigenmodes_.apply(divergence, wanted_.data());
    for (int d = 0; d < dimension_; ++d) {
      inverse_mass_[d].apply(load + d * part_, &change_[d * part_]);
      for (int k = 0; k < part_; ++k) change_[d * part_ + k] *= model.factors[d];
    }
    remove_excess(model);
    // Where the divergence far outweighs the mass, its rounding would count, so the solve is refined once.
    const Pack stiffest = policy::negligible *
                          (model.factors[0] + model.factors[1 % dimension_] + model.factors[dimension_ - 1]);
    if (!is_zero(model.reaction < stiffest ? model.reaction : Pack{})) {
      for (int k = 0; k < modes; ++k) wanted_[k] += model.reaction * potential_[k];
      remove_excess(model);
    }
    for (int k = 0; k < count(change_); ++k) flux[k] += change_[k];
  }

  void schur(const CellModel& model, const Pack* trace, Pack* inflow) const override {
    const int size = 2 * face_;
    for (int d = 0; d < dimension_; ++d) {
      for (int k = 0; k < size; ++k) work_[k] = model.factors[d] * trace[d * size + k];
      outflow_[d].apply_transposed(work_.data(), potential_.data(), d > 0);
      direct_[d].apply(work_.data(), inflow + d * size);
    }
    divide(model, free_);
    for (int d = 0; d < dimension_; ++d) {
      outflow_[d].apply(potential_.data(), work_.data());
      for (int k = 0; k < size; ++k) inflow[d * size + k] -= model.factors[d] * work_[k];
    }
  }

  void schur_diagonal(const CellModel& model, Pack* diagonal) const override {
    const int size = 2 * face_;
    std::ranges::fill(potential_, broadcast(1));
    divide(model, free_);
    for (int d = 0; d < dimension_; ++d) {
      std::ranges::fill(work_, model.factors[d]);
      direct_diagonal_[d].apply(work_.data(), diagonal + d * size);
      squared_outflow_[d].apply(potential_.data(), work_.data());
      for (int k = 0; k < size; ++k) diagonal[d * size + k] -= model.factors[d] * model.factors[d] * work_[k];
    }
  }

  void extend(const CellModel& model, const Pack* outflow, Pack* flux) const override {
    for (int d = 0; d < dimension_; ++d) {
      extension_[d].apply(outflow + d * 2 * face_, flux + d * part_);
      clamped_.divergence[d].apply(flux + d * part_, potential_.data(), d > 0);
    }
    add_gradient(model, clamped_, -1, flux);
  }

  [[nodiscard]] Pack energy(const CellModel& model, const Pack* flux) const override {
    Pack sum{};
    for (int d = 0; d < dimension_; ++d) {
      mass_[d].apply(flux + d * part_, work_.data());
      for (int k = 0; k < part_; ++k) sum += model.metric[d] * work_[k] * flux[d * part_ + k];
    }
    return sum;
  }

  void divergence(const Pack* flux, Pack* result) const override {
    for (int d = 0; d < dimension_; ++d) divergence_[d].apply(flux + d * part_, result, d > 0);
  }

  void project(const Pack* moments, Pack* flux) const override {
    for (int d = 0; d < dimension_; ++d) inverse_mass_[d].apply(moments + d * part_, flux + d * part_);
  }

 private:
  /// Divides the potential by the eigenvalues of B M^-1 B^T + s. A clamped cell's constant mode moves no
  /// flux.
  void divide(const CellModel& model, const FluxModes& kind) const {
    const int degree = element.degree();
    const bool skips_last = &kind == &clamped_;
    for (int first = 0; first < modes; first += degree) {
      Pack rest = model.reaction;
      for (int d = 1, index = first / degree; d < dimension_; ++d, index /= degree)
        rest += model.factors[d] * kind.values[index % degree];
      for (int i = 0; i < degree; ++i) {
        Pack& value = potential_[first + i];
        value = skips_last && first + i + 1 == modes ? Pack{}
                                                     : value / (rest + model.factors[0] * kind.values[i]);
      }
    }
  }

  /// Takes from `change_` the gradient that gives it the divergence `wanted_`, plus s times the potential
  /// that is left behind.
  void remove_excess(const CellModel& model) const {
    for (int k = 0; k < modes; ++k) potential_[k] = -wanted_[k];
    for (int d = 0; d < dimension_; ++d)
      free_.divergence[d].apply(&change_[d * part_], potential_.data(), true);
    add_gradient(model, free_, -1, change_.data());
  }

  /// The potential holds the divergence that is wanted, in eigenmodes.
  void add_gradient(const CellModel& model, const FluxModes& kind, double sign, Pack* flux) const {
    divide(model, kind);
    for (int d = 0; d < dimension_; ++d) {
      kind.flux[d].apply(potential_.data(), work_.data());
      for (int k = 0; k < part_; ++k) flux[d * part_ + k] += sign * model.factors[d] * work_[k];
    }
  }

  int dimension_ = element.dimension();
  int part_ = element.size() / dimension_;  // the dofs of one component
  int face_ = modes / element.degree();     // and of one facet
  FluxLine line_;
  FluxModes free_, clamped_;
  KroneckerMap eigenmodes_;
  std::vector<KroneckerMap> mass_, inverse_mass_, divergence_;
  std::vector<KroneckerMap> outflow_, squared_outflow_;  // of the potential's eigenmodes
  std::vector<KroneckerMap> direct_, direct_diagonal_;   // the Schur complement if there were no divergence
  std::vector<KroneckerMap> extension_;                  // of least mass
  mutable Packs potential_, wanted_, work_, change_;
};

}  // namespace

std::unique_ptr<FluxElement> make_tensor_flux_element(Shape shape, int degree) {
  return std::make_unique<TensorFluxElement>(shape, degree);
}

}  // namespace lsfem::detail
