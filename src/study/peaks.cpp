#include "study/peaks.hpp"

#include "space/sampler.hpp"
#include "study/policy.hpp"

namespace lsfem::detail {
namespace {

Expression where_regular(const Expression& quantity, const Result& result) {
  return select(is_regular(result.fields.map()), result.fields.pull_back(quantity),
                -std::numeric_limits<double>::max());
}

bool is_among(int label, const std::vector<int>* labels) {
  return labels == nullptr || std::ranges::count(*labels, label) > 0;
}

/// This rank's, by the labels of the regions.
std::map<int, Peak> local_peaks(const Expression& quantity, const Result& result) {
  const Space& space = result.space();
  Program program({where_regular(quantity, result)});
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
    if (peak.value > best.value && is_among(label, labels)) best = peak;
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

// A compass search: it steps along each axis, and halves its step where none leads higher.
Peak climb_peak(const Expression& quantity, const Result& result, const std::vector<int>* labels) {
  const Mesh& mesh = result.domain().mesh;
  const Communicator& communicator = mesh.communicator;
  Peak peak = highest(communicator, local_peaks(quantity, result), labels);
  const PointSearch search(mesh, policy::negligible_mismatch);
  Program program({where_regular(quantity, result)});
  const double gap =
      communicator.max(peak.cell < 0 ? 0 : bounds_of(mesh.cell_nodes(peak.cell)).longest_side()) /
      result.space().degree();
  constexpr int most_steps = 200;
  double step = gap;
  for (int k = 0; k < most_steps && step > policy::least_variation * gap; ++k) {
    Peak best;
    for (int n = 0; n < 2 * mesh.space_dimension(); ++n) {
      Point place = peak.place;
      place[n / 2] += n % 2 == 0 ? step : -step;
      const std::optional<Location> location = search.find(place);
      if (!location || !is_among(mesh.cells[location->cell].region_label, labels)) continue;
      const double value = run_at(result.space(), {&result.values}, program, *location)[0];
      if (value > best.value) best = {value, place, location->cell};
    }
    best = highest(communicator, {{0, best}}, nullptr);
    if (best.value <= peak.value) step /= 2;
    if (best.value > peak.value) peak = best;
  }
  return peak;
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
