// The load that stands for a point source. It stays the same on all meshes of an adaptive run.
#pragma once

#include "expression/expression.hpp"

namespace lsfem::detail {

struct SourceBall {
  Expression profile = 0;  // up to a factor
  Expression inside = 0;   // positive on its support
  double radius = 0;       // with a tensor, the longest half-axis
  bool is_resolved = true;
};

}  // namespace lsfem::detail
