// What a system reads from its user under `lsfem::run`. The front end that runs the program supplies it.
#pragma once

#include "expression/parser.hpp"
#include "lsfem/system.hpp"
#include "run/pipeline.hpp"
#include "run/result_file.hpp"

namespace lsfem::detail {

/// All calls are collective.
class ProgramInput : NonCopyable {
 public:
  /// A tensor has one value, a diagonal, or all entries.
  enum class Rank { scalar, vector, tensor };

  virtual ~ProgramInput() = default;

  /// The components of one of the program's data. With `with_u` they may hold `symbol::unknown`.
  virtual NamedData datum(const std::string& name, Rank rank, bool with_u, const Mesh& mesh) = 0;
  virtual std::string choice(const std::string& name) = 0;
  virtual std::vector<lsfem::System::Condition> conditions(SystemState& system) = 0;
  /// The user's constants and tables, and whether the run is in time.
  [[nodiscard]] virtual const Scope& scope() const = 0;
  [[nodiscard]] virtual Provenance provenance() const = 0;

  bool finds_modes = false;
};

}  // namespace lsfem::detail
