// Atomic output, by fsync and rename: a run that fails leaves an earlier result as it was.
#pragma once

#include <filesystem>
#include <string>

#include "base/non_copyable.hpp"
#include "base/parallel.hpp"

namespace lsfem::detail {

/// Whether there is a plain file with something in it.
bool holds_data(const std::filesystem::path& path);
/// Whether two paths lead to one file, by any links. It need not exist yet.
bool is_same_file(const std::filesystem::path& first, const std::filesystem::path& second);
/// Where a symbolic link leads, even if nothing is there yet; any other path as it is.
std::filesystem::path link_target(std::filesystem::path path);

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
  /// The content is that of another file: by a hard link, or as a copy where there can be none.
  void link_to(const std::filesystem::path& other);
  void commit();

 private:
  Communicator communicator_;
  std::string path_;
  std::string temporary_;
};

}  // namespace lsfem::detail
