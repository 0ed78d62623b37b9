#pragma once

#include "app/inputs.hpp"
#include "mesh/mesh.hpp"

namespace lsfem::detail {

/// 1 in the region, and else 0.
Expression indicator(const Group& region);

/// The data of an option -NAME together with every -NAME_REGION.
struct Regional {
  struct Part {
    std::string option;
    Expression value;  // 1 outside its region
  };

  /// `fallbacks` hold where no option applies; `wording` says so, or is empty if it goes without saying.
  Regional(const Inputs& inputs, const Mesh& mesh, const std::string& name, std::vector<Expression> fallbacks,
           const std::string& wording, bool with_u);

  std::vector<Expression> values;
  std::vector<Part> parts;  // for each component in each region
  std::string line;         // for the report; may be empty
};

}  // namespace lsfem::detail
