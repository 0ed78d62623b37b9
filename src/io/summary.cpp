#include "io/summary.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iomanip>
#include <list>
#include <nlohmann/json.hpp>
#include <sstream>
#include <unordered_map>

#include "base/text.hpp"
#include "io/latex.hpp"
#include "io/ownership.hpp"
#include "io/pending_file.hpp"

namespace lsfem::detail {
namespace {

using Json = nlohmann::ordered_json;

/// In linear time: an ordered object would search all its keys for each new one.
Json object_of(const Run::Named& entries) {
  Json::object_t object;
  object.reserve(entries.size());
  std::unordered_map<std::string_view, Json*> values;
  for (const auto& [name, value] : entries) {
    Json*& place = values[name];
    if (place == nullptr) place = &object.emplace_back(name, nullptr).second;
    *place = value;
  }
  return object;
}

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
  if (run.highest_degree > run.degree) row["highest_degree"] = run.highest_degree;
  if (!run.quadrature.empty()) row["quadrature"] = run.quadrature;
  if (!run.pc_type.empty()) row["pc_type"] = run.pc_type;
  if (!run.param.empty()) row["param"] = object_of(run.param);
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
              {"boundary_flux", object_of(run.boundary_flux)}});
  for (const auto& [name, force] : run.boundary_force) row["boundary_force"][name] = force;
  for (const auto& [name, region, value, place] : run.maxima) {
    (region.empty() ? row["max_" + name] : row["region_max_" + name][region]) = value;
    (region.empty() ? row["max_" + name + "_at"] : row["region_max_" + name + "_at"][region]) = place;
  }
  for (const auto& [region, least, most, least_at, most_at] : run.extremes) {
    if (!region.empty()) {
      row["region_min"][region] = least;
      row["region_max"][region] = most;
    }
    (region.empty() ? row["min_u_at"] : row["region_min_at"][region]) = least_at;
    (region.empty() ? row["max_u_at"] : row["region_max_at"][region]) = most_at;
  }
  for (const auto& [name, value, lower, upper, is_bound, derivatives] : run.goals) {
    row["goals"].push_back({{"name", name},
                            {"value", value},
                            {"lower", lower},
                            {"upper", upper},
                            {"is_bound", is_bound},
                            {"derivatives", object_of(derivatives)}});
  }
  if (!run.frequencies.empty()) row["frequencies"] = run.frequencies;
  for (const auto& [value, error] : run.eigenvalues) {
    row["eigenvalues"].push_back(value);
    row["eigenvalue_errors"].push_back(error);
  }
  for (const auto& [key, group] : {std::pair("carried_flux", &run.carried_flux),
                                   {"field_errors", &run.field_errors},
                                   {"field_estimates", &run.field_estimates},
                                   {"field_probes", &run.field_probes},
                                   {"integrals", &run.integrals},
                                   {"conservation", &run.conservation},
                                   {"boundary_mean", &run.boundary_mean},
                                   {"region_mean", &run.region_mean}}) {
    if (!group->empty()) row[key] = object_of(*group);
  }
  return row;
}

Json to_json(const StepHistory& history) {
  Json rows = Json::array();
  for (const auto& [time, least, most, probes] : history.steps) {
    Json row = {{"time", time}, {"min_u", least[0]}, {"max_u", most[0]}, {"probes", probes}};
    for (int r = 0; r < count(history.regions); ++r) {
      row["region_min"][history.regions[r]] = least[r + 1];
      row["region_max"][history.regions[r]] = most[r + 1];
    }
    rows.push_back(std::move(row));
  }
  return rows;
}

/// The objects of the history have only what changes in time.
Json with_history(const Run& run) {
  const bool has_one_mesh =
      std::ranges::all_of(run.history, [&](const Run& moment) { return moment.cells == run.cells; });
  Json row = to_json(run);
  for (const Run& moment : run.history) {
    Json entry = to_json(moment);
    for (const char* key :
         {"method", "functional", "flux", "lifting", "basis", "degree", "continuity", "quadrature", "pc_type",
          "param", "gls_delta", "refine", "dimension", "time_step", "measure"})
      entry.erase(key);
    for (const char* key : {"cells", "unknowns"}) {
      if (has_one_mesh) entry.erase(key);
    }
    row["history"].push_back(std::move(entry));
  }
  if (run.steps) row["steps"] = to_json(*run.steps);
  return row;
}

