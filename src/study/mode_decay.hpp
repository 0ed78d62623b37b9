// How smooth a solution is on each cell, from the decay of its modes. The modes above
// degree k are those of u - I_k u, where I_k interpolates at the nodes of that degree. Their size is the L2
// norm of their gradient.
#pragma once

#include "study/result.hpp"

namespace lsfem::detail {

struct ModeDecay {
  /// The factor by which the modes fall with each degree, over the last two. One alone may vanish by
  /// symmetry.
  double ratio = 0;
  /// On a tensor cell, the squared size of the last two modes along each axis.
  std::array<double, 3> along_axes = {};
};

/// For each local cell. The fields in H1 and the adjoints of goals all count, each relative to its highest
/// modes on the whole mesh. Collective.
std::vector<ModeDecay> mode_decay(const Result& result);

}  // namespace lsfem::detail
