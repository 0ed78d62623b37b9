// The local problems of the hybridised Raviart-Thomas method, on a batch of cells:
//
//     minimise  d^T M d / 2 - load^T d + |B d - r|^2 / (2 s),    or with B d = r where s = 0.
//
// B is the divergence on the reference cell, in orthonormal modes; M is the mass matrix in a metric that is
// constant on the cell; s is a reaction. On the reference cell the flux's true metric is G = J^T J / (mu |det
// J|).
#pragma once

#include <memory>

#include "base/non_copyable.hpp"
#include "projection/support.hpp"

namespace lsfem::detail {

using Packs = std::vector<Pack>;

/// The constant coefficients that stand in for the cells of a batch.
struct CellModel {
  /// Where an entry of the symmetric `metric` is.
  static constexpr int at(int i, int j) { return i == j ? i : 2 + i + j; }

  std::array<Pack, 6> metric = {};  // tensor cells use the diagonal alone
  Pack reaction = {};               // s
  /// For a ResistiveFluxElement: M also holds this times the square of the outflow on each reference facet.
  std::array<Pack, most_facets> resistance = {};

  /// Of one lane's resistances R, on some places of the skeleton, whose Schur complement is S.
  struct Series {
    std::vector<int> places;
    Matrix resistance;
    Matrix conductance;
    Matrix drop;  // (R^-1 + S)^-1
  };

  // Made by `FluxElement::factorise`:
  Packs factors = {};
  std::vector<Series> series = {};
};

/// Takes values at the points of a rule to the coefficients of the orthonormal polynomials up to a degree:
/// Legendre's in each direction of a tensor cell, and else those of modal.hpp. The first is the constant.
KroneckerMap to_modes(Shape shape, const Rule& rule, int degree);

/// Arrays have a Pack for each of the element's functions (fluxes, loads), for each mode of the divergence,
/// or for each dof on the `skeleton` (traces, outflows). Outflows count outward, and a trace is the
/// multiplier of their continuity.
class FluxElement : NonCopyable {
 public:
  struct FacetDof {
    int node;
    int facet;
    double outward;  // the sign that makes its coefficient an outflow
    double weight;   // the total outflow of its function
  };

  virtual ~FluxElement() = default;

  virtual void factorise(CellModel& model) const = 0;
  /// Adds the minimiser d to `flux`.
  virtual void solve(const CellModel& model, const Pack* load, const Pack* divergence, Pack* flux) const = 0;
  /// The cell's part of the hybridised matrix: the inflow of the minimiser whose load is a trace's.
  virtual void schur(const CellModel& model, const Pack* trace, Pack* inflow) const = 0;
  virtual void schur_diagonal(const CellModel& model, Pack* diagonal) const = 0;
  /// The minimiser without load and r that has these outflows. Where s = 0 their total must vanish.
  virtual void extend(const CellModel& model, const Pack* outflow, Pack* flux) const = 0;
  /// flux^T M flux.
  [[nodiscard]] virtual Pack energy(const CellModel& model, const Pack* flux) const = 0;
  virtual void divergence(const Pack* flux, Pack* result) const = 0;
  /// Applies the inverse of the reference cell's mass matrix.
  virtual void project(const Pack* moments, Pack* flux) const = 0;

  /// Of a facet, as a matrix.
  [[nodiscard]] Matrix inverse_facet_mass(int facet) const;
  /// The coefficients on the skeleton, counted outward.
  [[nodiscard]] Packs outflow(const Pack* flux) const;

  const Element& element;
  int modes;
  double root_measure;                     // of the reference cell: a mode 0 of 1 has this integral
  std::vector<double> facet_measures;      // of each facet's reference cell
  std::vector<FacetDof> skeleton;          // by ascending node
  std::vector<std::vector<int>> on_facet;  // positions in the skeleton
  std::vector<Trace> traces;               // of each facet, at the points of a rule with the next weights
  std::vector<std::vector<double>> facet_weights;
  std::vector<double> inverse_mass_diagonal;  // of the facets, for each dof of the skeleton

 protected:
  FluxElement(Shape shape, int degree);
};

/// By fast diagonalisation, which needs no matrix for a cell.
std::unique_ptr<FluxElement> make_tensor_flux_element(Shape shape, int degree);
/// By a Cholesky factorisation for each cell.
std::unique_ptr<FluxElement> make_dense_flux_element(Shape shape, int degree);
inline std::unique_ptr<FluxElement> make_flux_element(Shape shape, int degree) {
  return (is_tensor(shape) ? make_tensor_flux_element : make_dense_flux_element)(shape, degree);
}

/// The same as `plain`, which must outlast it, but with the model's resistances.
std::unique_ptr<FluxElement> make_resistive_flux_element(const FluxElement& plain);

/// R times an outflow, for a model that such an element has factorised.
Packs resist(const CellModel& model, const Packs& outflow);

}  // namespace lsfem::detail
