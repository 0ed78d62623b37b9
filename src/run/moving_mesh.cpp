// Adaptivity in time. The run is cut into slabs, each on one mesh. A few long trial steps show where a slab
// will need cells, and the mesh is made for the largest errors at any of them; so it is ready before a front
// arrives. Then the slab is solved as any run is.
#include "base/error.hpp"
#include "base/petsc_options.hpp"
#include "run/adaptivity.hpp"
#include "run/evolution.hpp"
#include "study/policy.hpp"
#include "study/remesh.hpp"

namespace lsfem::detail {
namespace {

constexpr int trial_steps = 4;
/// Each round changes cells by one level. The first slab starts from the coarsest mesh.
constexpr int most_rounds = 3;
constexpr int most_first_rounds = 16;
/// Of the run.
constexpr double first_slab = 1.0 / 32;
constexpr double shortest_slab = 1e-3;
constexpr double longest_slab = 0.25;
/// The cells that a whole slab needs, over those for one time. Above the first the next slab is half as long,
/// and below the second twice.
constexpr double wide_swath = 1.6;
constexpr double narrow_swath = 1.2;

class MovingMesh {
 public:
  MovingMesh(const PosedProblem& first, const Poser& pose, const Adaptation& adaptation, BlockFunctions start,
             Console& console)
      : first_(first),
        pose_(pose),
        adaptation_(adaptation),
        console_(console),
        state_(std::move(start)),
        mesh_(first.domain->mesh) {}

  Solved run(const ResultObserver& at_output) {
    while (true) {
      const double end = slab_end();
      prepare_mesh(end);
      Solved solved = solve_slab(end, at_output);
      if (end == times_.end) return solved;
      state_ = continuous_blocks(solved.result.space(), solved.result.values);
      before_ = solved.result.run;
      times_.usual_step = solved.result.step_size;
      times_.bounds = solved.result.bounds;
      now_ = end;
    }
  }

 private:
  [[nodiscard]] double slab_end() const {
    const double length = times_.step > 0 ? times_.step * std::ceil(length_ / times_.step) : length_;
    if (times_.end - now_ < 1.25 * length) return times_.end;
    const double end = now_ + length;
    const double nearest =
        std::ranges::min(times_.outputs, {}, [&](double time) { return std::abs(time - end); });
    return std::abs(nearest - end) < length / 4 ? nearest : end;
  }

  [[nodiscard]] PosedProblem slab(double end) const {
    PosedProblem problem = pose_(mesh_);
    TimeSettings times = {now_, end, times_.step, times_.tolerance, {}, times_.usual_step, times_.bounds};
    times.earlier_steps = before_.time_steps.value_or(0);
    for (const double time : times_.outputs) {
      if ((time > now_ || now_ == times_.start) && time < end) times.outputs.push_back(time);
    }
    times.outputs.push_back(end);
    times.after_step = times_.after_step;
    problem.time = times;
    problem.goes_on = now_ > times_.start;
    return problem;
  }

  /// The largest functional on each cell, or nothing if the trial has no solution or no error.
  std::optional<std::vector<double>> try_slab(PosedProblem problem, double end) {
    TimeSettings times = {now_, end, (end - now_) / trial_steps, times_.tolerance};
    times.bounds = times_.bounds;
    times.is_trial = true;
    if (const auto output = std::ranges::upper_bound(times_.outputs, now_); *output < now_ + times.step / 2)
      times.outputs.push_back(*output);
    for (int k = 1; k <= trial_steps; ++k)
      times.outputs.push_back(k < trial_steps ? now_ + k * times.step : end);
    problem.time = times;
    const int degree = problem.settings.basis.degree;
    std::vector<double> squares(mesh_.cells.size());
    double most_needed = 0;
    double error = 0;
    const OwnOptions none;
    Console silence;
    try {
      evolve_problem(problem, state_, silence, [&](const Result& result) {
        for (int c = 0; c < count(squares); ++c) squares[c] = std::max(squares[c], result.cell_squares[c]);
        most_needed = std::max(most_needed, cells_needed(mesh_, degree, result.cell_squares));
        error = std::max(error, result.run.relative_estimate.value_or(0));
      });
    } catch (const Error& fault) {
      if (fault.status() != ExitStatus::not_solved) throw;
    }
    if (error < policy::rounding) return std::nullopt;
    swath_ = cells_needed(mesh_, degree, squares) / most_needed;
    return squares;
  }

  void prepare_mesh(double end) {
    swath_ = 1;
    for (int round = 0; round < (now_ == times_.start ? most_first_rounds : most_rounds); ++round) {
      const PosedProblem problem = slab(end);
      const auto squares = try_slab(problem, end);
      if (!squares) break;
      const LogStage stage("Adapt");
      std::optional<Mesh> next = remesh(first_.domain->mesh, *problem.domain, problem.strategy->blocks(),
                                        problem.settings.basis.degree, *squares, adaptation_);
      if (!next) break;
      mesh_ = std::move(*next);
    }
    const double span = times_.end - times_.start;
    length_ = std::clamp(length_ * (swath_ > wide_swath     ? 0.5
                                    : swath_ < narrow_swath ? 2
                                                            : 1),
                         shortest_slab * span, longest_slab * span);
    ++slabs_;
  }

  /// Makes the totals those of the whole run.
  void add_earlier(Run& run) const {
    run.time_steps = run.time_steps.value_or(0) + before_.time_steps.value_or(0);
    run.linear_iterations += before_.linear_iterations;
    run.newton_iterations += before_.newton_iterations;
    if (run.stored_energy)
      run.stored_energy = run.stored_energy.value_or(0) + before_.stored_energy.value_or(0);
    run.stepping += fmt::format(" on the last of {} meshes", slabs_);
  }

  Solved solve_slab(double end, const ResultObserver& at_output) {
    PosedProblem problem = slab(end);
    problem.earlier_steps = before_.steps;
    Result last = evolve_problem(problem, state_, console_, [&](Result& result) {
      add_earlier(result.run);
      const double time = result.run.time.value_or(0);
      if (!std::ranges::binary_search(times_.outputs, time)) return;
      if (time > times_.start) warn_of_tolerance(adaptation_, result);
      for (const Warning& warning : result.warnings)
        keep_latest(warnings_,
                    {warning.kind, time < times_.end ? fmt::format("at t = {:.7g}, {}", time, warning.text)
                                                     : warning.text});
      at_output(problem, result);
    });
    for (const Warning& warning : last.warnings) {
      if (warning.kind == Warning::Kind::long_steps) keep_latest(warnings_, warning);
    }
    last.warnings = warnings_;
    return {std::move(problem), std::move(last)};
  }

  const PosedProblem& first_;
  const Poser& pose_;
  const Adaptation& adaptation_;
  Console& console_;
  TimeSettings times_ = first_.time.value_or(TimeSettings());
  BlockFunctions state_;  // at `now_`; at first it may be empty
  Mesh mesh_;
  double now_ = times_.start;
  double length_ = first_slab * (times_.end - times_.start);
  double swath_ = 1;
  int slabs_ = 0;
  Run before_;  // at the end of the last slab
  std::vector<Warning> warnings_;
};

}  // namespace

Solved evolve_adaptively(const PosedProblem& first, const Poser& pose, const Adaptation& adaptation,
                         BlockFunctions start, Console& console, const ResultObserver& at_output) {
  return MovingMesh(first, pose, adaptation, std::move(start), console).run(at_output);
}

}  // namespace lsfem::detail
