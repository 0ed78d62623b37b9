#pragma once

#include <optional>
#include <string>
#include <vector>

#include "app/plan.hpp"
#include "app/problem_options.hpp"
#include "io/table.hpp"
#include "study/doubts.hpp"

namespace lsfem {

/// What a driver prints: the problem, then all about a single run, or a table of several.
class Report {
 public:
  Report(Console& console, const Inputs& inputs, const std::vector<PlannedRun>& plan, bool is_adaptive,
         int dimension, bool is_nonlinear);

  [[nodiscard]] bool is_table() const { return table_.has_value(); }

  /// Only the first call prints.
  void introduce(const std::string& equation, const std::string& domain, const ProblemOptions& posed);
  /// Collective.
  void add(const Run& run, const Solution& solution);
  /// About the last run.
  void add_doubt(const Doubt& doubt) { doubts_.back().push_back(doubt); }
  void note_output(const std::string& path) { output_ = path; }
  void finish(const std::vector<Run>& runs);

 private:
  void item(const std::string& label, const std::vector<std::string>& lines);
  void print_single(const Run& run, const Solution& solution);

  Console& console_;
  int dimension_;
  std::vector<Point> probes_;
  std::optional<Table> table_;
  bool is_introduced_ = false;
  std::vector<std::vector<Doubt>> doubts_;  // of each run
  std::string output_;
};

}  // namespace lsfem
