#pragma once

#include <optional>
#include <string>
#include <vector>

#include "mesh/domain.hpp"
#include "projection/lifting.hpp"
#include "space/sampler.hpp"
#include "system/fields.hpp"

namespace lsfem::detail {

/// A user's own equations and conditions. All expressions are `physical`.
struct FirstOrderSystem {
  struct Equation {
    std::string name;  // for messages
    std::vector<Expression> residuals;
    Expression weight = 1;
    std::optional<std::vector<Side>> sides = {};  // if it holds on the boundary
    int vector = -1;  // the first block of the vector whose normal component it fixes
  };
  /// The value of a block in H1, or the outward flux of one in H(div). Those of one block do not overlap.
  struct Fixed {
    std::string name;
    int block;
    FacetData data;
    int vector = -1;  // the first block, if it is part of a condition on a whole vector
  };

  [[nodiscard]] bool is_nonlinear() const;
  [[nodiscard]] bool is_fixed(int block) const;
  /// Whether a block in H1 is determined only up to a constant.
  [[nodiscard]] bool floats(int block) const;
  [[nodiscard]] std::vector<Batch> batches(const std::optional<std::vector<Side>>& sides) const {
    return sides ? make_batches(domain->mesh, *sides) : domain->cells;
  }
  [[nodiscard]] const Expression& measure(const std::optional<std::vector<Side>>& sides) const {
    return sides ? fields.map().facet_measure : fields.map().cell_measure;
  }

  const Domain* domain;
  Fields fields;
  std::vector<Equation> equations = {};
  std::vector<Fixed> fixed = {};
  bool is_plain = false;  // the weights are not balanced
};

}  // namespace lsfem::detail
