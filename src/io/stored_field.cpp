#include "io/stored_field.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/text.hpp"
#include "expression/symbols.hpp"
#include "io/series.hpp"

namespace lsfem::detail {
namespace {

/// It has no divergence on any cell, so what it carries is conserved. The continuous velocity is not so.
constexpr const char* flux_of_a_flow = "volume_flux";

std::string chosen_field(const std::vector<std::string>& names, const std::string& wanted) {
  if (wanted.empty()) return std::ranges::count(names, flux_of_a_flow) > 0 ? flux_of_a_flow : names[0];
  if (std::ranges::count(names, wanted) > 0) return wanted;
  if (std::ranges::count(names, wanted + "_x") > 0)
    throw input_error("{0} is a tensor; name one of its rows, such as {0}_x", wanted);
  throw input_error("it has no field '{}', but {}", excerpt(wanted), join(names, ", "));
}

/// The fields at these times of a series. Those on the same cells share their mesh.
std::vector<CellField> read_series(const Communicator& communicator, const std::string& path,
                                   const std::string& name, const std::vector<double>& times) {
  std::vector<CellField> fields;
  for (const double time : times) {
    const std::string file = find_start(communicator, path, time).path;
    CellField field = in_context(file, [&] { return read_cell_field(communicator, file, name); });
    if (!fields.empty()) {
      const CellField& last = fields.back();
      if (field.components != last.components || kind_of(*field.mesh) != kind_of(*last.mesh))
        throw input_error("{} differs in its dimension from the time before", file);
      if (!communicator.any(field.mesh->nodes != last.mesh->nodes ||
                            field.mesh->weights != last.mesh->weights))
        field.mesh = last.mesh;
    }
    fields.push_back(std::move(field));
  }
  return fields;
}

/// The one or two stored times that give the value at `time`.
std::vector<double> times_around(const std::vector<double>& times, double time) {
  const auto next = std::ranges::lower_bound(times, time);
  if (next != times.end() && *next == time) return {time};
  if (next == times.begin() || next == times.end())
    throw input_error("it has the times from {:.7g} to {:.7g}, but is needed at t = {:.7g}", times.front(),
                      times.back(), time);
  return {*(next - 1), *next};
}

}  // namespace

StoredField read_stored_field(const Communicator& communicator, const FieldRequest& request) {
  const std::string& path = request.path;
  const std::string name = chosen_field(read_field_names(communicator, path), request.name);
  StoredField stored = {{}, false, fmt::format("{} of {}", name, path)};
  const StoredTimes series = read_times(communicator, path);
  std::vector<double> times = series.times;
  if (series.folder.empty() || time_index(path) == count(times) - 1) {
    CellField field = read_cell_field(communicator, path, name);
    stored.is_vector = field.is_vector;
    stored.components = as_data(std::move(field), request.origin);
    if (!times.empty()) stored.description += fmt::format(", at t = {:.7g}", times.back());
    return stored;
  }
  if (std::ranges::adjacent_find(times, std::not_fn(std::less())) != times.end())
    throw input_error("its /times are damaged");
  const double time = request.time.value_or(times.back());
  if (!request.follows_time) times = times_around(times, time);
  std::vector<CellField> fields = read_series(communicator, path, name, times);
  stored.is_vector = fields[0].is_vector;
  stored.components = as_data(std::move(fields), times, request.origin);
  if (request.follows_time) {
    stored.description += fmt::format(", at {} time{} from {:.7g} to {:.7g}", times.size(),
                                      times.size() == 1 ? "" : "s", times.front(), times.back());
    return stored;
  }
  for (Expression& component : stored.components) component = at_time(component, time);
  stored.description += fmt::format(", at t = {:.7g}", time);
  return stored;
}

}  // namespace lsfem::detail
