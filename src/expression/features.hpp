// Where data jump, kink or peak, read from their expression. Each such feature is a family of level sets of a
// smooth function of the position: the one on which a test switches, or several across a peak, about a
// standard deviation apart. Between neighbouring level sets the data are smooth on the scale of the gap.
#pragma once

#include "expression/expression.hpp"
#include "expression/interval.hpp"

namespace lsfem::detail {

struct Feature {
  struct Level {
    bool operator==(const Level&) const = default;

    double value;
    bool is_faint = false;  // the data no longer change there, but it counts for how narrow they are
    bool is_minor = false;  // a kink in a noisy table, which an integral across it smooths away
  };

  Expression function;        // of the coordinates and the region
  std::vector<Level> levels;  // ascending
  bool is_peak;
  bool is_singular;  // a peak without a top, which no rule integrates exactly

  std::vector<Expression> owners;  // parts of the data. Where all are constant, the feature has no effect.
};

/// Adds those that are new. `bounds` encloses the domain's coordinates, and `regions` the variable of that
/// name. In a load, integrable singularities count too; in a coefficient they are taken to be meant for a
/// solution that cancels them.
void add_features(const Expression& datum, const std::array<Interval, 3>& bounds, bool is_load,
                  std::vector<Feature>& features, const Interval& regions = {});

/// The largest parts of a datum that depend on the position, and on no other variable but the region, and
/// only nodes that `is_known` takes.
std::vector<Expression> parts_in_space(const Expression& datum,
                                       const std::function<bool(const Expression&)>& is_known);
/// False for a table of several arguments, which has no intervals. Switches on its values are not found.
bool has_enclosure(const Expression& node);

}  // namespace lsfem::detail
