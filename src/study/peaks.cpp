#include "study/peaks.hpp"

namespace lsfem::detail {
namespace {

/// This rank's, by the labels of the regions.
std::map<int, Peak> local_peaks(const Expression& quantity, const Result& result) {
  const Space& space = result.space();
  const CellMap& map = result.fields.map();
  Program program(
      {select(is_regular(map), result.fields.pull_back(quantity), -std::numeric_limits<double>::max())});
  std::map<int, Peak> peaks;
  for (const RuleMaker& rules : peak_rules(space)) {
    Evaluator evaluator(space, rules);
    for (const Batch& batch : result.domain().cells) {
      const Column column = evaluator.run(program, batch, {&result.values})[0];
      const int points = evaluator.rule(batch).size();
      std::array<std::pair<double, int>, lanes> best{};
      for (int lane = 0; lane < batch.size; ++lane) {
        best[lane] = {column[0][lane], 0};
        for (int q = 1; q < points; ++q) best[lane] = std::max(best[lane], {column[q][lane], q});
      }
      for (int lane = 0; lane < batch.size; ++lane) {
        Peak& peak = peaks[space.mesh().cells[batch.cells[lane]].region_label];
        if (best[lane].first > peak.value)
          peak = {best[lane].first, evaluator.position(batch, best[lane].second, lane), batch.cells[lane]};
      }
    }
  }
  return peaks;
}

Peak highest(const Communicator& communicator, const std::map<int, Peak>& peaks,
             const std::vector<int>* labels) {
  Peak best;
  for (const auto& [label, peak] : peaks) {
    if (peak.value > best.value && (labels == nullptr || std::ranges::count(*labels, label) > 0)) best = peak;
  }
  const int root = communicator.rank_of_min(-best.value);
  communicator.broadcast(best, root);
  if (communicator.rank() != root) best.cell = -1;
  return best;
}

}  // namespace

std::array<RuleMaker, 2> peak_rules(const Space& space) {
  return {node_rules(space.degree()), rules_of(finer_rule(space, 0))};
}

Peak measure_peaks(const std::string& name, const Expression& quantity, Result& result) {
  const Mesh& mesh = result.domain().mesh;
  const std::map<int, Peak> peaks = local_peaks(quantity, result);
  const auto record = [&](const std::string& region, const Peak& peak) {
    result.run.maxima.push_back(
        {name, region, peak.value, {peak.place.begin(), peak.place.begin() + mesh.space_dimension()}});
  };
  const Peak overall = highest(mesh.communicator, peaks, nullptr);
  record("", overall);
  for (int r = 0; r < count(mesh.regions); ++r) {
    if (mesh.regions[r].name.empty()) continue;
    if (const Peak peak = highest(mesh.communicator, peaks, &mesh.regions[r].labels); peak.value > -HUGE_VAL)
      record(group_key(mesh.regions, r), peak);
  }
  return overall;
}

}  // namespace lsfem::detail
