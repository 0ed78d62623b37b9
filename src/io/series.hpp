// The files of a run in time. Each output time is a whole solution file of its own, in a folder beside
// OUT.h5; OUT.h5 is the latest of them, and OUT.xdmf lists them all. A run that fails or is killed leaves
// every time that it had finished.
//
// A series that would replace anything is written into the folder OUT_unfinished, under the same three names,
// and moves into place only when its run has finished.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>

#include "io/result_files.hpp"
#include "io/solution_file.hpp"
#include "io/xdmf.hpp"

namespace lsfem::detail {

/// The stored state that a run starts from.
struct StoredStart : StoredTimes {
  std::string path;
};

/// The file at `path`, or the one of its series that has this time. Collective.
StoredStart find_start(const Communicator& communicator, const std::string& path, std::optional<double> time);

/// The series of a later run than that of `path`, which was to replace it and did not finish. For one rank.
std::optional<std::string> later_unfinished_series(const std::string& path);

/// All but the accessors are collective.
class Series : NonCopyable {
 public:
  /// A run that starts from a time of this very series, or from a copy of one, goes on with it. Refuses what
  /// io/ownership.hpp forbids, and writes nothing yet.
  Series(const Communicator& communicator, const std::string& path, const std::optional<StoredStart>& start,
         double start_time);

  /// Whether it holds times of an earlier run.
  [[nodiscard]] bool goes_on() const { return earlier_times_ > 0; }
  /// The HDF5 file with the latest time.
  [[nodiscard]] const std::filesystem::path& path() const { return place_.data; }
  /// Whether that is in a folder for an unfinished series.
  [[nodiscard]] bool is_aside() const { return place_.data != files_.data; }

  void add(double time, SolutionRecord record);
  /// Replaces the earlier result.
  void finish();

 private:
  void plan(const std::optional<StoredStart>& start, double start_time);
  void prepare_folder();
  void move_into_place();
  void on_first_rank(const std::function<void()>& action);

  Communicator communicator_;
  ResultFiles files_;  // where the series ends up
  ResultFiles place_;  // where it is written; at first, where its earlier times are
  StoredTimes stored_;
  int earlier_times_ = 0;
  // For rank 0 alone:
  bool needs_new_place_ = false;
  int first_replaced_ = 0;     // of the times in `files_`
  std::string earlier_steps_;  // as XDMF
  std::optional<GrowingXdmf> xdmf_;
};

}  // namespace lsfem::detail