std::string dump(const Json& json, int indent) {
  return json.dump(indent, ' ', false, Json::error_handler_t::replace);
}

// Users' names come after a prefix, and quotes keep them in that cell whatever the separator; so none starts
// a formula.
std::string csv_field(const std::string& text) {
  if (text.find_first_of(",;\"\t\r\n") == std::string::npos) return text;
  return (std::ostringstream() << std::quoted(text, '"', '"')).str();
}

using FlatFields = std::vector<std::pair<std::string, std::string>>;

FlatFields flat_fields(const Json& object, const std::string& prefix = "") {
  FlatFields fields;
  for (const auto& [key, value] : object.items()) {
    if (value.is_structured()) {
      std::ranges::move(flat_fields(value, prefix + key + "."), std::back_inserter(fields));
    } else {
      fields.emplace_back(prefix + key, value.is_string() ? value.get<std::string>() : dump(value, -1));
    }
  }
  return fields;
}

/// One row for each run. Nested values have columns such as probes.0 and boundary_flux.xmin.
std::string summary_csv(const std::vector<Run>& runs) {
  std::vector<const Run*> moments;
  for (const Run& run : runs) {
    for (int k = 0; k + 1 < count(run.history); ++k) moments.push_back(&run.history[k]);
    moments.push_back(&run);
  }
  struct Column {
    std::string title;
    std::vector<std::string> cells;
  };
  std::list<Column> columns;
  std::unordered_map<std::string, std::list<Column>::iterator> by_key;
  for (int row = 0; row < count(moments); ++row) {
    auto next = columns.begin();  // a new column goes after the one before it in this run
    for (const auto& [key, value] : flat_fields(to_json(*moments[row]))) {
      const auto [known, is_new] = by_key.try_emplace(key);
      if (is_new)
        known->second = columns.insert(next, {csv_field(key), std::vector<std::string>(moments.size())});
      known->second->cells[row] = csv_field(value);
      next = std::next(known->second);
    }
  }
  std::string text;
  for (int row = -1; row < count(moments); ++row) {
    for (const Column& column : columns)
      text.append(row < 0 ? column.title : column.cells[row]).append(&column == &columns.back() ? "\n" : ",");
  }
  return text;
}

}  // namespace

std::string summary_json(const std::vector<Run>& runs) {
  Json summary = {{"format_version", summary_format_version}, {"runs", Json::array()}};
  for (const Run& run : runs) summary["runs"].push_back(with_history(run));
  return dump(summary, 2) + "\n";
}

bool starts_summary(std::string_view text) {
  const auto skip = [&](std::string_view part) {
    const bool is_there = text.starts_with(part);
    if (is_there) text.remove_prefix(part.size());
    return is_there;
  };
  if (starts_latex_table(text)) return true;
  if (skip("{\n  \"format_version\": ")) {
    text.remove_prefix(std::min(text.size(), text.find_first_not_of("0123456789")));
    return skip(",\n  \"runs\": [\n    {\n") &&
           text.find("\n      \"continuity\": ") != std::string_view::npos;
  }
  for (const char* title : {"method,", "functional,", "flux,", "lifting,", "projection,"}) skip(title);
  return skip("basis,degree,continuity,");
}

std::string summary_ending(const std::string& path) {
  for (const char* ending : {".csv", ".tex"}) {
    if (lower_case(path).ends_with(ending)) return ending;
  }
  return ".json";
}

void write_summary(const Communicator& communicator, const std::string& path, const std::vector<Run>& runs,
                   const Table& table) {
  PendingFile file(communicator, path);
  const std::string ending = summary_ending(path);
  file.write(ending == ".tex"   ? latex_table(table.cells(runs))
             : ending == ".csv" ? summary_csv(runs)
                                : summary_json(runs));
  communicator.on_first_rank([&] { claim_summary(path); });
  file.commit();
}

}  // namespace lsfem::detail
