// B-splines and NURBS on a mesh of patches, by Bezier extraction: on each cell they are a Kronecker product
// of 1D matrices times the nodal basis.
#pragma once

#include <vector>

#include "basis/element.hpp"
#include "basis/kronecker_map.hpp"
#include "basis/spline.hpp"
#include "mesh/batch.hpp"
#include "mesh/patchwork.hpp"

namespace lsfem::detail {

/// The tensor-product basis on each patch of a mesh, and how it meets the nodal elements of the kernels.
/// A cell's functions are numbered as its element's nodes.
///
/// Splines in H1 on a rational mesh are NURBS, with the geometry's weights after knot insertion and degree
/// elevation; their nodal values are those of the numerator. Below the geometry's degree, where NURBS would
/// not hold the constants, they stay B-splines.
class PatchBasis {
 public:
  enum class Way { to_nodes, transposed, from_nodes };

  PatchBasis(const Mesh& mesh, const Basis& basis);

  [[nodiscard]] bool is_rational() const { return is_rational_; }
  [[nodiscard]] const Patchwork::Place& place(int cell) const { return places_[cell]; }
  [[nodiscard]] const SplineLine& line(int patch, int direction) const {
    return lines_[patch * dimension_ + direction];
  }
  [[nodiscard]] const SplineLine::Extraction& extraction(int cell, int direction, bool lowered) const {
    return line(places_[cell].patch, direction).extraction(places_[cell].at[direction], lowered);
  }
  /// The NURBS weight of one of a cell's functions in H1; else 1.
  [[nodiscard]] double weight(int cell, int function) const {
    return is_rational_ ? weights_[static_cast<std::size_t>(cell) * functions_ + function] : 1;
  }

  /// Changes the coefficients on a batch, in place.
  void transform(const Batch& batch, const Element& element, Way way, Pack* values) const;
  /// `Way::to_nodes` on one cell, for one part of an element.
  [[nodiscard]] Matrix matrix(int cell, const Element& element, int part) const;

 private:
  void refine_weights(const Patchwork& patchwork, int degree);

  int dimension_;
  int functions_;
  bool is_rational_;
  std::vector<Patchwork::Place> places_;
  std::vector<SplineLine> lines_;
  std::vector<double> weights_;
};

/// Whether a part of an element has the lower degree in a direction.
inline bool is_lowered(const Element& element, int part, int direction) {
  return element.family() == Family::raviart_thomas && part != direction;
}

}  // namespace lsfem::detail
