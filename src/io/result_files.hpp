// The names of the files that make up a result.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace lsfem::detail {

struct ResultFiles {
  /// OUT.h5, OUT.xdmf and OUT_times. An ending that is not one of HDF5 is part of OUT, as in run_0.1.
  static ResultFiles called(const std::filesystem::path& path);
  /// The same with OUT as `stem`.
  static ResultFiles called(const std::filesystem::path& path, const std::string& stem);

  /// The file of one output time.
  [[nodiscard]] std::filesystem::path time(int index) const;
  /// The same names in another folder.
  [[nodiscard]] ResultFiles moved_to(const std::filesystem::path& place) const;

  std::filesystem::path data;    // HDF5; of a series, its latest time
  std::filesystem::path xdmf;    // for ParaView
  std::filesystem::path folder;  // of a series
};

/// The first of STEM_unfinished, STEM_unfinished_2, ..., each with the ending, that is not taken.
std::filesystem::path unused_unfinished_name(const std::filesystem::path& stem, const std::string& ending);
/// Whether it is one of those names, without an ending.
bool is_unfinished_name(const std::string& name, const std::string& stem);

/// The name of an output time's file, and back.
std::string time_file_name(int index);
std::optional<int> time_index(const std::filesystem::path& path);

/// ParaView's readers mistake a name that is not ASCII, has | or \\ in it, or starts with a space. Returns a
/// plain stand-in for such a name, and any other as it is.
std::string plain_name(const std::string& name);
/// The name of the symbolic link by which XDMF refers to an HDF5 file whose name is not plain.
std::string plain_link_name(const std::string& name);

}  // namespace lsfem::detail
