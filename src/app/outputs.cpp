#include "app/outputs.hpp"

#include <filesystem>
#include <fstream>
#include <set>

#include "base/error.hpp"
#include "base/text.hpp"
#include "io/hdf5_file.hpp"
#include "io/pending_file.hpp"
#include "io/solution_file.hpp"
#include "io/summary.hpp"
#include "system/physical.hpp"

namespace lsfem::detail {
namespace {

std::string as_options_file(const Options& options) {
  std::string text;
  for (const auto& [name, value] : options.values()) {
    const char quote = value.find('"') == std::string::npos ? '"' : '\'';
    text += value.empty() ? fmt::format("-{}\n", name) : fmt::format("-{0} {2}{1}{2}\n", name, value, quote);
  }
  for (const auto& [name, value] : options.petsc_values()) text += fmt::format("-{} {}\n", name, value);
  return text;
}

/// Under an unusual name, only an earlier result of the same kind is replaced.
void refuse_foreign_file(const std::string& path, bool is_summary) {
  std::error_code ignored;
  const std::string extension = lower_case(std::filesystem::path(path).extension().string());
  const std::set<std::string> usual = is_summary ? std::set<std::string>{".json", ".csv"}
                                                 : std::set<std::string>{".h5", ".hdf5", ".hdf", ".xdmf"};
  if (usual.contains(extension) || !std::filesystem::is_regular_file(path, ignored)) return;
  std::string start(64, '\0');
  start.resize(std::ifstream(path, std::ios::binary).read(start.data(), count(start)).gcount());
  if (!start.empty() && start.find(is_summary ? "format_version" : "\x89HDF") == std::string::npos)
    throw input_error("{} exists and is no earlier result; choose another name, such as {}", path,
                      is_summary ? "out.json" : "out.h5");
}

SolutionRecord record_of(const Result& result) {
  const Fields& fields = result.fields;
  SolutionRecord record{result.space(), result.values, result.unknowns, {}};
  const int dimension = result.domain().mesh.space_dimension();
  for (const Fields::Output& field : fields.outputs()) {
    std::vector<Expression> shown(std::array{1, 3, 9}[field.rank]);
    bool is_continuous = !field.is_derived;
    for (int k = 0; k < count(field.components); ++k) {
      shown[k / dimension * 3 + k % dimension] = fields.pull_back(field.components[k]);
      is_continuous &= std::ranges::none_of(physical::jets_in(field.components[k]), &physical::Jet::is_flux);
    }
    record.shown.push_back(
        {field.name, is_continuous ? shown : zero_where_singular(fields.map(), shown), field.is_derived});
  }
  if (result.run.estimate) {
    for (double& value : record.cell_estimates.emplace(result.cell_squares)) value = std::sqrt(value);
  }
  if (result.run.time) record.stored.times = {*result.run.time};
  return record;
}

}  // namespace

void check_output_paths(const std::optional<std::string>& output, const std::optional<std::string>& summary,
                        const MeshSource& source) {
  const Communicator& communicator = source.communicator;
  std::vector<std::pair<std::string, std::string>> files;
  if (const auto& path = output) {
    const auto is_control = [](unsigned char c) { return c < ' '; };
    if (std::ranges::any_of(*path, is_control) ||
        std::ranges::any_of(std::array{".xdmf", ".xmf", ".vtu", ".vtk", ".msh", ".csv", ".json", ".png"},
                            [&](const char* other) { return lower_case(*path).ends_with(other); }) ||
        std::filesystem::path(*path).filename().string().find(':') != std::string::npos) {
      throw input_error(
          "-output: name the HDF5 file, such as out.h5, without ':' or control characters; the XDMF file is "
          "written beside it");
    }
    files = {{"-output", *path}, {"-output", xdmf_path(*path)}};
  }
  if (summary) files.emplace_back("-summary", *summary);
  std::map<std::filesystem::path, std::string> taken;
  std::error_code ignored;
  const auto place = [&](const std::string& path) {
    return std::filesystem::weakly_canonical(std::filesystem::absolute(path, ignored), ignored);
  };
  if (!source.box) taken[place(source.path)] = "-mesh";
  for (const auto& file : files) {
    in_context(file.first, [&] {
      const PendingFile trial(communicator, file.second);
      if (file.second == output) Hdf5File(communicator, trial.temporary(), Hdf5File::Mode::create).close();
    });
    const auto [other, is_free] = taken.emplace(place(file.second), file.first);
    if (!is_free)
      throw input_error("{} would overwrite {}, the file of {}; choose another name", file.first, file.second,
                        other->second);
    communicator.agree([&] {
      if (communicator.rank() == 0)
        in_context(file.first, [&] { refuse_foreign_file(file.second, file.first == "-summary"); });
    });
  }
}

void write_output(const std::string& path, const Options& options, const Run& run, SolutionRecord record) {
  record.options = as_options_file(options);
  record.summary = summary_json({run});
  in_context("-output " + path, [&] { write_solution(path, record); });
}

void write_output(const std::string& path, const Options& options, const Result& result) {
  write_output(path, options, result.run, record_of(result));
}

void write_output(Series& series, const Options& options, const Result& result) {
  SolutionRecord record = record_of(result);
  record.options = as_options_file(options);
  record.summary = summary_json({result.run});
  in_context("-output " + options.values().at("output"),
             [&] { series.add(result.run.time.value_or(0), std::move(record)); });
}

}  // namespace lsfem::detail
