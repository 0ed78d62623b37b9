// The local problems on all but tensor cells, by Cholesky's method, with one cell in each SIMD lane.
//
// The unknowns y are, in this order: the interior's divergence-free functions; the modes of the divergence
// but the first; the outflows but one; and that first mode, which is the total outflow. So the term of the
// divergence is diagonal, and a constraint is just a huge entry there, which the factorisation bears. Its
// last block gives the Schur complement.
#include "hybridisation/flux_element.hpp"

namespace lsfem::detail {
namespace {

/// A lower triangle by rows, with the reciprocals on its diagonal.
constexpr int row_of(int i) { return i * (i + 1) / 2; }

/// x = L^-1 x and x = L^-T x, for the block of L from `begin` up to `end`.
void solve_lower(const Pack* factor, int begin, int end, Pack* x) {
  for (int i = begin; i < end; ++i) {
    const Pack* row = factor + row_of(i);
    Pack sum = x[i];
    for (int j = begin; j < i; ++j) sum -= row[j] * x[j];
    x[i] = sum * row[i];
  }
}

void solve_upper(const Pack* factor, int begin, int end, Pack* x) {
  for (int i = end - 1; i >= begin; --i) {
    const Pack* row = factor + row_of(i);
    const Pack value = x[i] *= row[i];
    for (int j = begin; j < i; ++j) x[j] -= row[j] * value;
  }
}

class DenseFluxElement : public FluxElement {
 public:
  DenseFluxElement(Shape shape, int degree) : FluxElement(shape, degree), y_(size_) {
    const Rule rule = make_rule(shape, whole_cell, {Quadrature::gauss, degree + 1});
    const int dimension = element.dimension();
    std::vector<Matrix> tables(dimension + 1);
    for (int jet = 0; jet <= dimension; ++jet) tables[jet] = element.table(jet, rule);
    const KroneckerMap modal = to_modes(shape, rule, degree - 1);
    Matrix divergence(modes, size_);
    for (int n = 0; n < size_; ++n) {
      Packs at_points(rule.size());
      for (int q = 0; q < rule.size(); ++q) at_points[q] = broadcast(tables[0](q, n));
      modal.apply(at_points.data(), y_.data());
      for (int k = 0; k < modes; ++k) divergence(k, n) = y_[k][0];
    }
    pivot_ = static_cast<int>(std::ranges::max_element(skeleton, {}, &FacetDof::weight) - skeleton.begin());
    // The skeleton's nodes come first in the element.
    Matrix coordinates = Matrix::Zero(size_, size_);
    if (bubbles_ > 0) {
      const Matrix inner = divergence.bottomRightCorner(modes - 1, inner_);
      coordinates.topRightCorner(bubbles_, inner_) =
          SingularValues(inner).right.rightCols(bubbles_).transpose();
    }
    coordinates.middleRows(bubbles_, modes - 1) = divergence.bottomRows(modes - 1);
    for (int k = 0; k < count(skeleton); ++k) {
      if (k != pivot_) coordinates(place_of(k), k) = 1;
    }
    coordinates.row(size_ - 1) = divergence.row(0);
    Matrix basis = inverse(coordinates);
    basis.topLeftCorner(count(skeleton), inner_).setZero();  // as it is but for rounding
    Matrix mass = Matrix::Zero(size_, size_);
    for (int i = 0; i < dimension; ++i) {
      for (int j = 0; j <= i; ++j) {
        const Matrix product =
            tables[1 + i].transpose() * Matrix(as_vector(rule.weights).asDiagonal() * tables[1 + j]);
        const Matrix term =
            basis.transpose() * Matrix((i == j ? product : product + product.transpose()) * basis);
        if (i == j) mass += product;
        masses_.resize(row_of(size_));
        for (int k = 0; k < size_; ++k) {
          for (int l = 0; l <= k; ++l) masses_[row_of(k) + l][CellModel::at(i, j)] = term(k, l);
        }
      }
    }
    maps_ = {KroneckerMap({basis}), KroneckerMap({coordinates}), KroneckerMap({divergence}),
             KroneckerMap({inverse(mass)})};
  }

  void factorise(CellModel& model) const override {
    Packs& factor = model.factors;
    factor.resize(masses_.size());
    for (int k = 0; k < count(factor); ++k) factor[k] = mass_entry(model, k);
    const Pack penalty = penalty_of(model);
    for (int k = 0; k < modes; ++k) factor[row_of(mode_place(k) + 1) - 1] += penalty;
    for (int i = 0; i < size_; ++i) {
      Pack* row = &factor[row_of(i)];
      const Pack diagonal = row[i];
      solve_lower(factor.data(), 0, i, row);
      for (int j = 0; j < i; ++j) row[i] -= row[j] * row[j];
      // On a sliver, rounding must not make a pivot negative.
      constexpr double least_pivot = 1e-15;
      row[i] = make_pack(
          [&](int lane) { return 1 / std::sqrt(std::max(row[i][lane], least_pivot * diagonal[lane])); });
    }
  }

