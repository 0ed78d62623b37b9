// A user's first-order system as data: residuals R_k(U, grad U) with weights, and fixed traces. Its solution
// minimises the sum over k of the integrals of weight_k R_k^2.
#pragma once

#include <algorithm>
#include "space/sampler.hpp"
#include "study/result.hpp"

namespace lsfem::detail::first_order {

/// All expressions are `physical`.
struct System {
  struct Equation {
    std::string name;  // for messages
    std::vector<Expression> residuals;
    Expression weight = 1;
    Sides sides = {};      // if it holds on the boundary
    int vector = -1;       // the first block of the vector whose normal component it fixes
    bool is_law = false;   // of conservation; it is to hold far more closely than the others
    std::string key = {};  // of a law in the domain, for the summary
    int stored = -1;       // in a run in time, the first field under its dt()
  };
  /// A condition, residual = 0, at a point or for the mean over the domain.
  struct Pin {
    std::string name;
    Expression residual;
    std::optional<Point> point;
    std::optional<Location> location = {};  // of its term in the functional, on the one rank that has it
  };
  /// The value of a block in H1, or the outward flux of one in H(div). Those of one block do not overlap.
  struct Fixed {
    std::string name;
    int block;
    FacetData data;
    int vector = -1;  // the first block, if it is part of a condition on a whole vector
  };

  /// The same with the variables of a stage, or of a steady state, replaced.
  [[nodiscard]] System bound(std::map<int, Expression> bindings) const;
  [[nodiscard]] System steady() const { return bound({{symbol::shift, 0}}); }
  [[nodiscard]] bool is_nonlinear() const;
  [[nodiscard]] bool has_laws() const { return std::ranges::any_of(equations, &Equation::is_law); }

  /// Whether a block in H1 is determined only up to a constant.
  [[nodiscard]] bool floats(int block) const;

  const Domain* domain;
  Fields fields;
  std::vector<Equation> equations = {};
  std::vector<Fixed> fixed = {};
  std::vector<Side> spoken_for = {};  // the facets that have a condition, or need none
  bool is_plain = false;              // the weights are not balanced
  std::vector<Pin> pins = {};

  /// For messages: how the user of a program gives each of its kinds of condition.
  std::map<std::string, std::string> condition_names = {};
};

}  // namespace lsfem::detail::first_order
