#include "projection/lifting.hpp"

#include <petscksp.h>

#include "base/error.hpp"
#include "expression/symbols.hpp"
#include "space/assembler.hpp"

namespace lsfem {
namespace {

/// The data on one facet, at the points of a rule.
struct FacetSample {
  std::vector<int> unknowns;
  Vector values;
  Vector weights;        // of the inner product that the fit minimises
  const Matrix* trace;   // the basis at the points
  bool evenly_weighted;  // the weights are a multiple of the rule's
};

class FacetSampler {
 public:
  FacetSampler(const Space& space, int block, const std::vector<FacetData>& data, RuleMaker rules)
      : space_(space), block_(block), data_(data), geometry_(space.mesh(), std::move(rules)) {}

  void for_each(const std::function<void(const FacetSample&)>& visit) {
    const CellMap map(space_.mesh().dimension);
    const bool is_flux = space_.element(space_.mesh().shapes[0], block_).family() == Family::raviart_thomas;
    for (const FacetData& part : data_) {
      // The Piola map turns a flux into a density on the reference facet, where it is fitted.
      Program program(
          {is_flux ? part.value * map.facet_measure : part.value, is_flux ? 1 : map.facet_measure});
      for (const Batch& batch : make_batches(space_.mesh(), part.sides)) {
        const auto columns = geometry_.run(program, batch);
        for (int lane = 0; lane < batch.size; ++lane) visit(sample(batch, lane, columns[0], columns[1]));
      }
    }
  }

 private:
  FacetSample sample(const Batch& batch, int lane, Column value, Column measure) {
    const Element& element = space_.element(batch.shape, block_);
    const Rule& rule = geometry_.rule(batch);
    auto& [nodes, trace] = traces_[{batch.shape, batch.facet}];
    if (nodes.empty()) {
      nodes = element.facet_nodes(batch.facet);
      trace = element.trace(batch.facet, rule);
    }
    FacetSample result{{}, Vector(rule.size()), Vector(rule.size()), &trace, measure.uniform};
    const auto unknowns = space_.unknowns(batch.cells[lane]).subspan(space_.cell_offset(batch.shape, block_));
    for (const int node : nodes) result.unknowns.push_back(unknowns[node]);
    for (int q = 0; q < rule.size(); ++q) {
      result.values[q] = value[q][lane];
      result.weights[q] = rule.weights[q] * measure[q][lane];
    }
    return result;
  }

  const Space& space_;
  int block_;
  const std::vector<FacetData>& data_;
  Geometry geometry_;
  std::map<std::pair<Shape, int>, std::pair<std::vector<int>, Matrix>> traces_;
};

Matrix gram_matrix(const FacetSample& facet) {
  return facet.trace->transpose() * facet.weights.asDiagonal() * *facet.trace;
}

Vector moments(const FacetSample& facet) {
  return facet.trace->transpose() * facet.weights.cwiseProduct(facet.values);
}

/// Least squares on one facet. Nodal bases on GLL or Gauss points have well-conditioned Gram matrices,
/// and evenly weighted facets share theirs.
class LocalFit {
 public:
  Vector operator()(const FacetSample& facet) {
    if (facet.values.isZero(0)) return Vector::Zero(facet.trace->cols());
    if (!facet.evenly_weighted) return DenseLu(gram_matrix(facet)).solve(moments(facet));
    const double measure = facet.weights.sum();
    if (!factors_.contains(facet.trace)) factors_[facet.trace] = DenseLu(gram_matrix(facet) / measure);
    return factors_[facet.trace].solve(moments(facet) / measure);
  }

