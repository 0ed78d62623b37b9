#include "io/summary.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include <fmt/format.h>
#include "base/text.hpp"
#include "io/pending_file.hpp"

namespace lsfem::detail {
namespace {

using Json = nlohmann::ordered_json;

Json to_json(const Run& run) {
  Json row = Json::object();
  for (const auto& [key, word] : {std::pair("method", run.method),
                                  {"functional", run.functional},
                                  {"flux", run.flux},
                                  {"lifting", run.lifting},
                                  {"projection", run.projection},
                                  {"basis", run.basis}}) {
    if (!word.empty()) row[key] = word;
  }
  row.update({{"degree", run.degree}, {"continuity", run.continuity}});
  if (run.cells > 0)
    row.update({{"refine", run.refine},
                {"dimension", run.dimension},
                {"cells", run.cells},
                {"unknowns", run.unknowns}});
  if (run.adapt_step) row["adapt_step"] = *run.adapt_step;
  for (const auto& [key, member] : optional_numbers) {
    if (const Run::Number& value = run.*member) row[key] = *value;
  }
  if (run.time_steps) row["time_steps"] = *run.time_steps;
  if (run.estimate_is_bound) row["estimate_is_bound"] = *run.estimate_is_bound;
  if (run.flux_iterations) row["flux_iterations"] = *run.flux_iterations;
  if (run.cells == 0) return row;  // an error constant alone
  row.update({{"newton_iterations", run.newton_iterations},
              {"linear_iterations", run.linear_iterations},
              {"seconds", run.seconds},
              {"measure", run.measure},
              {"integral_u", run.integral_u},
              {"min_u", run.min_u},
              {"max_u", run.max_u},
              {"probes", run.probes},
              {"boundary_flux", Json::object()}});
  for (const auto& [name, flux] : run.boundary_flux) row["boundary_flux"][name] = flux;
  for (const auto& [name, force] : run.boundary_force) row["boundary_force"][name] = force;
  for (const auto& [name, value] : run.maxima) row["max_" + name] = value;
  for (const auto& [key, group] : {std::pair("field_errors", &run.field_errors),
                                   {"field_probes", &run.field_probes},
                                   {"integrals", &run.integrals},
                                   {"conservation", &run.conservation},
                                   {"region_mean", &run.region_mean}}) {
    for (const auto& [name, value] : *group) row[key][name] = value;
  }
  return row;
}

/// The objects of the history have only what changes in time.
Json with_history(const Run& run) {
  const bool has_one_mesh =
      std::ranges::all_of(run.history, [&](const Run& moment) { return moment.cells == run.cells; });
  Json row = to_json(run);
  for (const Run& moment : run.history) {
    Json entry = to_json(moment);
    for (const char* key : {"method", "functional", "flux", "lifting", "basis", "degree", "continuity",
                            "refine", "dimension", "time_step", "measure"})
      entry.erase(key);
    for (const char* key : {"cells", "unknowns"}) {
      if (has_one_mesh) entry.erase(key);
    }
    row["history"].push_back(std::move(entry));
  }
  return row;
}

std::string dump(const Json& json, int indent) {
  return json.dump(indent, ' ', false, Json::error_handler_t::replace);
}

// Users' names come after a prefix, and quotes keep them in that cell whatever the separator; so none starts
// a formula.
std::string csv_field(const std::string& text) {
  if (text.find_first_of(",;\"\t\r\n") == std::string::npos) return text;
  std::string quoted = "\"";
  for (const char c : text) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + "\"";
}

std::vector<std::pair<std::string, std::string>> flat_fields(const Run& run) {
  std::vector<std::pair<std::string, std::string>> fields;
  const Json row = to_json(run);
  for (const auto& [key, value] : row.items()) {
    if (!value.is_structured()) {
      fields.emplace_back(key, value.is_string() ? value.get<std::string>() : dump(value, -1));
      continue;
    }
    for (const auto& [name, item] : value.items()) {
      const std::string column = std::string(key).append(".").append(name);
      if (!item.is_array()) fields.emplace_back(column, dump(item, -1));
      for (int k = 0; item.is_array() && k < count(item); ++k)
        fields.emplace_back(fmt::format("{}.{}", column, k), dump(item[k], -1));
    }
  }
  return fields;
}

}  // namespace

std::string summary_json(const std::vector<Run>& runs) {
  Json summary = {{"format_version", summary_format_version}, {"runs", Json::array()}};
  for (const Run& run : runs) summary["runs"].push_back(with_history(run));
  return dump(summary, 2) + "\n";
}

std::string summary_csv(const std::vector<Run>& runs) {
  std::vector<std::string> header;
  std::vector<std::map<std::string, std::string>> rows;
  std::vector<const Run*> moments;
  for (const Run& run : runs) {
    for (int k = 0; k + 1 < count(run.history); ++k) moments.push_back(&run.history[k]);
    moments.push_back(&run);
  }
  for (const Run* run : moments) {
    auto next = header.begin();  // a new column goes after the one before it in this run
    auto& row = rows.emplace_back();
    for (const auto& [key, value] : flat_fields(*run)) {
      const auto known = std::find(header.begin(), header.end(), csv_field(key));
      next = (known == header.end() ? header.insert(next, csv_field(key)) : known) + 1;
      row[csv_field(key)] = csv_field(value);
    }
  }
  std::string text = join(header, ",") + "\n";
  for (auto& row : rows) {
    std::vector<std::string> cells(header.size());
    std::transform(header.begin(), header.end(), cells.begin(),
                   [&](const std::string& key) { return row[key]; });
    text += join(cells, ",") + "\n";
  }
  return text;
}

void write_summary(const Communicator& communicator, const std::string& path, const std::vector<Run>& runs) {
  PendingFile file(communicator, path);
  file.write(lower_case(path).ends_with(".csv") ? summary_csv(runs) : summary_json(runs));
  file.commit();
}

}  // namespace lsfem::detail
