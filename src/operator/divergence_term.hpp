// The cell-wise integral of (div F) T. Jets hold no second derivatives, so F is evaluated at the quadrature
// points, projected on the element's polynomials, and differentiated there:
//
//     div F = sum_(c, i) dxi_i/dx_c  d(Pi F_c)/dxi_i.
//
// That needs no derivative of the coefficients or of J, and is exact where the element holds F. On a body of
// revolution it is applied to r F.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "operator/point_gradient.hpp"
#include "operator/point_matrix.hpp"
#include "space/evaluator.hpp"

namespace lsfem::detail {

/// The term on one batch, as a linear map from the jets of the state to those of the test function.
struct DivergenceData {
  bool operator==(const DivergenceData&) const = default;

  /// The jets that `apply` reads.
  [[nodiscard]] JetSet columns(bool transposed) const;
  /// Adds the image of the jets `read` of `in` to the jets `wanted` of `out`, quadrature weights included.
  /// Jets outside `written` count as zero, and join it.
  void apply(bool transposed, const Pack* in, const JetSet& read, Pack* out, const JetSet& wanted,
             JetSet& written) const;
  /// The data of one cell in all lanes.
  [[nodiscard]] DivergenceData of_lane(int lane) const;

  const PointGradient* gradient;
  int points;
  PointMatrix flux;    // from the jets to the components of F
  PointMatrix metric;  // row i and column c multiply dF_c / dxi_i
  PointMatrix factor;  // from div F to the test function's jets
};

/// Kept by their user while the rules stay the same.
using PointGradients = std::map<std::pair<RuleKey, int>, PointGradient>;

/// An `Integrand::Divergence`, compiled. Nothing here is collective.
class DivergenceTerm {
 public:
  DivergenceTerm(Integrand::Divergence term, Evaluator& evaluator, PointGradients& gradients)
      : term_(std::move(term)), evaluator_(evaluator), gradients_(gradients) {}

  /// Adds what multiplies the test function's jets to `jets`, as `DivergenceData::apply` does.
  void add_residual(const Batch& batch, State state, Pack* jets, JetSet& written);
  /// Nothing where the term vanishes.
  std::optional<DivergenceData> linearise(const Batch& batch, State state);

 private:
  struct Compiled {
    Compiled(const Integrand::Divergence& term, const Mesh& mesh, bool affine);

    std::vector<Coefficient> slopes, metric, factor;
    Program flux_program, slope_program, metric_program, factor_program;
    bool has_constant_law;  // F is a constant matrix times the gradients on the reference cell
  };

  Compiled& compiled(const Batch& batch);
  /// All but the flux.
  std::optional<DivergenceData> test_side(const Batch& batch, State state);

  Integrand::Divergence term_;
  Evaluator& evaluator_;
  PointGradients& gradients_;
  std::map<bool, Compiled> compiled_;  // by whether the cells are affine
};

}  // namespace lsfem::detail
