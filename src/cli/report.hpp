// What a driver prints: the problem, then all about a single run, or a table of several.
#pragma once

#include "cli/description.hpp"
#include "cli/driver.hpp"
#include "cli/plan.hpp"
#include "io/table.hpp"
#include "run/pipeline.hpp"

namespace lsfem::detail {

class Report {
 public:
  Report(Console& console, const Inputs& inputs, const std::vector<StudyRun>& plan, Driver::Kind kind);

  [[nodiscard]] bool is_table() const { return contents_.has_value(); }

  /// Only the first call prints.
  void introduce(const std::string& equation, const MeshSource& source, const std::vector<Item>& description);
  void add(const PosedProblem& problem, const Result& result);
  /// One output time of a single run.
  void add_moment(const PosedProblem& problem, const Run& run);
  /// About the last run.
  void add_warning(const Warning& warning) { warnings_.back().push_back(warning); }
  void note_output(const std::string& path) { output_ = path; }
  void finish(const std::vector<Run>& runs);

 private:
  void item(const std::string& label, const std::vector<std::string>& lines);
  void print_single(const PosedProblem& problem, const Result& result);
  void print_values(const PosedProblem& problem, const Result& result);

  Console& console_;
  std::optional<Table::Contents> contents_;
  std::optional<Table> table_;  // from the first run on, which shows what it has
  std::optional<Table> history_;
  bool is_introduced_ = false;
  std::vector<std::vector<Warning>> warnings_;  // of each run
  std::string output_;
};

}  // namespace lsfem::detail
