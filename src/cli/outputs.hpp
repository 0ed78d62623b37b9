// The files of -output and -summary: checks on their paths before the solve, and what goes into them.
#pragma once

#include "cli/inputs.hpp"
#include "io/series.hpp"
#include "io/table.hpp"
#include "run/result_file.hpp"
#include "study/result.hpp"

namespace lsfem::detail {

/// Of a run with all these `options`, of which `inputs` are lsfem's own.
Provenance provenance_of(const Options& options, const Inputs& inputs, const MeshSource& source,
                         bool is_mesh_given, const std::vector<std::string>& options_files);

/// Refuses an -output or -summary that cannot be written, or that would replace a file against the rule of
/// io/ownership.hpp. A `Series` checks its own folder, and whether it goes on from -initial_file. Collective.
void check_output_paths(const Inputs& inputs, const Communicator& communicator, Provenance provenance);

/// The files of a run in time, while it lasts. Everything is collective.
class TimeOutput {
 public:
  /// For the -output of `inputs`. Refuses what must not be replaced, and writes nothing yet.
  TimeOutput(const Inputs& inputs, Provenance provenance, const Communicator& communicator, double start_time,
             Console& console);

  void add(const Result& result);
  /// The run has reached its end, so the series replaces any earlier result.
  void finish();

  /// The HDF5 file with the latest time.
  [[nodiscard]] std::string path() const { return series_.path(); }
  /// The same error, with where the files are if an earlier result is kept.
  [[nodiscard]] Error explained(const Error& error) const;

 private:
  const Inputs& inputs_;
  Provenance provenance_;
  Communicator communicator_;
  Console& console_;
  std::string name_;
  Series series_;
  bool has_told_of_place_ = false;
};

/// The history of a run in time, while it lasts. It goes to the file of -summary, or beside it as
/// OUT_unfinished.csv if that holds an earlier summary. Everything is collective.
class UnfinishedSummary {
 public:
  UnfinishedSummary(const Communicator& communicator, std::string path);

  void write(const Run& run, const Table& table);
  /// The file of -summary has the whole history, so any file beside it goes.
  void finish() const;
  /// The same error, with where the history is if an earlier summary is kept.
  [[nodiscard]] Error explained(const Error& error) const;

 private:
  [[nodiscard]] bool is_aside() const { return !place_.empty() && place_ != path_; }

  Communicator communicator_;
  std::string path_;
  std::string place_;  // empty until it is written
};

/// Warns if -initial_file is older than an unfinished series that was to replace it. Collective.
void warn_of_later_series(const Inputs& inputs, const Communicator& communicator, Console& console);

}  // namespace lsfem::detail
