// The XDMF file beside an HDF5 file: its text, what is read back from it, and how that of a series grows.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/non_copyable.hpp"

namespace lsfem::detail {

std::string xml_text(const std::string& text);

/// The whole text for one solution. `view` is what `write_view` returns.
std::string xdmf_of_solution(const std::string& view);
/// One time of a series.
std::string xdmf_step(double time, const std::string& view);

/// Whether `text` starts as lsfem's XDMF files do, with data from the HDF5 file of this name.
bool xdmf_starts_with(std::string_view text, const std::string& data_name);

/// The steps of a series' file for these first times, made to refer to the files in `folder`. Nothing if it
/// lacks one.
std::optional<std::string> read_xdmf_steps(const std::filesystem::path& path,
                                           const std::vector<double>& times,
                                           const std::filesystem::path& folder);

/// The file of a series that is being written. Each new step overwrites only the closing tags, so all steps
/// together cost their length. For one rank.
class GrowingXdmf : NonCopyable {
 public:
  /// Replaces the file.
  GrowingXdmf(std::filesystem::path path, const std::string& steps);
  ~GrowingXdmf();

  /// If that fails, as on a full disk, the file is left as it was.
  void append(const std::string& step);

 private:
  std::filesystem::path path_;
  int descriptor_ = -1;
  std::size_t end_of_steps_ = 0;
};

}  // namespace lsfem::detail
