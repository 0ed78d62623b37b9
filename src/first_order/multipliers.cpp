#include "first_order/multipliers.hpp"

#include <Eigen/QR>

#include "first_order/policy.hpp"

namespace lsfem::detail::first_order {
namespace {

/// Of the points x_k of a fixed-point iteration x -= d(x), finds the affine combination with the least d, and
/// steps from there.
class AndersonMixing {
 public:
  explicit AndersonMixing(const Communicator& communicator) : communicator_(communicator) {}

  /// `scaled` is d in the norm that is to be least.
  Vector next(const Vector& x, const Vector& d, const Vector& scaled) {
    images_.emplace_back(x - d);
    defects_.push_back(scaled);
    const int size = count(images_) - 1;
    if (size == 0) return images_.back();
    Matrix steps(scaled.size(), size);
    for (int k = 0; k < size; ++k) steps.col(k) = defects_[k + 1] - defects_[k];
    Matrix sums(size, size + 1);
    sums << steps.transpose() * steps, steps.transpose() * scaled;
    communicator_.sum_each(std::span(sums.data(), sums.size()));
    const Vector scales = sums.leftCols(size).diagonal().cwiseSqrt().cwiseInverse();
    const Matrix gram = scales.asDiagonal() * sums.leftCols(size) * scales.asDiagonal();
    const Vector shares =
        scales.cwiseProduct(gram.colPivHouseholderQr().solve(scales.cwiseProduct(sums.col(size))));
    Vector mixed = images_.back();
    for (int k = 0; k < size; ++k) mixed -= shares[k] * (images_[k + 1] - images_[k]);
    return mixed;
  }

 private:
  const Communicator& communicator_;
  std::vector<Vector> images_;
  std::vector<Vector> defects_;
};

/// The laws in one vector, as [law][residual][cell].
struct CellMeans {
  Vector means;
  Vector scaled;         // so that the square of each is its share of the functional
  double imbalance = 0;  // the largest
};

CellMeans cell_means(const System& system, const std::vector<int>& laws, const Weighting& weighting,
                     DiscreteProblem& discrete, const LocalVector& state) {
  std::vector<double> means;
  std::vector<double> scaled;
  double imbalance = 0;
  for (const int k : laws) {
    const Losses losses(system, system.equations[k], discrete, state);
    imbalance = std::max(imbalance, losses.imbalance(discrete.space().communicator()));
    const Expression weight =
        weight_of(system, weighting, k, discrete.space().basis()) * measure_on(*system.domain, {});
    const std::vector<double> weights =
        Sampler(discrete.space(), rules_of(discrete.quadrature()), discrete.system().state(state))
            .cell_integrals(discrete.batching().cells(), {weight})[0];
    for (const std::vector<double>& cells : losses.of_cells) {
      for (int c = 0; c < count(cells); ++c)
        scaled.push_back(std::sqrt(weights[c]) * means.emplace_back(cells[c] / losses.measures[c]));
    }
  }
  return {as_vector(means), as_vector(scaled), imbalance};
}

}  // namespace

bool seek_multipliers(const System& system, Weighting& weighting, DiscreteProblem& discrete,
                      LocalVector& state, const std::function<bool()>& follow) {
  const Communicator& communicator = discrete.space().communicator();
  const int cells = count(system.domain->mesh.cells);
  std::vector<int> laws;
  std::vector<double> start;
  for (int k = 0; k < count(system.equations); ++k) {
    const System::Equation& law = system.equations[k];
    // A flux balance that stores something has the factor under which a step is stable.
    if (law.key.empty() || (weighting.stiffness > 1 && is_flux_balance(law))) continue;
    laws.push_back(k);
    for (int r = 0; r < count(law.residuals); ++r) {
      for (int c = 0; c < cells; ++c)
        start.push_back(weighting.multipliers.contains(k) ? weighting.multipliers[k][r][c] : 0);
    }
  }
  if (laws.empty()) return false;
  const auto set = [&](const Vector& all) {
    const double* next = all.data();
    for (const int k : laws) {
      weighting.multipliers[k].resize(system.equations[k].residuals.size());
      for (std::vector<double>& values : weighting.multipliers[k]) {
        values.assign(next, next + cells);
        next += cells;
      }
    }
  };
  const double goal =
      policy::imbalance_tolerance / std::pow(std::max(1.0, slenderness(system, discrete.space())), 2);
  const bool had_multipliers = !weighting.multipliers.empty();
  AndersonMixing mixing(communicator);
  Vector multipliers = as_vector(start);
  CellMeans now = cell_means(system, laws, weighting, discrete, state);
  std::vector<double> norms = {std::sqrt(communicator.sum(now.scaled.squaredNorm()))};
  while (now.imbalance > goal) {
    const Vector next = mixing.next(multipliers, now.means, now.scaled);
    const LocalVector last = state;
    set(next);
    const bool has_followed = follow();
    if (has_followed) now = cell_means(system, laws, weighting, discrete, state);
    const double norm = std::sqrt(communicator.sum(now.scaled.squaredNorm()));

    if (!has_followed || !(norm < norms.back())) {
      state = last;
      set(multipliers);
      break;
    }
    multipliers = next;
    norms.push_back(norm);
    if (count(norms) > policy::stall_updates &&
        norm > policy::stalled_imbalance * norms.end()[-1 - policy::stall_updates])
      break;
  }
  if (norms.size() == 1 && !had_multipliers) weighting.multipliers.clear();
  return norms.size() > 1;
}

}  // namespace lsfem::detail::first_order
