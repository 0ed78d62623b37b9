#include "time/schedule.hpp"

#include <numbers>

#include "base/error.hpp"
#include "cut_cell/cut_rules.hpp"
#include "expression/program.hpp"
#include "expression/symbols.hpp"
#include "time/policy.hpp"

namespace lsfem::detail {
namespace {

/// Below it, rounding would size the steps.
constexpr double least_time_tolerance = 1e-10;

/// Of the time since the start: marks that are closer would ask for steps that count as a failure.
constexpr double least_gap = 100 * policy::shortest_step;

/// Times that differ by the rounding of a few sums and products are the same.
bool are_same_times(double a, double b) {
  return std::abs(a - b) <= 16 * policy::local_rounding * std::max(std::abs(a), std::abs(b));
}

/// The shortest period of a datum's sines and cosines, from their phases' slopes at a few times. A phase that
/// depends on a field has no bound, and is left out.
double period_of(const Expression& datum, const Interval& times, const IntervalBox& box) {
  constexpr int samples = 8;
  std::vector<Interval> values(symbol::time + 1);
  std::ranges::copy(box, values.begin());
  double frequency = 0;
  for (const Expression& node : nodes_of(datum)) {
    if (node.operation() != Operation::sin && node.operation() != Operation::cos) continue;
    Program slope({derivative(node.argument(0), symbol::time)});
    for (int k = 0; k < samples && (slope.inputs().empty() || slope.inputs().back() <= symbol::time); ++k) {
      const double time = times.lower + (k + 0.5) / samples * times.width();
      values[symbol::time] = {time, time};
      if (const double size = slope.enclose(values)[0].magnitude(); std::isfinite(size))
        frequency = std::max(frequency, size);
    }
  }
  return 2 * std::numbers::pi / frequency;
}

}  // namespace

TimeSettings checked(TimeSettings settings) {
  const auto& [start, end, step, tolerance, outputs, usual_step, bounds, earlier_steps, is_trial, after_step,
               lists_only] = settings;
  if (!std::isfinite(end - start) || !(end > start) || are_same_times(start, end))
    throw input_error("{} must be later than the start, {}, but is {}", Setting::time_end, start, end);
  if (!(end - start > 1 / policy::largest_magnitude && end - start < policy::largest_magnitude))
    throw input_error("{}: double precision cannot step through a span of {:g}; choose another unit of time",
                      Setting::time_end, end - start);
  if (!(step >= 0) || !std::isfinite(step))
    throw input_error("{} must be a positive number, not {}", Setting::time_step, step);
  if (step > 0 && (end - start) / step > policy::most_steps)
    throw input_error("{} {} would take {:.1e} steps; raise it, or drop it so that the steps adapt",
                      Setting::time_step, step, (end - start) / step);
  if (!(tolerance >= least_time_tolerance && tolerance < 1))
    throw input_error("{} is a relative error, from {:g} to below 1, and cannot be {}",
                      Setting::time_tolerance, least_time_tolerance, tolerance);
  for (double& time : settings.outputs) {
    for (const double bound : {start, end}) time = are_same_times(time, bound) ? bound : time;
    if (!(time >= start && time <= end))
      throw input_error("{}: {} is not between the start, {}, and {}, {}", Setting::output_times, time, start,
                        Setting::time_end, end);
  }
  settings.outputs.push_back(end);
  std::ranges::sort(settings.outputs);
  settings.outputs.erase(std::unique(settings.outputs.begin(), settings.outputs.end(), are_same_times),
                         settings.outputs.end());
  return settings;
}

// Twice as far as `are_same_times` reaches.
double just_after(double time, double span) {
  return time + std::max(32 * policy::local_rounding * std::abs(time), span / policy::largest_magnitude);
}

Schedule::Schedule(const TimeSettings& settings, const std::vector<Expression>& data, const Mesh& mesh)
    : span_(settings.end - settings.start) {
  const IntervalBox box = enclosure_of(mesh);
  for (const Expression& datum : data) {
    shortest_period_ = std::min(shortest_period_, period_of(datum, {settings.start, settings.end}, box));
    breakpoints_.add(datum, symbol::time, {settings.start, settings.end});
    breakpoints_.add_passages(datum, symbol::time, {settings.start, settings.end}, box);
  }
  if (!breakpoints_.is_complete)
    throw input_error(
        "the data switch or peak too often in t for steps to follow them; lower {}, or use their mean",
        Setting::time_end);
  std::vector<double>& marks = breakpoints_.marks;
  const auto are_one = [&](double a, double b) { return b - a < least_gap * (b - settings.start); };
  marks.erase(std::unique(marks.begin(), marks.end(), are_one), marks.end());
  std::vector<Stop> all;
  for (const double time : settings.outputs) all.push_back({time, true, false});
  for (const double time : breakpoints_.switches) all.push_back({time, false, true});
  std::ranges::sort(all, {}, &Stop::time);
  for (const Stop& stop : all) {
    if (are_same_times(stop.time, settings.start) ||
        stop.time - settings.start < span_ / policy::largest_magnitude)
      continue;
    if (stops_.empty() || !are_same_times(stops_.back().time, stop.time)) stops_.push_back(stop);
    if (stop.is_output) stops_.back().time = stop.time;
    stops_.back().is_output |= stop.is_output;
    stops_.back().is_switch |= stop.is_switch;
  }
  for (const Stop& stop : stops_) {
    if (stop.is_switch || &stop == &stops_.back()) switches_.push_back(stop.time);
  }
}

double Schedule::next_switch(double time) const {
  return *std::upper_bound(switches_.begin(), switches_.end() - 1, time);
}

double Schedule::data_time(double origin, double time) const {
  const double end = next_switch(origin);
  const auto margin = [&](double at) { return std::min((end - origin) / 2, just_after(at, span_) - at); };
  return std::min(std::max(time, origin + margin(origin)), end - margin(end));
}

double Schedule::cautious_step(double time) const {
  const std::vector<double>& marks = breakpoints_.marks;
  const auto next = std::ranges::upper_bound(marks, time);
  double step = HUGE_VAL;
  if (next != marks.begin() && next != marks.end()) step = (next[0] - next[-1]) / 2;
  if (marks.end() - next >= 2) step = std::min(step, std::max(next[0] - time, (next[1] - next[0]) / 2));
  return step;
}

std::optional<double> Schedule::peak_narrower_than(double width) const {
  const std::vector<double>& marks = breakpoints_.marks;
  for (int k = 0; k + marks_of_a_peak <= count(marks); ++k) {
    if (marks[k + marks_of_a_peak - 1] - marks[k] < width) return marks[k + marks_of_a_peak / 2];
  }
  return breakpoints_.shortest_passage.width() < width / 2
             ? std::optional(breakpoints_.shortest_passage.middle())
             : std::nullopt;
}

}  // namespace lsfem::detail
