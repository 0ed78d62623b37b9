#include "cli/inputs.hpp"

#include "base/error.hpp"
#include "base/text.hpp"

namespace lsfem::detail {

Inputs::Inputs(const Options& options, const Communicator& communicator) : Options(options) {
  scope_.has_time = has("time_end");
  if (const auto list = text("param"))
    scope_.constants = in_context("-param", [&] { return parse_constants(*list); });
  if (is_transient() && scope_.constants.contains("t"))
    throw input_error("-param: t is the time in a run with -time_end; give the constant another name");

  if (has("table")) throw input_error("-table needs a name, as in -table_k k.csv for the function k(...)");
  for (const std::string& name : suffixes("table")) {
    const std::string path = values().at("table_" + name);
    scope_.tables.emplace(lower_case(name), in_context(fmt::format("-table_{} {}", name, path), [&] {
                            check_function_name(name);
                            return DataTable::read(communicator, name, path);
                          }));
  }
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
