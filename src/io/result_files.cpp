#include "io/result_files.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.hpp"

namespace lsfem::detail {

namespace fs = std::filesystem;

constexpr std::size_t longest_file_stem = 200;  // leaves room in a name of 255 bytes

ResultFiles ResultFiles::called(const fs::path& path) {
  const std::string ending = lower_case(path.extension().string());
  return called(path,
                ending == ".h5" || ending == ".hdf5" || ending == ".hdf" ? path.stem() : path.filename());
}

ResultFiles ResultFiles::called(const fs::path& path, const std::string& stem) {
  return {path, path.parent_path() / (stem + ".xdmf"),
          path.parent_path() / (plain_name(stem.substr(0, longest_file_stem)) + "_times")};
}

fs::path ResultFiles::time(int index) const { return folder / time_file_name(index); }

ResultFiles ResultFiles::moved_to(const fs::path& place) const {
  return {place / data.filename(), place / xdmf.filename(), place / folder.filename()};
}

fs::path unused_unfinished_name(const fs::path& stem, const std::string& ending) {
  for (int number = 1;; ++number) {
    fs::path path = stem.parent_path() / fmt::format("{}_unfinished{}{}",
                                                     stem.filename().string().substr(0, longest_file_stem),
                                                     number > 1 ? fmt::format("_{}", number) : "", ending);
    std::error_code ignored;
    if (!fs::exists(fs::symlink_status(path, ignored))) return path;
  }
}

bool is_unfinished_name(const std::string& name, const std::string& stem) {
  const std::string first = stem + "_unfinished";
  return name == first || (name.starts_with(first + "_") && to_integer(name.substr(first.size() + 1)));
}

std::string time_file_name(int index) { return fmt::format("{:06}.h5", index); }

std::optional<int> time_index(const fs::path& path) {
  const auto index = static_cast<int>(to_integer(path.stem().string()).value_or(-1));
  return index >= 0 && path.filename() == time_file_name(index) ? std::optional(index) : std::nullopt;
}

std::string plain_name(const std::string& name) {
  std::string plain = name;
  std::ranges::replace_if(
      plain, [](unsigned char c) { return c > '~' || c == '|' || c == '\\'; }, '_');
  if (plain[0] == ' ') plain[0] = '_';
  if (plain == name) return name;
  constexpr std::size_t longest_stem = 80;
  return fmt::format("{}.{:08x}", plain.substr(0, std::min(longest_stem, plain.rfind('.'))),
                     static_cast<unsigned>(std::hash<std::string>()(name)));
}

std::string plain_link_name(const std::string& name) { return plain_name(name) + ".h5"; }

}  // namespace lsfem::detail
