// The numbers that one solve reports: a row of a study, and of its summary.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "base/numeric.hpp"
#include "basis/family.hpp"

namespace lsfem::detail {

/// The first field after each step of a run in time.
struct StepHistory {
  struct Step {
    double time;
    std::vector<double> least;  // in the domain, and then in each of the `regions`
    std::vector<double> most;
    std::vector<double> probes;
  };

  std::vector<std::string> regions;
  std::vector<Step> steps;
  double peak = -HUGE_VAL;
  double peak_time = 0;
};

/// The names are the summary's keys.
struct Run {
  using Number = OptionalNumber;
  using Named = std::vector<std::pair<std::string, double>>;

  /// Under the keys max_NAME and region_max_NAME, and its place under those with _at.
  struct Maximum {
    std::string name;
    std::string region;  // empty for the domain
    double value;
    std::vector<double> place;
  };

  /// Of u, under the keys region_min and region_max, and their places under those with _at.
  struct Extremes {
    std::string region;  // empty for the domain
    double least;
    double most;
    std::vector<double> least_at;
    std::vector<double> most_at;
  };

  /// An interval around the true value of one of the other keys.
  struct Goal {
    [[nodiscard]] double half_width() const { return (upper - lower) / 2; }

    std::string name;
    double value;
    double lower;
    double upper;
    bool is_bound;
    Named derivatives = {};
  };

  /// Under the keys eigenvalues and eigenvalue_errors.
  struct Eigenvalue {
    double value;
    double error;  // an estimate
  };

  std::string method;
  std::string functional;
  std::string flux;
  std::string lifting;
  std::string projection;
  std::string basis;
  std::string quadrature;
  std::string pc_type;  // if the user has chosen one
  Number gls_delta;     // if the method has that weight
  Named param;          // the constant that a study sweeps
  int continuity = 0;
  int series = 0;  // the same for runs that differ in degree and mesh alone; not reported
  int degree = 0;
  int highest_degree = 0;  // of a cell
  int refine = 0;
  std::optional<int> adapt_step;
  int dimension = 0;
  GlobalIndex cells = 0;
  GlobalIndex unknowns = 0;
  Number error_l2, error_h1, error_flux;
  Number error_bound, error_constant, fit_seconds;
  Number rate_l2, rate_h1, rate_flux;
  Number estimate, rate_estimate, relative_estimate;
  const char* estimate_scale = "";  // what the last is relative to, for the report
  std::optional<bool> estimate_is_bound;
  Number cell_imbalance;  // the largest of any cell, over the largest sum of the sizes of a cell's terms
  Number change_l2;       // from the finest run
  Number condition, largest_singular_value, smallest_singular_value, preconditioned_condition;
  Number condition_growth_h, condition_growth_p;
  int newton_iterations = 0;
  int linear_iterations = 0;
  std::optional<int> flux_iterations;  // of the equilibration; `linear_iterations` are then those for u
  double seconds = 0;
  double measure = 0;
  double integral_u = 0;
  double min_u = 0;
  double max_u = 0;
  Number net_source;       // the integral of source - velocity . grad u - reaction u
  Number convection;       // the integral of velocity . grad u, if there is a velocity
  Number carried_outflow;  // through the whole boundary
  Number outflow;          // through the whole boundary
  Number imbalance;        // outflow and storage less the net source, over the gross flux
  std::vector<double> probes;
  Named boundary_flux;
  Named carried_flux;  // the integral of (velocity . n) u
  Named region_mean, boundary_mean;
  Named field_errors, field_probes, integrals;  // of a user's system
  std::vector<Maximum> maxima;
  std::vector<Extremes> extremes;
  std::vector<Goal> goals;
  std::vector<double> frequencies;
  std::vector<Eigenvalue> eigenvalues;
  Named field_estimates;  // of each balance law, relative to its own energy norm
  Named conservation;     // the imbalance of each law
  std::vector<std::pair<std::string, std::vector<double>>> boundary_force;
  Number time, time_step;
  std::optional<int> time_steps;
  Number storage_rate;       // the integral of capacity du/dt
  Number stored_energy;      // its integral over the time since the start
  Number rate_change;        // in the step, from the differences between three runs
  std::string stepping;      // the scheme and its work, for the report
  std::vector<Run> history;  // at each output time
  Number peak_u, peak_time;
  std::shared_ptr<StepHistory> steps;  // at the end alone
};

/// The name of a run's method in tables and titles. The u of the conservative functional is Galerkin's, so it
/// must not pass for that of `ls` or `gls`.
inline const std::string& method_label(const Run& run) {
  return run.functional == "conservative" ? run.functional : run.method;
}

inline void describe(const Basis& basis, Run& run) {
  run.basis = basis.is_spline ? "spline" : "lagrange";
  run.degree = run.highest_degree = basis.degree;
  run.continuity = basis.continuity;
}

/// The numbers that only some runs have, with their keys.
inline constexpr auto optional_numbers = std::to_array<std::pair<const char*, Run::Number Run::*>>({
    {"gls_delta", &Run::gls_delta},
    {"time", &Run::time},
    {"time_step", &Run::time_step},
    {"peak_u", &Run::peak_u},
    {"peak_time", &Run::peak_time},
    {"error_l2", &Run::error_l2},
    {"error_h1", &Run::error_h1},
    {"error_flux", &Run::error_flux},
    {"error_bound", &Run::error_bound},
    {"error_constant", &Run::error_constant},
    {"fit_seconds", &Run::fit_seconds},
    {"rate_l2", &Run::rate_l2},
    {"rate_h1", &Run::rate_h1},
    {"rate_flux", &Run::rate_flux},
    {"estimate", &Run::estimate},
    {"rate_estimate", &Run::rate_estimate},
    {"relative_estimate", &Run::relative_estimate},
    {"change_l2", &Run::change_l2},
    {"rate_change", &Run::rate_change},
    {"condition", &Run::condition},
    {"largest_singular_value", &Run::largest_singular_value},
    {"smallest_singular_value", &Run::smallest_singular_value},
    {"preconditioned_condition", &Run::preconditioned_condition},
    {"condition_growth_h", &Run::condition_growth_h},
    {"condition_growth_p", &Run::condition_growth_p},
    {"net_source", &Run::net_source},
    {"convection", &Run::convection},
    {"outflow", &Run::outflow},
    {"carried_outflow", &Run::carried_outflow},
    {"storage_rate", &Run::storage_rate},
    {"stored_energy", &Run::stored_energy},
    {"imbalance", &Run::imbalance},
    {"cell_imbalance", &Run::cell_imbalance},
});

}  // namespace lsfem::detail