  void solve(const CellModel& model, const Pack* load, const Pack* divergence, Pack* flux) const override {
    maps_[to_flux].apply_transposed(load, y_.data());
    const Pack penalty = penalty_of(model);
    for (int k = 0; k < modes; ++k) y_[mode_place(k)] += penalty * divergence[k];
    solve_lower(model.factors.data(), 0, size_, y_.data());
    solve_upper(model.factors.data(), 0, size_, y_.data());
    maps_[to_flux].apply(y_.data(), flux, true);
  }

  // The pivot's outflow is the total less the others'.
  void schur(const CellModel& model, const Pack* trace, Pack* inflow) const override {
    const Pack level = trace[pivot_] / skeleton[pivot_].weight;
    for (int k = 0; k < count(skeleton); ++k)
      y_[place_of(k)] = k == pivot_ ? root_measure * level : trace[k] - skeleton[k].weight * level;
    solve_lower(model.factors.data(), inner_, size_, y_.data());
    solve_upper(model.factors.data(), inner_, size_, y_.data());
    Pack rest = root_measure * y_.back();
    for (int k = 0; k < count(skeleton); ++k) {
      if (k != pivot_) rest -= skeleton[k].weight * (inflow[k] = y_[place_of(k)]);
    }
    inflow[pivot_] = rest / skeleton[pivot_].weight;
  }

  void schur_diagonal(const CellModel& model, Pack* diagonal) const override {
    for (int k = 0; k < count(skeleton); ++k) {
      std::ranges::fill(y_, Pack{});
      for (int l = 0; l < count(skeleton) && k == pivot_; ++l)
        y_[place_of(l)] = broadcast((l == k ? root_measure : -skeleton[l].weight) / skeleton[k].weight);
      const int first = k == pivot_ ? inner_ : place_of(k);
      if (k != pivot_) y_[first] = broadcast(1);
      solve_lower(model.factors.data(), first, size_, y_.data());
      diagonal[k] = Pack{};
      for (int l = first; l < size_; ++l) diagonal[k] += y_[l] * y_[l];
    }
  }

  void extend(const CellModel& model, const Pack* outflow, Pack* flux) const override {
    Pack total{};
    std::ranges::fill(y_, Pack{});
    for (int k = 0; k < count(skeleton); ++k) {
      y_[place_of(k)] = outflow[k];
      total += skeleton[k].weight * outflow[k];
    }
    y_.back() = total / root_measure;
    for (int i = inner_; i < size_; ++i) {
      for (int j = 0; j < inner_; ++j) y_[j] -= model.factors[row_of(i) + j] * y_[i];
    }
    solve_upper(model.factors.data(), 0, inner_, y_.data());
    maps_[to_flux].apply(y_.data(), flux);
  }

  [[nodiscard]] Pack energy(const CellModel& model, const Pack* flux) const override {
    maps_[to_coordinates].apply(flux, y_.data());
    Pack sum{};
    for (int i = 0; i < size_; ++i) {
      Pack row = mass_entry(model, row_of(i) + i) * y_[i] / 2;
      for (int j = 0; j < i; ++j) row += mass_entry(model, row_of(i) + j) * y_[j];
      sum += 2 * row * y_[i];
    }
    return sum;
  }

  void divergence(const Pack* flux, Pack* result) const override { maps_[to_divergence].apply(flux, result); }
  void project(const Pack* moments, Pack* flux) const override { maps_[inverse_mass].apply(moments, flux); }

 private:
  enum Map { to_flux, to_coordinates, to_divergence, inverse_mass };

  /// In y, of a dof on the skeleton and of a mode. The pivot shares its place with the first mode.
  [[nodiscard]] int place_of(int k) const {
    return k == pivot_ ? size_ - 1 : inner_ + k - (k > pivot_ ? 1 : 0);
  }
  [[nodiscard]] int mode_place(int k) const { return k == 0 ? size_ - 1 : bubbles_ + k - 1; }

  [[nodiscard]] Pack mass_entry(const CellModel& model, int k) const {
    const auto& [a, b, c, d, e, f] = masses_[k];
    const auto& g = model.metric;
    return a * g[0] + b * g[1] + c * g[2] + d * g[3] + e * g[4] + f * g[5];
  }

  static Pack penalty_of(const CellModel& model) {
    constexpr double constraint = 1e30;  // times the mass, which is then lost in rounding beside it
    return model.reaction > 0 ? 1 / model.reaction
                              : constraint * (model.metric[0] + model.metric[1] + model.metric[2]);
  }

  int size_ = element.size();
  int inner_ = size_ - count(skeleton);
  int bubbles_ = inner_ - (modes - 1);
  int pivot_ = 0;
  std::vector<std::array<double, 6>> masses_;  // for each entry of the lower triangle, and each of the metric
  std::vector<KroneckerMap> maps_;
  mutable Packs y_;
};

}  // namespace

std::unique_ptr<FluxElement> make_dense_flux_element(Shape shape, int degree) {
  return std::make_unique<DenseFluxElement>(shape, degree);
}

}  // namespace lsfem::detail
