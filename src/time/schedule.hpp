// The times of a run: those that the user asks for, and those at which the data switch or peak.
#pragma once

#include "expression/breakpoints.hpp"
#include "mesh/mesh.hpp"
#include "space/space.hpp"

namespace lsfem::detail {

struct TimeSettings {
  double start = 0;
  double end = 0;
  double step = 0;  // 0 if the steps adapt
  double tolerance = 1e-5;
  std::vector<double> outputs = {};  // from the start to the end, which is one in any case
  double usual_step = 0;  // if the run goes on from another mesh, the size that its steps had there
  std::optional<Interval> bounds = {};  // and what was known there of the true first field
  int earlier_steps = 0;                // and how many steps it has taken
  bool is_trial = false;                // the steps need only show where the solution goes
  std::function<void(double time, const Space&, const LocalVector&)> after_step = {};  // sees its solution
  bool lists_only = false;  // nothing reads the fields at the output times before the end
};

/// Refuses times and steps that make no run, and puts the outputs in order. Messages name the drivers'
/// options.
TimeSettings checked(TimeSettings settings);

/// A time at which data have their limit from above, in a run of this length.
double just_after(double time, double span);

class Schedule {
 public:
  /// A time that a step must end on.
  struct Stop {
    double time;
    bool is_output;
    bool is_switch;
  };

  /// The settings must be `checked`. Collective.
  Schedule(const TimeSettings& settings, const std::vector<Expression>& data, const Mesh& mesh);

  /// After the start; the last is the end.
  [[nodiscard]] const std::vector<Stop>& stops() const { return stops_; }
  /// The first switch after a time, or the end.
  [[nodiscard]] double next_switch(double time) const;
  /// The time at which the data are read for a stage at `time`, in a run that last switched at `origin`: just
  /// inside both switches, so that it does not matter to which side they belong.
  [[nodiscard]] double data_time(double origin, double time) const;
  /// The longest step from a time that cannot pass over a peak.
  [[nodiscard]] double cautious_step(double time) const;
  /// Where a peak of the data is over in so short a time, if one is.
  [[nodiscard]] std::optional<double> peak_narrower_than(double width) const;

  /// Of the sines and cosines in the data.
  [[nodiscard]] double shortest_period() const { return shortest_period_; }
  [[nodiscard]] bool has_moving_features() const { return breakpoints_.has_moving_features; }

 private:
  double span_;
  double shortest_period_ = HUGE_VAL;
  Breakpoints breakpoints_;
  std::vector<Stop> stops_;
  std::vector<double> switches_;  // and the end
};

}  // namespace lsfem::detail
