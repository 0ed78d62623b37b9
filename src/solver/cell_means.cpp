#include "solver/cell_means.hpp"

#include <numeric>
#include <tuple>

#include "solver/policy.hpp"

namespace lsfem::detail {

CellMeans::CellMeans(const Jacobian& jacobian) {
  for (const Jacobian::QuadratureData& data : jacobian.quadrature_data()) {
    const std::vector<double>& weights = jacobian.system().evaluator().rule(data.batch).weights;
    const double measure = std::accumulate(weights.begin(), weights.end(), 0.0);
    Pack& trace = traces_.emplace_back();
    for (const Jacobian::Term& term : data.terms) {
      const Pack mean =
          term.uniform ? data.values[term.offset] : weighted_sum(data.column(term), weights) / measure;
      entries_.push_back({count(traces_) - 1, term.row, term.column, mean});
      if (term.row == term.column) trace += mean > 0 ? mean : -mean;
    }
  }
}

// Both lists ascend, and an entry that one of them lacks is zero there.
bool CellMeans::covers(const CellMeans& later) const {
  if (traces_.size() != later.traces_.size()) return false;
  const auto place = [](const Entry& entry) { return std::tuple(entry.data, entry.row, entry.column); };
  for (auto a = entries_.begin(), b = later.entries_.begin();
       a != entries_.end() || b != later.entries_.end();) {
    const bool has_old = a != entries_.end() && (b == later.entries_.end() || place(*a) <= place(*b));
    const bool has_new = b != later.entries_.end() && (a == entries_.end() || place(*b) <= place(*a));
    const auto [data, row, column] = place(has_old ? *a : *b);
    const Pack before = has_old ? (a++)->mean : Pack{};
    const Pack after = has_new ? (b++)->mean : Pack{};
    for (int lane = 0; lane < lanes; ++lane) {
      if (after[lane] == before[lane]) continue;
      const double ratio = after[lane] / before[lane];
      const double change = 2 * std::abs(after[lane] - before[lane]) / traces_[data][lane];
      // An entry beside the diagonal may fall with all of D. Else it and its mirror image count against the
      // trace.
      const bool is_in_range = ratio >= policy::least_kept_ratio && ratio <= 1 + policy::most_kept_growth;
      if (!is_in_range && !(row != column && change <= policy::most_kept_growth)) return false;
    }
  }
  return true;
}

}  // namespace lsfem::detail
