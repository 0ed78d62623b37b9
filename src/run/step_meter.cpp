#include "run/step_meter.hpp"

#include "study/peaks.hpp"

namespace lsfem::detail {

StepMeter::StepMeter(const PosedProblem& problem, const Space& space, std::function<Interval()> true_range,
                     StepHistory& history)
    : problem_(problem),
      space_(space),
      true_range_(std::move(true_range)),
      history_(history),
      u_({problem.fields.pull_back(problem.fields.components(problem.fields.descriptions()[0])[0])}),
      at_nodes_(space, node_rules(space)),
      regions_(listed_regions(space.mesh())) {
  history_.regions.clear();
  for (const int r : regions_) history_.regions.push_back(group_key(space.mesh().regions, r));
}

// Beside a jump in the data the discrete field overshoots until diffusion has spread over a cell. So
// the extremes are cut back to the true range, or else the peak of a cooling part would be that overshoot.
StepHistory::Step StepMeter::measure(double time, const LocalVector& state) {
  const Mesh& mesh = space_.mesh();
  std::map<int, Interval> by_label;
  Interval* range = nullptr;
  int label = 0;
  for (const Batch& batch : problem_.domain->cells) {
    const Column u = at_nodes_.run(u_, batch, {&state})[0];
    Pack least = u[0];
    Pack most = u[0];
    for (int q = 1, points = at_nodes_.rule(batch).size(); q < points; ++q) {
      least = least < u[q] ? least : u[q];
      most = most > u[q] ? most : u[q];
    }
    for (int lane = 0; lane < batch.size; ++lane) {
      const int own = mesh.cells[batch.cells[lane]].region_label;
      if (std::exchange(label, own) != own || range == nullptr)
        range = &by_label.try_emplace(own, empty_interval).first->second;
      range->take_in(least[lane]);
      range->take_in(most[lane]);
    }
  }
  const int places = 1 + count(regions_);
  std::vector<double> found(2 * places, HUGE_VAL);  // the minima, minus the maxima, and the probes
  for (const auto& [own, values] : by_label) {
    for (int k = 0; k < places; ++k) {
      if (k > 0 && std::ranges::count(mesh.regions[regions_[k - 1]].labels, own) == 0) continue;
      found[k] = std::min(found[k], values.lower);
      found[places + k] = std::min(found[places + k], -values.upper);
    }
  }
  for (const std::optional<Location>& location : problem_.locations)
    found.push_back(location ? run_at(space_, {&state}, u_, *location)[0] : HUGE_VAL);
  mesh.communicator.min_each(found);
  if (found[0] < bounds_.lower || -found[places] > bounds_.upper) bounds_ = true_range_();
  StepHistory::Step step = {time, {}, {}, {found.begin() + 2L * places, found.end()}};
  for (int k = 0; k < places; ++k) {
    step.least.push_back(std::clamp(found[k], bounds_.lower, bounds_.upper));
    step.most.push_back(std::clamp(-found[places + k], bounds_.lower, bounds_.upper));
  }
  raise_peak(time, step.most[0]);
  return step;
}

void StepMeter::raise_peak(double time, double value) {
  if (value - history_.peak <= policy::rounding * std::abs(value)) {
    history_.peak = std::max(history_.peak, value);
    return;
  }
  history_.peak = value;
  history_.peak_time = time;
}

void StepMeter::conclude(Run& run) {
  if (run.max_u > history_.peak) raise_peak(run.time.value_or(0), std::min(run.max_u, true_range_().upper));
  run.peak_u = history_.peak;
  run.peak_time = history_.peak_time;
}

}  // namespace lsfem::detail
