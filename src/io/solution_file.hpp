// The solution as an HDF5 file with an XDMF description. Mesh and fields are stored as coefficients cell by
// cell, without a global dof numbering, so any number of ranks can read them back.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "io/view.hpp"
#include "space/cell_field.hpp"
#include "space/cell_function.hpp"
#include "system/fields.hpp"

namespace lsfem::detail {

/// The version of the layout in docs/file-format.md that is written. Earlier ones are read too.
inline constexpr int solution_format_version = 4;

/// The times that a run has stored so far; the last is that of the file which holds this. None if it is
/// steady.
struct StoredTimes {
  std::vector<double> times = {};
  std::vector<double> stamps = {};  // a random number for each, by which its file is told from another run's
  std::string folder = {};          // of those files
};

/// What a file tells of the result that it was written for. All is empty if lsfem did not write it.
struct Origin : StoredTimes {
  /// Whether both are times of one series.
  [[nodiscard]] bool is_of_series_of(const Origin& other) const {
    return !folder.empty() && !other.folder.empty() && stamps[0] == other.stamps[0];
  }

  std::string name = {};  // that of the result, without its folder
};

struct SolutionRecord {
  const Space& space;
  const LocalVector& values;
  Fields fields;
  std::vector<ViewField> shown;
  std::optional<std::vector<double>> cell_estimates = {};  // of the local cells
  std::string options = {};                                // as an options file
  std::string summary = {};                                // as JSON
  StoredTimes stored = {};
  std::optional<Interval> bounds = {};  // on the true first field
};

/// Writes the HDF5 file alone, and returns the contents of its XDMF grid, which calls it `name`. Collective.
std::string write_data(const std::string& path, const std::string& name, const SolutionRecord& record);

/// Writes both files. An earlier result of that name, with its times if it is a series, is replaced only when
/// the new files are whole. Collective.
void write_solution(const std::string& path, const SolutionRecord& record);

/// In their order. Collective, as are the next four.
std::vector<std::string> read_field_names(const Communicator& communicator, const std::string& path);
/// Each rank gets an even share of the cells.
CellField read_cell_field(const Communicator& communicator, const std::string& path, const std::string& name);
/// The same for a field in H1, or one of its `components`.
CellFunction read_field(const Communicator& communicator, const std::string& path, const std::string& name,
                        int component = 0, int components = 1);
StoredTimes read_times(const Communicator& communicator, const std::string& path);
std::optional<Interval> read_bounds(const Communicator& communicator, const std::string& path);

/// Of any file, or of none. For one rank.
Origin read_origin(const std::filesystem::path& path);

}  // namespace lsfem::detail
