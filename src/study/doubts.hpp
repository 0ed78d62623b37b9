#pragma once

#include <string>
#include <vector>

#include "solver/solve.hpp"
#include "study/run.hpp"

namespace lsfem::detail {

/// A reason not to trust a result, with its remedy.
struct Warning {
  enum class Kind {
    convection,
    coarse_mesh,
    imbalance,
    shared_side,
    unseen_data,
    open_side,
    amplified,
    inconsistent,
    singular,
    tolerance
  };

  Kind kind;
  std::string text;
};

/// Collective.
std::vector<Warning> find_doubts(const Run& run, const Solution& solution);

}  // namespace lsfem::detail
