#include "io/ownership.hpp"

#include <unistd.h>

#include <algorithm>
#include <fstream>

#include "base/error.hpp"
#include "io/pending_file.hpp"
#include "io/solution_file.hpp"
#include "io/summary.hpp"
#include "io/xdmf.hpp"

namespace lsfem::detail {

namespace fs = std::filesystem;

namespace {

/// Enough to tell a summary, and to reach the first name of a data file in XDMF.
std::string start_of_file(const fs::path& path) {
  std::string start(4096, '\0');
  std::error_code ignored;
  if (!fs::is_regular_file(path, ignored)) return "";
  start.resize(std::ifstream(path, std::ios::binary).read(start.data(), count(start)).gcount());
  return start;
}

/// `objection` is empty if the file's content allows it to be replaced.
void claim_file(const fs::path& path, const std::string& objection, const std::vector<InputFile>& inputs) {
  for (const InputFile& input : inputs) {
    if (is_same_file(path, input.path))
      throw input_error("it would overwrite {}, which this run reads as {}{}; choose another name",
                        path.string(), input.role, objection.empty() ? "" : ", and which " + objection);
  }
  if (!objection.empty() && holds_data(path))
    throw input_error("it would overwrite {}, which {}; choose another name, or move that file away",
                      path.string(), objection);
}

/// What is stored under the names of one result.
class StoredResult {
 public:
  explicit StoredResult(ResultFiles files) : files_(std::move(files)), latest_(read_origin(files_.data)) {
    // The file may have been copied or renamed with its companions. But a copy of out.h5 as out.hdf5 has
    // none.
    const fs::path former = files_.data.parent_path() / latest_.name;
    has_own_companions_ =
        latest_.name == name() || !holds_data(former) || ResultFiles::called(former).xdmf != files_.xdmf;
  }

  [[nodiscard]] std::string objection_to_data() const {
    if (latest_.name.empty()) return "is no earlier result of lsfem";
    const fs::path real = link_target(files_.data);
    const fs::path its_xdmf = ResultFiles::called(real).xdmf;
    const bool is_time = !latest_.folder.empty() && time_index(real) == count(latest_.times) - 1 &&
                         real.filename() != latest_.name;
    if (is_time || (holds_data(its_xdmf) && !is_same_file(its_xdmf, files_.xdmf) && real != files_.data))
      return "is part of the result " + latest_.name;
    return "";
  }

  [[nodiscard]] bool owns_xdmf() const {
    const std::string start = start_of_file(files_.xdmf);
    const auto shows = [&](const std::string& data, const fs::path& folder) {
      return xdmf_starts_with(start, data) || xdmf_starts_with(start, plain_link_name(data)) ||
             (xdmf_starts_with(start, folder / time_file_name(0)) &&
              (!holds_data(files_.time(0)) || owns_time(0)));
    };
    return shows(name(), files_.folder.filename()) ||
           (has_own_companions_ && !latest_.name.empty() && shows(latest_.name, latest_.folder));
  }

  [[nodiscard]] bool owns_time(int index) const {
    std::error_code ignored;
    if (fs::is_symlink(files_.time(index), ignored)) return false;
    const Origin origin = read_origin(files_.time(index));
    return !origin.folder.empty() && count(origin.times) == index + 1 &&
           (origin.name == name() || (has_own_companions_ && origin.is_of_series_of(latest_)));
  }

  void claim_time(int index) const {
    if (!owns_time(index))
      claim_file(files_.time(index), "is no earlier result under the name " + name(), {});
  }

  void refuse_to_read(const InputFile& input) const {
    const Origin origin = read_origin(input.path);
    if (origin.is_of_series_of(latest_) || origin.is_of_series_of(read_origin(files_.time(0))))
      throw input_error(
          "it would replace the series {}, of which {} {} is a part; to go on with the series, give {} and "
          "start from a time that it has; or choose another name",
          files_.data.string(), input.role, input.path, Setting::time_end);
  }

  [[nodiscard]] bool was_written_here() const { return latest_.name == name(); }
  [[nodiscard]] std::string name() const { return files_.data.filename(); }

 private:
  ResultFiles files_;
  Origin latest_;
  bool has_own_companions_ = false;
};

/// Those of the files in the folder that are named like times.
std::vector<int> indices_from(const ResultFiles& files, int first) {
  std::error_code ignored;
  std::vector<int> indices;
  for (const fs::directory_entry& entry : fs::directory_iterator(files.folder, ignored)) {
    if (const int index = time_index(entry.path()).value_or(-1); index >= first) indices.push_back(index);
  }
  std::ranges::sort(indices);
  return indices;
}

}  // namespace

ResultFiles find_result_files(const fs::path& path) {
  ResultFiles usual = ResultFiles::called(path);
  const ResultFiles shorter = ResultFiles::called(path, path.stem());
  if (shorter.xdmf == usual.xdmf || holds_data(usual.xdmf)) return usual;
  const StoredResult stored(shorter);
  return stored.was_written_here() && stored.owns_xdmf() ? shorter : usual;
}

void claim_summary(const fs::path& path, const std::vector<InputFile>& inputs) {
  claim_file(
      path,
      starts_summary(start_of_file(path)) ? "" : fmt::format("is no earlier result of {}", Setting::summary),
      inputs);
}

void claim_result(const ResultFiles& files, const std::vector<InputFile>& inputs) {
  const StoredResult stored(files);
  for (const InputFile& input : inputs) stored.refuse_to_read(input);
  claim_file(files.data, stored.objection_to_data(), inputs);
  claim_file(files.xdmf, stored.owns_xdmf() ? "" : "lsfem did not write for " + stored.name(), inputs);
}

void claim_times(const ResultFiles& files, int first) {
  const StoredResult stored(files);
  for (const int index : indices_from(files, first)) stored.claim_time(index);
}

void claim_time(const ResultFiles& files, int index) {
  if (holds_data(files.time(index))) StoredResult(files).claim_time(index);
}

std::vector<fs::path> own_times(const ResultFiles& files, int first) {
  const StoredResult stored(files);
  std::vector<fs::path> own;
  for (const int index : indices_from(files, first)) {
    if (stored.owns_time(index)) own.push_back(files.time(index));
  }
  return own;
}

void remove_times(const ResultFiles& files, const std::vector<fs::path>& times) {
  for (const fs::path& path : times) unlink(path.c_str());
  rmdir(files.folder.c_str());
}

void remove_summary(const fs::path& path) {
  if (starts_summary(start_of_file(path))) unlink(path.c_str());
}

}  // namespace lsfem::detail
