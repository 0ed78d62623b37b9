// Coefficients by region (material), as from -diffusion and -diffusion_steel.
#pragma once

#include "app/inputs.hpp"
#include "mesh/mesh.hpp"

namespace lsfem::detail {

/// 1 in the region, and else 0.
Expression indicator(const Group& region);

/// The data of an option -NAME together with every -NAME_REGION.
struct Regional {
  /// A tensor has one value, a diagonal, or all entries; `values` has as many as the fullest option.
  enum class Rank { scalar, vector, tensor };

  struct Part {
    std::string option;
    Expression value;  // 1 outside its region
  };

  /// `fallback` holds where no option applies; the components that it lacks are zero. Unless it is all zero,
  /// options for some regions need -NAME or an option for each of the others. Collective.
  Regional(const Inputs& inputs, const Mesh& mesh, std::string option_name, std::string fallback, Rank rank,
           bool with_u);

  /// Whether `otherwise` holds anywhere.
  [[nodiscard]] bool has_rest() const { return rest_.has_value(); }
  /// For the report.
  [[nodiscard]] std::string line() const;

  std::string name;
  std::string otherwise;  // what holds outside the named regions, in words
  std::vector<Expression> values;
  std::vector<Part> parts;  // for each component in each region
  Expression is_given;      // not zero where an option applies

 private:
  std::vector<std::string> in_regions_;
  std::optional<std::string> rest_ = "";  // where `otherwise` holds, if anywhere
};

}  // namespace lsfem::detail
