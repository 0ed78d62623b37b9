// Groups cells and facets into SIMD batches. A batch is all affine or all not, so that an affine one has a
// single Jacobian for each cell.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <tuple>
#include <vector>

#include "basis/quadrature.hpp"
#include "mesh/mesh.hpp"

namespace lsfem::detail {

/// A facet of a local cell, or the `whole_cell`.
struct Side {
  auto operator<=>(const Side&) const = default;  // NOLINT(modernize-use-nullptr)

  int cell;
  int facet;
};

class CellRules;

/// Batches with the same key have the same rule.
using RuleKey = std::tuple<CellKind, int, int, std::optional<Point>>;

/// Cells of one kind, or the same facet of each, that go through a kernel together: one per lane.
/// Lanes from `size` on repeat the last cell.
struct Batch {
  [[nodiscard]] CellKind kind() const { return {shape, raise}; }
  [[nodiscard]] RuleKey rule_key() const { return {kind(), facet, points, point}; }
  /// Its cells, with their ordinary rule.
  [[nodiscard]] Batch whole_cells() const { return {cells, size, whole_cell, shape, affine, raise}; }

  std::array<int, lanes> cells;
  int size;
  int facet;
  Shape shape;
  bool affine;
  int raise = 0;
  std::shared_ptr<const CellRules> cut_rules = {};  // if it has a cut-cell rule for some of these
  int points = 0;  // in each direction, of a Gauss rule that replaces any other; or 0
  /// The facets are contacts, and the first block stands for its jump: own less other side.
  bool is_jump = false;
  std::optional<Point> point = {};  // on the reference cell; if there is one, it is the whole rule
  bool is_mean = false;             // as `is_jump`, but for the mean of the two sides; for reading alone
};

std::vector<Batch> make_batches(const Mesh& mesh, const std::vector<Side>& sides);
std::vector<Side> all_cells(const Mesh& mesh);
inline std::vector<Batch> cell_batches(const Mesh& mesh) { return make_batches(mesh, all_cells(mesh)); }

/// The facets of local cells whose label passes the test, in ascending order.
template <class Test>
std::vector<Side> sides_where(const Mesh& mesh, const Test& test) {
  std::vector<Side> sides;
  for (int c = 0; c < count(mesh.cells); ++c) {
    for (int f = 0, facets = count(reference_cell(mesh.cells[c].shape).facets); f < facets; ++f) {
      if (test(mesh.cells[c].facet_labels[f])) sides.push_back({c, f});
    }
  }
  return sides;
}

}  // namespace lsfem::detail
