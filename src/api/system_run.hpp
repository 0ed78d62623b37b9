#pragma once

#include "api/state.hpp"
#include "app/single_run.hpp"
#include "solver/minimiser.hpp"

namespace lsfem::detail {

/// A run of a user's system. The summary's keys for u describe the first field, or its first component; those
/// for errors, the first field with an exact solution.
class SystemRun : public SingleRun {
 public:
  /// Refuses a system that is incomplete. Collective.
  SystemRun(SystemState system, const Settings& settings, bool verifies);

  [[nodiscard]] std::vector<Family> blocks() const override { return fields().blocks(); }
  [[nodiscard]] std::vector<Item> problem_items() const override;
  void solve(const Guess& guess, Console& console) override;
  [[nodiscard]] const Space& space() const override { return minimiser_->space(); }
  [[nodiscard]] const LocalVector& values() const override { return minimiser_->values(); }
  [[nodiscard]] LinearSolver& solver() const override { return minimiser_->solver(); }
  [[nodiscard]] std::vector<Item> result_items() const override;
  [[nodiscard]] std::vector<Warning> doubts() const override { return doubts_; }
  [[nodiscard]] SolutionRecord record() const override;
  [[nodiscard]] Expression pull_back(const Expression& quantity) const override {
    return fields().pull_back(quantity);
  }

 private:
  [[nodiscard]] const Fields& fields() const { return system_.posed.fields; }
  /// The `physical` values of a field.
  [[nodiscard]] std::vector<Expression> components(const Fields::Description& field) const;
  void check_data() const;
  void measure_errors(const Fields::Description& field);
  void measure_probes();

  SystemState system_;
  Settings settings_;
  bool verifies_;
  std::vector<Warning> doubts_;
  std::vector<std::string> probe_lines_;
  std::unique_ptr<Minimiser> minimiser_;
};

}  // namespace lsfem::detail
