// The command line as the input of a user's program: its coefficients, words and boundary conditions.
#pragma once

#include "api/state.hpp"
#include "cli/regional.hpp"
#include "lsfem/run.hpp"

namespace lsfem::detail {

/// For one system.
class ProgramOptions : public ProgramInput {
 public:
  /// `own` has the program's options alone.
  ProgramOptions(lsfem::Program program, Inputs own, Provenance provenance)
      : program_(std::move(program)), inputs_(std::move(own)), provenance_(std::move(provenance)) {}

  NamedData datum(const std::string& name, Rank rank, bool with_u, const Mesh& mesh) override;
  std::string choice(const std::string& name) override;
  std::vector<lsfem::System::Condition> conditions(SystemState& system) override;
  [[nodiscard]] const Scope& scope() const override { return inputs_.scope(); }
  [[nodiscard]] Provenance provenance() const override { return provenance_; }

  // What the program has read:
  std::set<std::string> names_read;
  std::vector<Regional> data;
  // For the report:
  std::vector<std::string> condition_lines;
  std::vector<std::string> power_lines;
  std::string start_words;

 private:
  using Kind = lsfem::Program::Condition;

  const lsfem::Program::Option& entry_of(const std::string& name, bool is_word);
  [[nodiscard]] bool is_given(const Kind& kind, const std::string& option) const;
  [[nodiscard]] std::vector<Expression> components(const Kind& kind, const std::string& option,
                                                   int dimension) const;
  lsfem::System::Condition condition(SystemState& system, const Kind& kind, const std::string& option,
                                     const lsfem::Boundary& boundary, const std::string& where);

  lsfem::Program program_;
  Inputs inputs_;
  Provenance provenance_;
};

}  // namespace lsfem::detail
