#include "app/outputs.hpp"

#include <filesystem>

#include "app/time_options.hpp"
#include "base/error.hpp"
#include "base/text.hpp"
#include "io/hdf5_file.hpp"
#include "io/ownership.hpp"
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

/// But for the options files and -initial_file.
std::vector<InputFile> data_files(const Inputs& inputs, const MeshSource& source) {
  std::vector<InputFile> files;
  if (!source.box) files.push_back({"-mesh", source.path});
  for (const std::string& name : inputs.ours().suffixes("table"))
    files.push_back({"-table_" + name, inputs.values().at("table_" + name)});
  return files;
}

void check_result_path(const Communicator& communicator, const std::string& path,
                       const std::optional<std::string>& summary, const std::vector<InputFile>& inputs) {
  const auto is_control = [](unsigned char c) { return c < ' '; };
  if (std::ranges::any_of(path, is_control) ||
      std::ranges::any_of(std::array{".xdmf", ".xmf", ".vtu", ".vtk", ".msh", ".csv", ".json", ".png"},
                          [&](const char* other) { return lower_case(path).ends_with(other); }) ||
      std::filesystem::path(path).filename().string().find(':') != std::string::npos) {
    throw input_error(
        "name the HDF5 file, such as out.h5, without ':' or control characters; the XDMF file is written "
        "beside it");
  }
  const PendingFile trial(communicator, path);
  Hdf5File(communicator, trial.temporary(), Hdf5File::Mode::create).close();
  communicator.agree([&] {
    if (communicator.rank() != 0) return;
    const ResultFiles files = find_result_files(path);
    const PendingFile second_trial(Communicator(MPI_COMM_SELF), files.xdmf);
    if (is_same_file(files.data, files.xdmf))
      throw input_error("{} and {} are one file; remove the link", path, files.xdmf.string());
    for (const auto& file :
         {files.data, files.xdmf, files.folder, files.time(time_index(summary.value_or("")).value_or(0))}) {
      if (summary && is_same_file(file, *summary))
        throw input_error("it would overwrite {}, the file of -summary; choose another name", *summary);
    }
    claim_result(files, inputs);
  });
}

Series series_for(const Inputs& inputs, const Communicator& communicator, double start_time) {
  const std::optional<StoredStart> start = stored_start(inputs, communicator);
  return in_context("-output",
                    [&] { return Series(communicator, inputs.values().at("output"), start, start_time); });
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
  record.bounds = result.bounds;
  return record;
}

}  // namespace

void check_output_paths(const Inputs& inputs, const MeshSource& source,
                        const std::vector<std::string>& options_files) {
  const Communicator& communicator = source.communicator;
  std::vector<InputFile> read = data_files(inputs, source);
  for (const std::string& path : options_files) read.push_back({"-options_file", path});
  if (const auto path = inputs.text("initial_file"); path && !inputs.is_transient())
    read.push_back({"-initial_file", *path});
  const std::optional<std::string> summary = inputs.text("summary");
  if (const auto path = inputs.text("output"))
    in_context("-output", [&] { check_result_path(communicator, *path, summary, read); });
  if (!summary) return;
  in_context("-summary", [&] {
    const PendingFile trial(communicator, *summary);
    communicator.agree([&] {
      if (communicator.rank() == 0) claim_summary(*summary, read);
    });
  });
}

void check_solution_path(const std::string& path, const Inputs& inputs, const MeshSource& source) {
  std::vector<InputFile> read = data_files(inputs, source);
  if (const auto start = inputs.text("initial_file")) read.push_back({"-initial_file", *start});
  in_context("-output", [&] { check_result_path(source.communicator, path, inputs.text("summary"), read); });
}

void write_output(const std::string& path, const Options& options, const Run& run, SolutionRecord record) {
  record.options = as_options_file(options);
  record.summary = summary_json({run});
  in_context("-output " + path, [&] { write_solution(path, record); });
}

void write_output(const std::string& path, const Options& options, const Result& result) {
  write_output(path, options, result.run, record_of(result));
}

TimeOutput::TimeOutput(const Inputs& inputs, const Communicator& communicator, double start_time,
                       Console& console)
    : inputs_(inputs),
      communicator_(communicator),
      console_(console),
      name_(inputs.values().at("output")),
      series_(series_for(inputs, communicator, start_time)) {
  if (series_.goes_on() && inputs.has("summary"))
    console.line("note: -summary gets the times of this run alone; the series keeps the history of all");
}

void TimeOutput::add(const Result& result) {
  SolutionRecord record = record_of(result);
  record.options = as_options_file(inputs_);
  record.summary = summary_json({result.run});
  in_context("-output " + name_, [&] { series_.add(result.run.time.value_or(0), std::move(record)); });
  const bool has_more = inputs_.has("output_times") || inputs_.has("output_interval");
  if (series_.is_aside() && has_more && !std::exchange(has_told_of_place_, true))
    console_.line(
        fmt::format("note: the times go to {}, which replaces {} when the run has finished", path(), name_));
}

void TimeOutput::finish() {
  in_context("-output " + name_, [&] { series_.finish(); });
}

Error TimeOutput::explained(const Error& error) const {
  if (!series_.is_aside() || !communicator_.any(communicator_.rank() == 0 && holds_data(path())))
    return error;
  return {error.status(),
          fmt::format("{}; the times that this run reached are in {}, and have not replaced {}", error.what(),
                      path(), name_)};
}

UnfinishedSummary::UnfinishedSummary(const Communicator& communicator, std::string path)
    : communicator_(communicator), path_(std::move(path)) {}

void UnfinishedSummary::write(const Run& run) {
  if (place_.empty()) {
    const std::filesystem::path stem = std::filesystem::path(path_).replace_extension();
    const char* ending = lower_case(path_).ends_with(".csv") ? ".csv" : ".json";
    if (communicator_.rank() == 0)
      place_ = holds_data(path_) ? unused_unfinished_name(stem, ending).string() : path_;
    communicator_.broadcast(place_);
  }
  write_summary(communicator_, place_, {run});
}

void UnfinishedSummary::finish() const {
  if (is_aside() && communicator_.rank() == 0) remove_summary(place_);
}

Error UnfinishedSummary::explained(const Error& error) const {
  if (!is_aside()) return error;
  return {error.status(), fmt::format("{}; the summary so far is in {}, and has not replaced {}",
                                      error.what(), place_, path_)};
}

void warn_of_later_series(const Inputs& inputs, const Communicator& communicator, Console& console) {
  const std::optional<std::string> start = inputs.text("initial_file");
  if (!start) return;
  std::string later = communicator.rank() == 0 ? later_unfinished_series(*start).value_or("") : "";
  communicator.broadcast(later);
  if (!later.empty())
    console.warning(
        fmt::format("this run starts from {0}, but a later run, which did not finish, left its times in {1}; "
                    "to go on with "
                    "that one, give -initial_file {1}",
                    *start, later));
}

}  // namespace lsfem::detail
