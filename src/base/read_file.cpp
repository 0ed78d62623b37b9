#include "base/read_file.hpp"

#include <cerrno>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <vector>

#include "base/error.hpp"
#include "base/numeric.hpp"

namespace lsfem::detail {

std::string read_file(const std::string& path, std::size_t most) {
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored)) throw input_error("this is a folder; name a file");
  if (std::filesystem::is_character_file(path, ignored)) throw input_error("this is a device; name a file");
  std::ifstream file(path, std::ios::binary);
  if (!file) throw input_error("cannot read the file: {}", std::strerror(errno));
  const auto refuse_beyond_most = [&](std::uintmax_t size) {
    if (size > most)
      throw input_error("the file has more than {} MB, which is too large to read here", most >> 20U);
  };
  if (std::filesystem::is_regular_file(path, ignored))
    refuse_beyond_most(std::filesystem::file_size(path, ignored));
  std::string bytes;
  std::vector<char> block(1 << 16);
  while (file) {
    file.read(block.data(), count(block));
    bytes.append(block.data(), file.gcount());
    refuse_beyond_most(bytes.size());
  }
  if (file.bad()) throw input_error("cannot read the file to its end: {}", std::strerror(errno));
  return bytes;
}

}  // namespace lsfem::detail
