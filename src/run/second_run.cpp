#include "run/second_run.hpp"

#include "base/error.hpp"
#include "base/petsc_options.hpp"
#include "study/discrepancy.hpp"
#include "study/policy.hpp"
#include "system/physical.hpp"
#include "time/policy.hpp"
#include "time/scales.hpp"

namespace lsfem::detail {
namespace {

/// Whether a block in H1 is under a time derivative, so that a stage gives it a past.
bool evolves(const Fields& fields, int block) {
  const Expression past = fields.bound(Expression::variable(physical::Jet{block, false, 0}.past()));
  return depends_on(past, symbol::given);
}

/// What is kept of the first run: the end, and the first step and the first output in each part of its span.
/// The steps show a pattern that both degrees have lost by the next output, each in its own way.
class Record {
 public:
  explicit Record(TimeSettings times) : times_(std::move(times)) {}

  void note_step(double time, const Space& space, const LocalVector& state) {
    for (int block = 0; block < space.blocks(); ++block) {
      const Interval now = dof_range(space, {block, block + 1}, state);
      Interval& all = ranges_.try_emplace(block, now).first->second;
      all.take_in(now.lower);
      all.take_in(now.upper);
    }
    if (std::exchange(part_of_step_, part_of(time)) < part_of(time))
      moments_.push_back({time, false, {space, state}});
  }

  void note_output(double time, const Result& result) {
    // An output has the state of the last step, whose clock may differ by rounding.
    const bool is_kept = !moments_.empty() && time - moments_.back().time < policy::negligible * span();
    if (time == times_.start || (part_of_output_ == part_of(time) && time < times_.end && !is_kept)) return;
    part_of_output_ = part_of(time);
    if (is_kept) moments_.pop_back();
    moments_.push_back({time, true, {result.space(), result.values}});
  }

  [[nodiscard]] std::vector<double> times() const {
    std::vector<double> all(moments_.size());
    std::ranges::transform(moments_, all.begin(), &Moment::time);
    return all;
  }

  /// With a result of the second run at one of those times.
  [[nodiscard]] std::optional<Warning> compare(const Result& other) const {
    const double time = other.run.time.value_or(0);
    const Moment& moment = *std::ranges::find(moments_, time, &Moment::time);
    Snapshot theirs(other.space(), other.values);
    const double measure = other.integrate(1, {});
    const double noise = std::pow(policy::least_variation, 2) * squared_norm(other, other.squared_sizes);
    for (auto& [block, variance] : theirs.variances) {
      variance = std::max({variance, noise * other.squared_sizes[other.fields.field_of(block)],
                           measure * std::pow(policy::least_range_share * ranges_.at(block).width(), 2)});
    }
    Snapshot ours = moment.fields;
    // The other fields may have a freedom, such as the level of a pressure, that only an output removes.
    if (!moment.is_output)
      std::erase_if(ours.blocks, [&](const auto& entry) { return !evolves(other.fields, entry.first); });
    const Discrepancy change = discrepancy(other.fields, other.squared_sizes, ours, theirs);
    if (change.share <= (moment.is_output ? policy::warned_error : policy::one_digit)) return std::nullopt;
    return Warning{Warning::Kind::amplified,
                   fmt::format("in a second run at {}, the field {} differs by {:.1f} % at t = {:.7g}; "
                               "refine or raise the degree",
                               degree_in_words(other.space()), change.field, 100 * change.share, time)};
  }

 private:
  struct Moment {
    double time;
    bool is_output;
    Snapshot fields;
  };

  [[nodiscard]] double span() const { return times_.end - times_.start; }
  [[nodiscard]] int part_of(double time) const {
    return static_cast<int>(policy::compared_times * (time - times_.start) / span());
  }

  TimeSettings times_;
  std::vector<Moment> moments_;
  std::map<int, Interval> ranges_;  // of each block, over the run
  int part_of_step_ = 0;
  int part_of_output_ = -1;
};

PosedProblem at_next_degree(PosedProblem problem) {
  problem.strategy = problem.strategy->anew();
  problem.settings = problem.settings.beside(1);
  problem.settings.solver = SolverChoice::automatic;
  return problem;
}

}  // namespace

Solved evolve_and_verify(const Evolver& evolve, PosedProblem problem, const Poser& pose,
                         std::optional<Adaptation> adaptation, Console& console,
                         const ResultObserver& at_output) {
  const Basis& basis = problem.settings.basis;
  const Mesh& mesh = problem.domain->mesh;
  if (!problem.strategy->needs_second_run() ||
      basis.degree >= (basis.is_spline ? highest_spline_degree : highest_degree(mesh)))
    return evolve(problem, pose, adaptation, console, at_output);
  TimeSettings times = problem.time.value_or(TimeSettings());
  Record record(times);
  times.after_step = std::bind_front(&Record::note_step, &record);
  problem.time = times;
  Solved solved = evolve(problem, pose, adaptation, console, [&](const PosedProblem& posed, Result& result) {
    record.note_output(result.run.time.value_or(0), result);
    at_output(posed, result);
  });
  times.after_step = {};
  solved.problem.time = times;

  const LogStage stage("Verification");
  times.outputs = record.times();
  if (has_petsc_option("ts_type")) times.step = 0;  // which may be too long for the default scheme
  problem.time = times;
  if (adaptation)
    adaptation->most_unknowns = static_cast<GlobalIndex>(std::min(
        static_cast<double>(adaptation->most_unknowns) * std::pow(1 + 1.0 / basis.degree, mesh.dimension),
        static_cast<double>(std::numeric_limits<GlobalIndex>::max()) / 2));
  std::optional<Warning> doubt;
  const OwnOptions none;
  Console silence;
  try {
    evolve(
        at_next_degree(problem), [&](Mesh cells) { return at_next_degree(pose(std::move(cells))); },
        adaptation, silence,
        [&](const PosedProblem& /*posed*/, const Result& other) {
          if (const std::optional<Warning> latest = record.compare(other)) doubt = latest;
        });
  } catch (const Error& error) {
    if (error.status() == ExitStatus::other) throw;
    if (error.status() == ExitStatus::bad_input) {  // as for lack of memory
      console.line(fmt::format("note: no second run checks the result, for {}", error.what()));
    } else if (!doubt) {
      doubt = {Warning::Kind::amplified,
               fmt::format("a second run at degree {} finds no solution; refine or raise the degree",
                           basis.degree + 1)};
    }
  }
  if (doubt) solved.result.warnings.push_back(*doubt);
  return solved;
}

}  // namespace lsfem::detail
