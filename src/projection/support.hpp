// What the least-squares fits share: the traces of the shape functions on the cells or facets of a fit, and
// the data and L2 inner product at the quadrature points there.
#pragma once

#include <map>
#include <vector>

#include "basis/kronecker_map.hpp"
#include "mesh/geometry.hpp"
#include "projection/projection.hpp"
#include "space/space.hpp"

namespace lsfem::detail {

/// Groups of cells, or of facets. Each group has its own data.
using SideGroups = std::vector<std::vector<Side>>;

/// The part of an element that lives on a cell or one of its facets, at the points of a rule there.
struct Trace {
  Trace(const Element& element, int facet, const Rule& rule);

  /// Between the element's coefficients and the trace's. `embed` sets the others to zero.
  void pick(const std::vector<Pack>& all, std::vector<Pack>& own) const;
  void embed(const std::vector<Pack>& own, std::vector<Pack>& all) const;

  /// The coefficients of the L2 projection, on the reference cell, of values at the points of the trace's
  /// rule.
  [[nodiscard]] std::vector<Pack> project(const Column& data, const std::vector<double>& weights) const;

  std::vector<int> nodes;
  int element_size;
  bool is_tensor;               // else there is one factor
  std::vector<Matrix> factors;  // of the value, or the outward flux, at the points
  KroneckerMap values;
  KroneckerMap inverse_mass;  // on the reference cell
};

/// Where a block is fitted to data, in batches, with the inner product there. Everything is in terms of the
/// element's polynomials: for NURBS the data are multiplied by W, and fluxes become densities on the
/// reference facet, as under the Piola map.
class Support {
 public:
  struct Piece {
    Batch batch;
    int group;
    const Trace* trace;
  };

  /// At the points of a piece's rule.
  struct Sample {
    Column data;
    Column weight;   // W
    Column density;  // of the inner product, over the rule's weight
    const std::vector<double>* rule_weights;
  };

  Support(const Space& space, int block, const SideGroups& groups, Projection projection);

  [[nodiscard]] const Space& space() const { return space_; }
  [[nodiscard]] int block() const { return block_; }
  [[nodiscard]] bool is_flux() const { return is_flux_; }
  [[nodiscard]] const std::vector<Piece>& pieces() const { return pieces_; }

  /// One expression for each group: a value, or a vector's outward normal component. At first they are zero.
  /// Collective.
  void set_data(const std::vector<Expression>& data);
  /// Valid until the next call.
  Sample sample(const Piece& piece);

 private:
  const Space& space_;
  int block_;
  bool is_flux_;
  bool integrates_;
  SideGroups groups_;
  bool on_facets_ = false;
  Geometry geometry_;
  std::map<std::pair<CellKind, int>, Trace> traces_;
  std::vector<Piece> pieces_;
  std::vector<Program> programs_;
};

}  // namespace lsfem::detail
