// The cut-cell rules of the cells and facets in which data jump, kink, peak or oscillate. Interval arithmetic
// finds them, so none is missed however narrow the feature, and the others keep their ordinary rules.
#pragma once

#include <map>

#include "cut_cell/cut_quadrature.hpp"
#include "mesh/domain.hpp"
#include "mesh/geometry.hpp"

namespace lsfem::detail {

/// This rank's part of a boundary; without it, the domain.
using Sides = std::optional<std::vector<Side>>;

struct PlacedDatum {
  Expression value;
  Sides sides = {};
  bool is_load = false;  // a source or a flux, and no coefficient
};

struct CutRules : CellRules {
  CutRules(int dimension, int degree) : gauss(dimension, degree) {}

  Outputs run(Program& program, std::span<const Column> variables, const Batch& batch, int points,
              std::any& workspace) const override;

  SegmentRules gauss;
  std::map<Side, NestedRule> rules;
  bool is_complete = true;  // else some feature was too intricate
};

/// For a space of this degree, plus the cells' raises. Null if the data have no feature anywhere. Collective.
std::shared_ptr<const CutRules> subdivide(const Mesh& mesh, const std::vector<PlacedDatum>& data, int degree);

struct Accuracy;

/// What the error bound integrates.
struct BoundData {
  std::vector<PlacedDatum> data;
  std::vector<PlacedDatum> weights;                   // positive factors of its squares, as 1 / mu
  std::map<int, std::vector<IntervalBox>> distorted;  // the boxes that 1 / det J needs, by cell
};

/// Rules that are shown to have this accuracy: the same `rules`, which may be null, or finer ones. Nothing if
/// that cannot be shown, or would take too many points. Collective.
std::optional<std::shared_ptr<const CutRules>> refine_rules(const Mesh& mesh,
                                                            const std::shared_ptr<const CutRules>& rules,
                                                            const BoundData& bound, const Accuracy& accuracy);

/// A box that holds all cells. Collective.
IntervalBox enclosure_of(const Mesh& mesh);

/// Whether a datum may jump, kink or peak somewhere, as far as its expression shows.
bool has_features(const Expression& datum);

/// A domain's batches for integrals of some data. Subdivided cells and facets have batches of their own,
/// whose rule has 2 p + 1 points in each direction, so that products of two shape functions are integrated as
/// by the cut-cell rule.
class Batching {
 public:
  Batching(const Domain& domain, std::shared_ptr<const CutRules> cut_rules, int degree);
  /// Collective.
  Batching(const Domain& domain, const std::vector<PlacedDatum>& data, int degree)
      : Batching(domain, subdivide(domain.mesh, data, degree), degree) {}

  [[nodiscard]] const Domain& domain() const { return *domain_; }
  [[nodiscard]] const std::shared_ptr<const CutRules>& cut_rules() const { return cut_rules_; }
  [[nodiscard]] bool is_subdivided(Side side) const { return cut_rules_ && cut_rules_->rules.contains(side); }
  /// Whether its data jump, kink or peak.
  [[nodiscard]] bool is_cut(Side side) const {
    return is_subdivided(side) && cut_rules_->rules.at(side).is_cut;
  }
  [[nodiscard]] const std::vector<Batch>& cells() const { return cut_rules_ ? cells_ : domain_->cells; }
  [[nodiscard]] std::vector<Batch> on(const Sides& sides) const;
  /// The same for sides of contacts, where u stands for its jump.
  [[nodiscard]] std::vector<Batch> across(const std::vector<Side>& sides) const;

 private:
  const Domain* domain_;
  std::shared_ptr<const CutRules> cut_rules_;
  int degree_;
  std::vector<Batch> cells_;
};

}  // namespace lsfem::detail
