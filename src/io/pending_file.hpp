// Atomic output, by fsync and rename: a run that fails leaves an earlier result as it was.
#pragma once

#include <string>

#include "base/non_copyable.hpp"
#include "base/parallel.hpp"

namespace lsfem::detail {

/// A file that is written under a temporary name beside its own, and takes its place only when it is
/// whole. Without `commit`, the temporary file is removed. Everything but `temporary` is collective.
class PendingFile : NonCopyable {
 public:
  /// Creates the temporary file, so that a path that cannot be written is noticed at once.
  PendingFile(const Communicator& communicator, const std::string& path);
  ~PendingFile();

  [[nodiscard]] const std::string& temporary() const { return temporary_; }
  /// Rank 0 writes its `text` as the whole content.
  void write(const std::string& text);
  void commit();

 private:
  Communicator communicator_;
  std::string path_;
  std::string temporary_;
};

}  // namespace lsfem::detail
