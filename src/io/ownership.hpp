// Which files may be replaced or deleted. There is one rule:
//
//   lsfem replaces or deletes a file only if it can tell that it wrote that file, as part of the result of
//   that name, and if this run does not read it.
//
// It tells by the content, so links and other spellings of a path make no difference. An empty file holds
// nothing to lose. Going on with a series is the one exception: that run does not count its start as read.
// Every writer asks here before the solve, and again before it writes. Pictures are drawn without the
// compiled part, so scripts/lsfem/_pictures.py applies the rule to them.
//
// Nothing here is collective: rank 0 asks, inside `Communicator::agree`. A refusal is an input error.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "io/result_files.hpp"

namespace lsfem::detail {

/// A file that the run reads.
struct InputFile {
  std::string role;  // what it is read as
  std::string path;
};

/// The files of the result of this name. Version 0.1.0 dropped any ending from the names of the other two,
/// and a result that it stored keeps them.
ResultFiles find_result_files(const std::filesystem::path& path);

/// Refuses unless a summary may be written there.
void claim_summary(const std::filesystem::path& path, const std::vector<InputFile>& inputs = {});
/// Refuses unless the HDF5 file and the XDMF file may be written. To read any time of a series, or a copy of
/// one, is to read that result.
void claim_result(const ResultFiles& files, const std::vector<InputFile>& inputs = {});
/// Refuses unless the files of a series' times may be written: all from `first` on, or one.
void claim_times(const ResultFiles& files, int first);
void claim_time(const ResultFiles& files, int index);

/// The files that may be deleted, of a series' times from `first` on.
std::vector<std::filesystem::path> own_times(const ResultFiles& files, int first);
/// Deletes these, and then their folder if it is empty.
void remove_times(const ResultFiles& files, const std::vector<std::filesystem::path>& times);
/// Deletes the file if it is a summary.
void remove_summary(const std::filesystem::path& path);

}  // namespace lsfem::detail
