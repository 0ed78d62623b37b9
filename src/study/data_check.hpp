// Checks a problem's data at the points where they will be read, so that a fault is named before it spreads.
#pragma once

#include "space/sampler.hpp"
#include "study/result.hpp"

namespace lsfem::detail {

struct Datum {
  std::string name;  // for messages
  Expression value;
  Sides sides = {};
  bool must_be_positive = false;
  bool is_tensor = false;    // the value is the size of a `Conductivity`
  bool may_be_zero = false;  // although it must be positive
};

/// Refuses data that are not finite, or not positive, at a point of these rules. Data that depend on u are
/// left to the solver, and so are those in cells if these have no rule. Collective.
void check_data(const Domain& domain, const std::vector<Datum>& data, const RuleMaker& in_cells,
                const RuleMaker& on_facets, const std::shared_ptr<const CutRules>& cut_rules = {});

/// Whether the data have a feature that the quadrature has missed, as far as that can be known: one that was
/// too intricate to subdivide for, or a callable whose integrals change under a finer rule. Collective.
std::optional<Warning> unseen_data(const DiscreteProblem& discrete, const std::vector<PlacedDatum>& data);

/// Of the tables that the data read where they have no rows. The data's u is the first block. Collective.
std::vector<Warning> beyond_tables(const Domain& domain, const Space& space, const LocalVector& values,
                                   const std::vector<PlacedDatum>& data);

}  // namespace lsfem::detail
