// A summary of a Jacobian, by which to tell whether a preconditioner that was made for it suits another.
#pragma once

#include <vector>

#include "operator/jacobian.hpp"

namespace lsfem::detail {

/// The mean of each entry of D on each cell and facet, for a space of one block.
class CellMeans {
 public:
  explicit CellMeans(const Jacobian& jacobian);

  /// Whether a later Jacobian is within the drifts of policy.hpp everywhere. Not collective.
  [[nodiscard]] bool covers(const CellMeans& later) const;

 private:
  struct Entry {
    int data;  // its index in `quadrature_data`
    int row;
    int column;
    Pack mean;
  };

  std::vector<Entry> entries_;
  std::vector<Pack> traces_;  // of the means, for each of the data
};

}  // namespace lsfem::detail
