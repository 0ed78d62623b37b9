// Writes a result as HDF5, with the record of the run that made it.
#pragma once

#include "base/petsc_options.hpp"
#include "io/ownership.hpp"
#include "io/solution_file.hpp"
#include "run/mesh_source.hpp"
#include "study/result.hpp"

namespace lsfem::detail {

/// Where a result came from.
struct Provenance {
  /// For a solve on this mesh alone.
  explicit Provenance(const MeshSource& source);

  std::map<std::string, std::string> options;  // for the file's record of them
  PetscOptionValues petsc_options;
  std::vector<InputFile> inputs;       // the files that were read
  std::optional<std::string> summary;  // the file that the summary goes to
};

/// Refuses a path that cannot be written, or that would replace a file against the rule of io/ownership.hpp.
/// Collective, as is `write_result`.
void check_result_path(const Communicator& communicator, const std::string& path,
                       const Provenance& provenance);

SolutionRecord record_of(const Result& result);
/// Adds the options and the summary. The options name the result that the file at `path` belongs to.
SolutionRecord stamped(SolutionRecord record, const std::string& path, Provenance provenance, const Run& run);
void write_result(const std::string& path, const Provenance& provenance, const Run& run,
                  SolutionRecord record);

}  // namespace lsfem::detail
