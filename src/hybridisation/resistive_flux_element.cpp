// The local problems of cells that have a resistance R in series on some facets, as at a contact. The cell
// then sees the trace plus R times its outflow, and that small system is solved for each lane (Woodbury).
#include "hybridisation/flux_element.hpp"

namespace lsfem::detail {
namespace {

/// One of each lane's matrices, times the entries at its places. The others become zero.
Packs times_series(const CellModel& model, Matrix CellModel::Series::*matrix, std::span<const Pack> values) {
  Packs result(values.size());
  for (int lane = 0; lane < count(model.series); ++lane) {
    const CellModel::Series& series = model.series[lane];
    for (int i = 0; i < count(series.places); ++i) {
      for (int j = 0; j < count(series.places); ++j)
        result[series.places[i]][lane] += (series.*matrix)(i, j) * values[series.places[j]][lane];
    }
  }
  return result;
}

class ResistiveFluxElement : public FluxElement {
 public:
  explicit ResistiveFluxElement(const FluxElement& plain)
      : FluxElement(plain.element.shape(), plain.element.degree()), plain_(plain) {}

  void factorise(CellModel& model) const override {
    plain_.factorise(model);
    model.series.assign(lanes, {});
    for (int lane = 0; lane < lanes; ++lane) {
      for (int f = 0; f < count(on_facet); ++f) {
        if (model.resistance[f][lane] > 0)
          std::ranges::copy(on_facet[f], std::back_inserter(model.series[lane].places));
      }
    }
    const std::vector<Matrix> columns = schur_columns(model);
    for (int lane = 0; lane < lanes; ++lane) {
      CellModel::Series& series = model.series[lane];
      const int size = count(series.places);
      if (size == 0) continue;
      series.conductance = Matrix::Zero(size, size);
      for (int first = 0; first < size;) {
        const int f = skeleton[series.places[first]].facet;
        const int dofs = count(on_facet[f]);
        series.conductance.block(first, first, dofs, dofs) =
            inverse_facet_mass(f) / model.resistance[f][lane];
        first += dofs;
      }
      const Matrix identity = Matrix::Identity(size, size);
      series.resistance = DenseLu(series.conductance).solve(identity);
      series.drop =
          DenseLu(series.conductance + columns[lane](series.places, Eigen::indexing::all)).solve(identity);
    }
  }

  void solve(const CellModel& model, const Pack* load, const Pack* divergence, Pack* flux) const override {
    Packs change(element.size());
    plain_.solve(model, load, divergence, change.data());
    const Packs drops = times_series(model, &CellModel::Series::drop, outflow(change.data()));
    Packs whole(load, load + element.size());
    for (int k = 0; k < count(skeleton); ++k) whole[skeleton[k].node] -= skeleton[k].outward * drops[k];
    plain_.solve(model, whole.data(), divergence, flux);
  }

  // Through a large resistance, the inflow is taken from the drop, and not as a small difference.
  void schur(const CellModel& model, const Pack* trace, Pack* inflow) const override {
    plain_.schur(model, trace, inflow);
    Packs inner = times_series(model, &CellModel::Series::drop, {inflow, skeleton.size()});
    const Packs through = times_series(model, &CellModel::Series::conductance, inner);
    for (int k = 0; k < count(inner); ++k) inner[k] = trace[k] - inner[k];
    plain_.schur(model, inner.data(), inflow);
    for (int k = 0; k < count(inner); ++k)
      inflow[k] = model.resistance[skeleton[k].facet] > 0 ? through[k] : inflow[k];
  }

  void schur_diagonal(const CellModel& model, Pack* diagonal) const override {
    plain_.schur_diagonal(model, diagonal);
    const std::vector<Matrix> columns = schur_columns(model);
    for (int lane = 0; lane < lanes; ++lane) {
      const auto& [places, resistance, conductance, drop] = model.series[lane];
      if (places.empty()) continue;
      const Matrix drops = columns[lane] * drop;
      for (int k = 0; k < count(skeleton); ++k) diagonal[k][lane] -= drops.row(k).dot(columns[lane].row(k));
      for (int i = 0; i < count(places); ++i)
        diagonal[places[i]][lane] = drops.row(places[i]).dot(conductance.row(i));
    }
  }

  [[nodiscard]] Pack energy(const CellModel& model, const Pack* flux) const override {
    Pack sum = plain_.energy(model, flux);
    const Packs outflows = outflow(flux);
    const Packs drops = resist(model, outflows);
    for (int k = 0; k < count(drops); ++k) sum += drops[k] * outflows[k];
    return sum;
  }

  void extend(const CellModel& model, const Pack* outflow, Pack* flux) const override {
    plain_.extend(model, outflow, flux);
  }
  void divergence(const Pack* flux, Pack* result) const override { plain_.divergence(flux, result); }
  void project(const Pack* moments, Pack* flux) const override { plain_.project(moments, flux); }

 private:
  /// For each lane, those of the plain Schur complement at its places.
  [[nodiscard]] std::vector<Matrix> schur_columns(const CellModel& model) const {
    std::vector<Matrix> columns;
    int most = 0;
    for (const CellModel::Series& series : model.series) {
      columns.emplace_back(count(skeleton), count(series.places));
      most = std::max(most, count(series.places));
    }
    Packs inflow(skeleton.size());
    for (int j = 0; j < most; ++j) {
      Packs unit(skeleton.size());
      for (int lane = 0; lane < lanes; ++lane) {
        if (j < columns[lane].cols()) unit[model.series[lane].places[j]][lane] = 1;
      }
      plain_.schur(model, unit.data(), inflow.data());
      for (int lane = 0; lane < lanes; ++lane) {
        for (int k = 0; k < count(inflow) && j < columns[lane].cols(); ++k)
          columns[lane](k, j) = inflow[k][lane];
      }
    }
    return columns;
  }

  const FluxElement& plain_;
};

}  // namespace

std::unique_ptr<FluxElement> make_resistive_flux_element(const FluxElement& plain) {
  return std::make_unique<ResistiveFluxElement>(plain);
}

Packs resist(const CellModel& model, const Packs& outflow) {
  return times_series(model, &CellModel::Series::resistance, outflow);
}

}  // namespace lsfem::detail