 private:
  std::map<const Matrix*, DenseLu> factors_;
};

/// Corrects `values` to the best fit on all facets together.
void fit_globally(const Space& space, FacetSampler& facets, const Subset& boundary, LocalVector& values) {
  const Owned<Mat> gram = make_matrix(boundary, "lifting_");
  LocalVector load(space.local_size());
  facets.for_each([&](const FacetSample& facet) {
    add_block(gram, boundary, facet.unknowns, gram_matrix(facet));
    const Vector local = moments(facet);
    for (int k = 0; k < local.size(); ++k) load[facet.unknowns[k]] += local[k];
  });
  finish_assembly(gram);
  space.add_to_owners(load);
  const Owned<Vec> right = boundary.make_vector();
  const Owned<Vec> fit = boundary.make_vector();
  boundary.pick(load, right);
  boundary.pick(values, fit);
  Owned<KSP> solver;
  PC jacobi = nullptr;
  check(KSPCreate(space.communicator().handle(), solver.out()));
  check(KSPSetOptionsPrefix(solver, "lifting_"));
  check(KSPSetOperators(solver, gram, gram));
  check(KSPSetType(solver, KSPCG));
  check(KSPGetPC(solver, &jacobi));
  check(PCSetType(jacobi, PCJACOBI));
  check(KSPSetInitialGuessNonzero(solver, PETSC_TRUE));
  check(KSPSetTolerances(solver, 1e-15, 1e-300, PETSC_DEFAULT, 1000));
  check(KSPSolve(solver, right, fit));
  KSPConvergedReason reason{};
  check(KSPGetConvergedReason(solver, &reason));
  if (reason < 0) throw solve_error("the global fit of the boundary data failed; try -lifting llsq_weighted");
  boundary.place(fit, values);
  space.update_copies(values);
}

}  // namespace

void Constraints::impose(std::span<double> vector) const {
  for (int k = 0; k < count(unknowns); ++k) {
    if (unknowns[k] < count(vector)) vector[unknowns[k]] = values[k];
  }
}

void Constraints::clear(std::span<double> vector) const {
  for (const int unknown : unknowns) {
    if (unknown < count(vector)) vector[unknown] = 0;
  }
}

void Constraints::copy(std::span<const double> from, std::span<double> to) const {
  for (const int unknown : unknowns) {
    if (unknown < count(to)) to[unknown] = from[unknown];
  }
}

std::vector<bool> Constraints::mask(int size) const {
  std::vector<bool> fixed(size);
  for (const int unknown : unknowns) fixed[unknown] = true;
  return fixed;
}

RuleMaker lifting_rules(const Mesh& mesh, int degree, Lifting lifting) {
  return lifting == Lifting::interpolate ? node_rules(degree)
                                         : rules_of({Quadrature::gauss, degree + 1 + mesh.geometry_degree});
}

void lift(const Space& space, int block, const std::vector<FacetData>& data, Lifting lifting,
          Constraints& constraints) {
  if (data.empty()) return;
  if (space.element(space.mesh().shapes[0], block).family() == Family::raviart_thomas)
    lifting = Lifting::llsq;
  const bool interpolating = lifting == Lifting::interpolate;
  FacetSampler facets(space, block, data, lifting_rules(space.mesh(), space.degree(), lifting));
  LocalVector values(space.local_size());
  LocalVector weights(space.local_size());
  LocalFit fit;
  facets.for_each([&](const FacetSample& facet) {
    const Vector coefficients = interpolating ? facet.values : fit(facet);
    const double weight = lifting == Lifting::llsq_weighted ? facet.weights.sum() : 1;
    for (int k = 0; k < coefficients.size(); ++k) {
      values[facet.unknowns[k]] += weight * coefficients[k];
      weights[facet.unknowns[k]] += weight;
    }
  });
  space.sum_over_ranks(values);
  space.sum_over_ranks(weights);
  const auto is_fixed = [&](int unknown) { return weights[unknown] > 0; };
  for (int unknown = 0; unknown < space.local_size(); ++unknown) {
    if (is_fixed(unknown)) values[unknown] /= weights[unknown];
  }
  if (lifting == Lifting::lsq) fit_globally(space, facets, Subset(space, is_fixed), values);
  for (int unknown = 0; unknown < space.local_size(); ++unknown) {
    if (!is_fixed(unknown)) continue;
    constraints.unknowns.push_back(unknown);
    constraints.values.push_back(values[unknown]);
  }
}

}  // namespace lsfem
