#include "study/peaks.hpp"

#include <set>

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

/// This rank's, of each quantity, by the labels of the regions.
std::vector<std::map<int, Peak>> local_peaks(const Space& space, const LocalVector& values,
                                             const std::vector<Expression>& quantities) {
  Program program(quantities);
  std::vector<std::map<int, Peak>> peaks(quantities.size());
  const std::vector<Batch> batches = cell_batches(space.mesh());
  for (const RuleMaker& rules : peak_rules(space)) {
    Evaluator evaluator(space, rules);
    for (const Batch& batch : batches) {
      const std::span<const Column> found = evaluator.run(program, batch, {&values});
      const int points = evaluator.rule(batch).size();
      std::vector<std::tuple<Peak*, int, int>> raised;
      for (int k = 0; k < count(quantities); ++k) {
        Pack most = found[k][0];
        for (int q = 1; q < points; ++q) most = most > found[k][q] ? most : found[k][q];
        for (int lane = 0; lane < batch.size; ++lane) {
          Peak& peak = peaks[k][space.mesh().cells[batch.cells[lane]].region_label];
          if (!(most[lane] > peak.value)) continue;
          int q = points - 1;
          while (found[k][q][lane] != most[lane]) --q;
          peak = {most[lane], {}, batch.cells[lane]};
          raised.emplace_back(&peak, q, lane);
        }
      }
      for (const auto& [peak, q, lane] : raised) peak->place = evaluator.position(batch, q, lane);
    }
  }
  return peaks;
}

std::map<int, Peak> local_peaks(const Expression& quantity, const Result& result) {
  return local_peaks(result.space(), result.values, {where_regular(quantity, result)})[0];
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

std::vector<int> listed_regions(const Mesh& mesh) {
  if (count(mesh.regions) == 1 && mesh.regions[0].name.empty()) return {};
  std::set<int> labels;
  for (const Cell& cell : mesh.cells) labels.insert(cell.region_label);
  std::vector<double> has_cells;
  for (const Group& region : mesh.regions)
    has_cells.push_back(
        std::ranges::any_of(region.labels, [&](int label) { return labels.contains(label); }) ? 1 : 0);
  mesh.communicator.sum_each(has_cells);
  std::vector<int> listed;
  for (int r = 0; r < count(has_cells); ++r) {
    if (has_cells[r] > 0) listed.push_back(r);
  }
  return listed;
}

std::vector<Run::Extremes> find_extremes(const Space& space, const LocalVector& values, const Expression& u) {
  const Mesh& mesh = space.mesh();
  const auto peaks = local_peaks(space, values, {-u, u});
  const auto extremes = [&](const std::string& region, const std::vector<int>* labels) {
    const Peak low = highest(mesh.communicator, peaks[0], labels);
    const Peak high = highest(mesh.communicator, peaks[1], labels);
    return Run::Extremes{region,
                         -low.value,
                         high.value,
                         {low.place.begin(), low.place.begin() + mesh.space_dimension()},
                         {high.place.begin(), high.place.begin() + mesh.space_dimension()}};
  };
  std::vector all = {extremes("", nullptr)};
  for (const int r : listed_regions(mesh))
    all.push_back(extremes(group_key(mesh.regions, r), &mesh.regions[r].labels));
  return all;
}

std::array<RuleMaker, 2> peak_rules(const Space& space) {
  return {node_rules(space), rules_of(finer_rule(space, 0))};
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
  for (const int r : listed_regions(mesh))
    record(group_key(mesh.regions, r), highest(mesh.communicator, peaks, &mesh.regions[r].labels));
  return overall;
}

}  // namespace lsfem::detail
