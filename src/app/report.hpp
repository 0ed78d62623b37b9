#pragma once

#include <optional>
#include <string>
#include <vector>

#include "app/driver.hpp"
#include "app/plan.hpp"
#include "app/single_run.hpp"
#include "io/table.hpp"
#include "study/doubts.hpp"

namespace lsfem::detail {

/// What a driver prints: the problem, then all about a single run, or a table of several.
class Report {
 public:
  Report(Console& console, const Inputs& inputs, const std::vector<PlannedRun>& plan, bool is_adaptive,
         int dimension, Driver::Kind kind);

  [[nodiscard]] bool is_table() const { return contents_.has_value(); }

  /// Only the first call prints.
  void introduce(const std::string& equation, const std::string& domain, const SingleRun& single);
  /// Collective.
  void add(const Run& run, const SingleRun& single);
  /// About the last run.
  void add_doubt(const Warning& doubt) { doubts_.back().push_back(doubt); }
  void note_output(const std::string& path) { output_ = path; }
  void finish(const std::vector<Run>& runs);

 private:
  void item(const std::string& label, const std::vector<std::string>& lines);
  void print_single(const Run& run, const SingleRun& single);

  Console& console_;
  std::optional<Table::Contents> contents_;
  std::optional<Table> table_;  // from the first run on, which shows what it has
  bool is_introduced_ = false;
  std::vector<std::vector<Warning>> doubts_;  // of each run
  std::string output_;
};

}  // namespace lsfem::detail
