// What a run prints for its user: report lines, warnings and progress, with a stopwatch for wall time.
#pragma once

#include <chrono>
#include <set>
#include <string>

#include "base/parallel.hpp"

namespace lsfem::detail {

class Stopwatch {
 public:
  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(Clock::now() - start_).count();
  }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

/// Standard output, written by rank 0 alone. Nothing here is collective.
class Console {
 public:
  /// A console that prints nothing.
  Console() = default;
  explicit Console(const Communicator& communicator) : speaks_(communicator.rank() == 0) {}

  /// For a library call: warnings go to standard error, and the rest nowhere.
  static Console for_warnings(const Communicator& communicator);

  /// Every warning so far.
  [[nodiscard]] const std::set<std::string>& warnings() const { return warnings_; }

  void line(const std::string& text);
  /// A line that starts with "warning:". The same text is printed once.
  void warning(const std::string& text);
  /// A line that is printed only after some seconds of silence.
  void progress(const std::string& text);
  /// What those lines start with from now on.
  void set_progress(std::string text) { progress_ = std::move(text); }

 private:
  bool speaks_ = false;
  bool only_warns_ = false;
  Stopwatch silence_;
  std::string progress_;
  std::set<std::string> warnings_;
};

}  // namespace lsfem::detail
