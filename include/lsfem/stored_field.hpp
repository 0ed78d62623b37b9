// A field of an earlier result, as data for a system on any mesh.
#pragma once

#include <optional>
#include <string>

#include "lsfem/mesh.hpp"

#pragma GCC visibility push(default)
namespace lsfem {

/// It has the values of the stored field itself, and no derivative in space. A solve that needs it outside
/// its mesh, or beyond its times, is refused. A series depends on `time()`, and is linear between its times.
class StoredField {
 public:
  /// Without a name: a flow's `volume_flux`, and else the file's first field. A tensor's rows are NAME_x,
  /// NAME_y and NAME_z. With a `time`, a series is taken at that time alone. Collective.
  StoredField(const Session& session, const std::string& path, const std::string& name = "",
              std::optional<double> time = {});

  [[nodiscard]] bool is_vector() const { return is_vector_; }
  /// Each throws if the field is of the other kind.
  [[nodiscard]] Scalar scalar() const;
  [[nodiscard]] Vector vector() const;

 private:
  Vector components_;
  bool is_vector_ = false;
  std::string description_;
};

}  // namespace lsfem
#pragma GCC visibility pop
