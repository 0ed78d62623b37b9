#include "io/pending_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>

#include "base/error.hpp"

namespace lsfem::detail {

PendingFile::PendingFile(const Communicator& communicator, const std::string& path)
    : communicator_(communicator) {
  communicator.agree([&] {
    if (communicator.rank() != 0) return;
    namespace fs = std::filesystem;
    std::error_code ignored;
    if (!fs::exists(path, ignored) && ignored == std::errc::filename_too_long)
      throw input_error("cannot write {}: {}", path, ignored.message());
    if (fs::exists(path, ignored) && !fs::is_regular_file(path, ignored))
      throw input_error("{} is not a plain file", path);
    if (fs::exists(path, ignored) && access(path.c_str(), W_OK) != 0)
      throw input_error("cannot write {}: {}", path, std::strerror(errno));
    path_ = fs::is_symlink(path, ignored) && fs::exists(path, ignored) ? fs::canonical(path, ignored).string()
                                                                       : path;
    // Short enough for MPI, and for the file system whatever the name's own length.
    constexpr std::size_t longest_name = 80;
    const std::string name = fs::path(path_).filename();
    const std::string stand_in =
        name.size() > longest_name ? fmt::format("{:x}", std::hash<std::string>()(name)) : name;
    temporary_ = fs::path(path_).replace_filename(fmt::format("{}.{}.part", stand_in, getpid()));
    if (!std::ofstream(temporary_)) throw input_error("cannot write {}: {}", path, std::strerror(errno));
    if (fs::exists(path_, ignored))
      fs::permissions(temporary_, fs::status(path_, ignored).permissions(), ignored);
  });
  communicator.broadcast(temporary_);
}

PendingFile::~PendingFile() {
  if (communicator_.rank() == 0) unlink(temporary_.c_str());
}

void PendingFile::write(const std::string& text) {
  communicator_.agree([&] {
    if (communicator_.rank() != 0) return;
    std::ofstream file(temporary_, std::ios::binary);
    file << text;
    file.close();
    if (!file) throw system_error("cannot write {}: {}", path_, std::strerror(errno));
  });
}

void PendingFile::commit() {
  communicator_.agree([&] {
    if (communicator_.rank() != 0) return;
    const int descriptor = open(temporary_.c_str(), O_WRONLY);
    const bool is_on_disk = descriptor >= 0 && fsync(descriptor) == 0;
    if (descriptor >= 0) close(descriptor);
    if (!is_on_disk || std::rename(temporary_.c_str(), path_.c_str()) != 0) {
      throw system_error("cannot write {}: {}", path_, std::strerror(errno));
    }
  });
}

}  // namespace lsfem::detail
