#include "cli/outputs.hpp"

#include <filesystem>

#include "base/error.hpp"
#include "base/text.hpp"
#include "cli/time_options.hpp"
#include "io/pending_file.hpp"
#include "io/summary.hpp"

namespace lsfem::detail {
namespace {

Series series_for(const Inputs& inputs, const Communicator& communicator, double start_time) {
  const std::optional<StoredStart> start = stored_start(inputs, communicator);
  return in_context("-output",
                    [&] { return Series(communicator, inputs.values().at("output"), start, start_time); });
}

}  // namespace

Provenance provenance_of(const Options& options, const Inputs& inputs, const MeshSource& source,
                         bool is_mesh_given, const std::vector<std::string>& options_files) {
  Provenance provenance(source);
  if (!is_mesh_given) provenance.options.clear();  // the options describe it
  provenance.options.insert(options.values().begin(), options.values().end());
  provenance.petsc_options = options.petsc_values();
  provenance.summary = inputs.text("summary");
  for (const std::string& name : inputs.suffixes("table"))
    provenance.inputs.push_back({"-table_" + name, inputs.values().at("table_" + name)});
  for (const auto& [option, path] : inputs.field_paths()) provenance.inputs.push_back({option, path});
  for (const std::string& path : options_files) provenance.inputs.push_back({"-options_file", path});
  if (const auto path = inputs.text("initial_file")) provenance.inputs.push_back({"-initial_file", *path});
  return provenance;
}

void check_output_paths(const Inputs& inputs, const Communicator& communicator, Provenance provenance) {
  if (inputs.is_transient() && inputs.has("initial_file")) provenance.inputs.pop_back();
  if (const auto path = inputs.text("output")) check_result_path(communicator, *path, provenance);
  const std::optional<std::string> summary = provenance.summary;
  if (!summary) return;
  in_context("-summary", [&] {
    const PendingFile trial(communicator, *summary);
    communicator.agree([&] {
      if (communicator.rank() == 0) claim_summary(*summary, provenance.inputs);
    });
  });
}

TimeOutput::TimeOutput(const Inputs& inputs, Provenance provenance, const Communicator& communicator,
                       double start_time, Console& console)
    : inputs_(inputs),
      provenance_(std::move(provenance)),
      communicator_(communicator),
      console_(console),
      name_(inputs.values().at("output")),
      series_(series_for(inputs, communicator, start_time)) {
  if (series_.goes_on() && inputs.has("summary"))
    console.line("note: -summary gets the times of this run alone; the series keeps the history of all");
}

void TimeOutput::add(const Result& result) {
  SolutionRecord record = stamped(record_of(result), name_, provenance_, result.run);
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

void UnfinishedSummary::write(const Run& run, const Table& table) {
  if (place_.empty()) {
    const std::filesystem::path stem = std::filesystem::path(path_).replace_extension();
    if (communicator_.rank() == 0)
      place_ = holds_data(path_) ? unused_unfinished_name(stem, summary_ending(path_)).string() : path_;
    communicator_.broadcast(place_);
  }
  write_summary(communicator_, place_, {run}, table);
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
