#include "io/pending_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>

#include "base/error.hpp"

namespace lsfem::detail {

namespace fs = std::filesystem;

bool holds_data(const fs::path& path) {
  std::error_code ignored;
  return fs::is_regular_file(path, ignored) && fs::file_size(path, ignored) > 0;
}

bool is_same_file(const fs::path& first, const fs::path& second) {
  std::error_code ignored;
  const auto place = [&](const fs::path& path) {
    return fs::weakly_canonical(fs::absolute(link_target(path), ignored), ignored);
  };
  return fs::equivalent(first, second, ignored) || (!place(first).empty() && place(first) == place(second));
}

fs::path link_target(fs::path path) {
  constexpr int longest_chain = 40;  // as in Linux; it ends a loop of links
  std::error_code ignored;
  for (int k = 0; k < longest_chain && fs::is_symlink(path, ignored); ++k)
    path = path.parent_path() / fs::read_symlink(path, ignored);
  return path;
}

PendingFile::PendingFile(const Communicator& communicator, const std::string& path)
    : communicator_(communicator) {
  communicator.on_first_rank([&] {
    std::error_code ignored;
    if (!fs::exists(path, ignored) && ignored == std::errc::filename_too_long)
      throw input_error("cannot write {}: {}", path, ignored.message());
    if (fs::exists(path, ignored) && !fs::is_regular_file(path, ignored))
      throw input_error("{} is not a plain file", path);
    if (fs::exists(path, ignored) && access(path.c_str(), W_OK) != 0)
      throw input_error("cannot write {}: {}", path, std::strerror(errno));
    path_ = link_target(path);
    // Short enough for MPI, and for the file system whatever the name's own length.
    constexpr std::size_t longest_name = 80;
    const std::string name = fs::path(path_).filename();
    const std::string stand_in =
        name.size() > longest_name ? fmt::format("{:x}", std::hash<std::string>()(name)) : name;
    // A process on another machine may have the same number.
    for (int number = getpid();; ++number) {
      temporary_ = fs::path(path_).replace_filename(fmt::format("{}.{}.part", stand_in, number));
      const int descriptor = open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL, 0666);
      if (descriptor >= 0 && close(descriptor) == 0) break;
      if (errno != EEXIST) throw input_error("cannot write {}: {}", path, std::strerror(errno));
    }
    if (fs::exists(path_, ignored))
      fs::permissions(temporary_, fs::status(path_, ignored).permissions(), ignored);
  });
  communicator.broadcast(temporary_);
}

PendingFile::~PendingFile() {
  if (communicator_.rank() == 0) unlink(temporary_.c_str());
}

void PendingFile::write(const std::string& text) {
  communicator_.on_first_rank([&] {
    std::ofstream file(temporary_, std::ios::binary);
    file << text;
    file.close();
    if (!file) throw system_error("cannot write {}: {}", path_, std::strerror(errno));
  });
}

void PendingFile::link_to(const fs::path& other) {
  communicator_.on_first_rank([&] {
    std::error_code fault;
    fs::remove(temporary_, fault);
    fs::create_hard_link(link_target(other), temporary_, fault);
    if (fault) fs::copy_file(other, temporary_, fault);
    if (fault) throw system_error("cannot write {}: {}", path_, fault.message());
  });
}

void PendingFile::commit() {
  communicator_.on_first_rank([&] {
    const int descriptor = open(temporary_.c_str(), O_RDONLY);
    const bool is_on_disk = descriptor >= 0 && fsync(descriptor) == 0;
    if (descriptor >= 0) close(descriptor);
    if (!is_on_disk || std::rename(temporary_.c_str(), path_.c_str()) != 0) {
      throw system_error("cannot write {}: {}", path_, std::strerror(errno));
    }
  });
}

}  // namespace lsfem::detail
