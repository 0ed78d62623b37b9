// Coefficients by region (material), as from -diffusion and -diffusion_steel.
#pragma once

#include "api/program_input.hpp"
#include "cli/inputs.hpp"

namespace lsfem::detail {

/// The data of an option -NAME together with every -NAME_REGION.
struct Regional : NamedData {
  using Rank = ProgramInput::Rank;  // `values` has as many entries of a tensor as the fullest option

  /// `fallback` holds where no option applies; the components that it lacks are zero. Unless it is all zero,
  /// options for some regions need -NAME or an option for each of the others. Collective.
  Regional(const Inputs& inputs, const Mesh& mesh, std::string given, std::string fallback, Rank rank,
           bool with_u);

  /// Whether `otherwise` holds anywhere.
  [[nodiscard]] bool has_rest() const { return rest_.has_value(); }
  /// For the report.
  [[nodiscard]] std::string words() const;
  [[nodiscard]] std::string line() const { return option_name + " = " + words(); }

  std::string option_name;
  std::string otherwise;  // what holds outside the named regions, in words
  Expression is_given;    // not zero where an option applies

 private:
  std::vector<std::string> in_regions_;
  std::optional<std::string> rest_ = "";  // where `otherwise` holds, if anywhere
};

}  // namespace lsfem::detail
