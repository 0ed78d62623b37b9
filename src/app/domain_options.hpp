#pragma once

#include <memory>
#include <optional>
#include <string>

#include "app/inputs.hpp"
#include "base/console.hpp"
#include "mesh/box.hpp"
#include "mesh/domain.hpp"

namespace lsfem {

/// The domain that the options describe, at any refinement.
class DomainOptions {
 public:
  /// Reads the mesh file, if there is one. Collective.
  DomainOptions(const Inputs& inputs, const Communicator& communicator, Console& console);

  [[nodiscard]] int dimension() const { return box_ ? count(box_->cells) : file_mesh_.dimension; }
  [[nodiscard]] std::string description() const;

  /// Refuses a run that is beyond the index type or the memory, before anything is built. Collective.
  void check_size(int refine, int degree, int unknowns_per_node) const;
  /// Collective.
  [[nodiscard]] Mesh make_mesh(int refine) const;
  /// With the boundaries of -boundary_NAME. Collective.
  [[nodiscard]] std::unique_ptr<Domain> make(Mesh mesh) const;

 private:
  /// A simplex, if there is any.
  [[nodiscard]] Shape last_shape() const;

  const Inputs& inputs_;
  Communicator communicator_;
  std::optional<Box> box_;
  Mesh file_mesh_;
};

}  // namespace lsfem
