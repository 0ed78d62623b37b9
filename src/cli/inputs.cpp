#include "cli/inputs.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/text.hpp"
#include "expression/cell_data.hpp"
#include "io/stored_field.hpp"

namespace lsfem::detail {
namespace {

/// Reads "a=1,5,6.8", in which an item may be a range, first:last:step.
std::pair<std::string, std::vector<double>> parse_sweep(const std::string& text) {
  const std::size_t equals = text.find('=');
  if (equals == std::string::npos || text.find('=', equals + 1) != std::string::npos)
    throw input_error("it takes one constant and its values, as in a=1,5,6.8");
  const std::string name = parse_constants(text.substr(0, equals) + "=0").begin()->first;
  std::vector<double> values;
  for (const std::string& item :
       split_list(without_brackets(trim(std::string_view(text).substr(equals + 1))))) {
    std::vector<double> range;
    for (const std::string& part : split_list(item, ':')) range.push_back(parse_numbers(part, {}).at(0));
    const double step = range.size() == 3 ? range[2] : 1;
    const double steps = range.size() > 1 ? (range[1] - range[0]) / step : 0;
    if (range.empty() || range.size() > 3 || !(steps >= 0) || steps + count(values) > most_runs)
      throw input_error("\"{}\" is neither a number, nor a range first:last:step of at most {} values",
                        excerpt(item), most_runs);
    constexpr double rounding = 1e-6;           // of a step
    for (int k = 0; k < steps + rounding; ++k)  // 0.3, and not 0.30000000000000004
      values.push_back(k == 0 ? range[0] : std::stod(fmt::format("{:.15g}", range[0] + k * step)));
  }
  if (values.empty()) throw input_error("it lists no value");
  return {name, values};
}

}  // namespace

void Inputs::read_constants() {
  const auto list = text("param");
  scope_.constants = list ? in_context("-param", [&] { return parse_constants(*list, preset_); }) : preset_;
}

Inputs Inputs::with_constant(const std::string& name, double value) const {
  Inputs other = *this;
  other.preset_[name] = value;
  other.read_constants();
  return other;
}

std::optional<std::string> Inputs::changing_with(const std::string& constant,
                                                 const std::vector<std::string>& options) const {
  std::vector<std::string> names = {constant};
  for (const std::string& item :
       has("param") ? split_list(values().at("param")) : std::vector<std::string>()) {
    const std::size_t equals = item.find('=');
    if (mentions(item.substr(equals + 1), names))
      names.emplace_back(trim(std::string_view(item).substr(0, equals)));
  }
  for (const auto& [option, value] : values()) {
    const auto is_it = [&own = option](const std::string& name) {
      return own == name || (name.ends_with('_') && own.starts_with(name));
    };
    // The constant t chooses among the times of a stored series.
    if (std::ranges::any_of(options, is_it) &&
        (option.starts_with("field_") ? mentions("t", names) : mentions(value, names)))
      return "-" + option;
  }
  return std::nullopt;
}

Inputs::Inputs(const Options& options, const Communicator& communicator,
               std::map<std::string, Expression> data)
    : Options(options), data_(std::move(data)) {
  scope_.has_time = has("time_end");
  if (const auto list = text("sweep")) {
    sweep_ = in_context("-sweep", [&] { return parse_sweep(*list); });
    preset_[sweep_.first] = sweep_.second[0];
  }
  read_constants();
  if (is_transient() && scope_.constants.contains("t"))
    throw input_error("-{}: t is the time in a run with -time_end; give the constant another name",
                      preset_.contains("t") ? "sweep" : "param");

  if (has("table")) throw input_error("-table needs a name, as in -table_k k.csv for the function k(...)");
  for (const std::string& name : suffixes("table")) {
    const std::string path = values().at("table_" + name);
    scope_.tables.emplace(lower_case(name), in_context(fmt::format("-table_{} {}", name, path), [&] {
                            check_function_name(name);
                            return DataTable::read(communicator, name, path);
                          }));
  }
}

void Inputs::read_fields(const Communicator& communicator) {
  scope_.fields.clear();
  field_lines_.clear();
  for (const auto& [name, value] : data_) {
    check_value_name(name);
    if (scope_.constants.contains(name) || (name == "t" && is_transient()))
      throw input_error("{} is a constant or the time already; give the field another name", name);
    scope_.fields.emplace(name, value);
    field_lines_.push_back(name + ": from a solution");
  }
  if (has("field")) throw input_error("-field needs a name, as in -field_T heat.h5 for the value T");
  for (const std::string& name : suffixes("field")) {
    const std::string text = values().at("field_" + name);
    const auto [path, field] = file_and_field(text);
    FieldRequest request = {path, field, fmt::format("-field_{} {}", name, text), is_transient()};
    if (scope_.constants.contains("t")) request.time = scope_.constants.at("t");
    in_context(request.origin, [&] {
      if (request.path.empty()) throw input_error("it needs the file of an earlier -output");
      const StoredField stored = read_stored_field(communicator, request);
      std::vector<std::string> names;
      for (const Expression& component : stored.components) {
        const std::string& own =
            names.emplace_back(stored.is_vector ? name + "_" + "xyz"[names.size()] : name);
        check_value_name(own);
        if (own == "t" && is_transient())
          throw input_error("t is the time in a run with -time_end; give the field another name");
        if (scope_.constants.contains(own) || !scope_.fields.emplace(own, component).second)
          throw input_error("{} is a constant or another field already; choose another name", own);
      }
      field_lines_.push_back(fmt::format("{}: {}", join(names, ", "), stored.description));
    });
  }
}

std::vector<std::shared_ptr<const CellData>> Inputs::cell_data() const {
  std::vector<std::shared_ptr<const CellData>> all;
  for (const auto& [name, value] : scope_.fields) {
    const auto own = cell_data_in(value);
    all.insert(all.end(), own.begin(), data_.contains(name) ? own.end() : own.begin() + 1);
  }
  return all;
}

std::map<std::string, std::string> Inputs::field_paths() const {
  std::map<std::string, std::string> paths;
  for (const std::string& name : suffixes("field"))
    paths["-field_" + name] = file_and_field(values().at("field_" + name)).first;
  return paths;
}

Inputs Inputs::with(const Options& options) const {
  Inputs other = *this;
  static_cast<Options&>(other) = options;
  return other;
}

std::vector<std::string> Inputs::table_lines() const {
  std::vector<std::string> lines;
  lines.reserve(scope_.tables.size());
  for (const auto& [name, table] : scope_.tables)
    lines.push_back(fmt::format("{}: {}", name, table.description()));
  return lines;
}

Expression Inputs::parse(const std::string& name, const std::string& part, int dimension, bool with_u) const {
  Scope scope = scope_;
  scope.dimension = dimension;
  if (dimension == 0) scope.fields.clear();
  scope.has_unknown = with_u;
  return in_context("-" + name, [&] { return parse_expression(part, scope); });
}

std::vector<Expression> Inputs::expressions(const std::string& name, int size, int dimension,
                                            bool with_u) const {
  if (size == 1) return {expression(name, dimension, with_u)};
  std::vector<Expression> list;
  for (const std::string& item : split_list(without_brackets(text(name).value_or(""))))
    list.push_back(parse(name, item, dimension, with_u));
  if (count(list) != size)
    throw input_error("-{} needs {} values with commas between them, but has {}", name, size, list.size());
  return list;
}

std::vector<double> Inputs::numbers(const std::string& name, const std::string& part) const {
  return in_context("-" + name, [&] { return parse_numbers(without_brackets(part), scope_.constants); });
}

double Inputs::positive_number(const std::string& name, double fallback) const {
  const auto value = text(name);
  if (!value) return fallback;
  const std::vector<double> list = numbers(name, *value);
  if (list.size() != 1 || list[0] <= 0)
    throw input_error("-{} must be one positive number, not \"{}\"", name, excerpt(*value));
  return list[0];
}

}  // namespace lsfem::detail
