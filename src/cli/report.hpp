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

  [[nodiscard]] bool is_table() const { return is_table_; }
  /// The table that is printed for runs like this one. A single run with one time has it too, unprinted.
  [[nodiscard]] Table table_for(const Run& run) const;

  /// Only the first call prints.
  void introduce(const std::string& equation, const MeshSource& source, const std::vector<Item>& description);
  void add(const PosedProblem& problem, const Result& result);
  /// One output time of a single run.
  void add_moment(const Run& run);
  /// About the last run.
  void add_warning(const Warning& warning) {
    if (std::ranges::count(warnings_.back(), warning.text, &Warning::text) == 0)
      warnings_.back().push_back(warning);
  }
  void note_output(const std::string& path) { output_ = path; }
  void finish(const std::vector<Run>& runs);

 private:
  void item(const std::string& label, const std::vector<std::string>& lines);
  void print_single(const PosedProblem& problem, const Result& result);

  Console& console_;
  Table::Contents contents_;  // as far as the plan tells
  bool is_table_;
  std::optional<Table> table_;  // from the first run on, which shows what it has
  std::optional<Table> history_;
  bool is_introduced_ = false;
  std::vector<std::vector<Warning>> warnings_;  // of each run
  std::vector<Item> last_values_;               // what a table has no columns for
  std::string output_;
};

}  // namespace lsfem::detail
