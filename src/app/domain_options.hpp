#pragma once

#include <memory>
#include <optional>
#include <string>

#include "app/inputs.hpp"
#include "base/console.hpp"
#include "basis/family.hpp"
#include "mesh/box.hpp"
#include "mesh/domain.hpp"

namespace lsfem::detail {

/// The domain that the options describe, at any refinement.
class DomainOptions {
 public:
  /// Reads the mesh file, if there is one. Collective.
  DomainOptions(const Inputs& inputs, const Communicator& communicator, Console& console);

  [[nodiscard]] int dimension() const { return box_ ? count(box_->cells) : file_mesh_.dimension; }
  [[nodiscard]] int space_dimension() const { return dimension() + file_mesh_.codimension; }
  /// What -basis says, or else whether the domain is a NURBS geometry.
  [[nodiscard]] bool has_splines() const { return has_splines_; }
  [[nodiscard]] std::string description() const;

  /// Equations need a domain that fills its space.
  void refuse_codimension() const;
  /// Refuses a run that is beyond the index type or the memory, before anything is built. Collective.
  void check_size(int refine, const Basis& basis, int unknowns_per_node) const;
  /// Collective.
  [[nodiscard]] Mesh make_mesh(int refine, const Basis& basis) const;
  /// With the boundaries of -boundary_NAME. Collective.
  [[nodiscard]] std::unique_ptr<Domain> make(Mesh mesh) const;

 private:
  void read_file_mesh(const std::string& path, Console& console);
  /// A simplex, if there is any.
  [[nodiscard]] Shape last_shape() const;

  const Inputs& inputs_;
  Communicator communicator_;
  std::optional<Box> box_;
  Mesh file_mesh_;  // of a NURBS geometry, with a cell or two for each knot span
  std::array<int, 3> parts_ = {1, 1, 1};
  bool has_splines_ = false;
};

/// For `check_size`.
int unknowns_per_node(const std::vector<Family>& blocks, int dimension);

}  // namespace lsfem::detail
