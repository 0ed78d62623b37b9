#include "expression/data_table.hpp"

#include <numeric>
#include <set>
#include <unordered_map>

#include "base/csv.hpp"
#include "base/error.hpp"
#include "base/read_file.hpp"
#include "base/text.hpp"
#include "base/unicode.hpp"
#include "expression/tabulated.hpp"

namespace lsfem::detail {
namespace {

/// Each is a test in the expression, and costs its evaluation.
constexpr int most_table_jumps = 200;
/// Differences of numbers are squared and cubed.
constexpr double largest_table_number = 1e100;

/// Of the widest gap between the lines of a grid over the narrowest. Beyond it, splines swing.
constexpr double most_even_gaps = 4;

struct TableRow {
  Point at;
  double value;
  int line;
};

std::vector<TableRow> rows_of(const NumberTable& table) {
  constexpr int most_columns = 4;
  if (table.columns < 2 || table.columns > most_columns)
    throw input_error(
        "a table has one to three columns of arguments and then one of values, but line {} has {} number{}",
        table.lines[0], table.columns, table.columns == 1 ? "" : "s");
  std::vector<TableRow> rows;
  for (std::size_t first = 0; const int line : table.lines) {
    const auto numbers =
        std::span(table.numbers).subspan(std::exchange(first, first + table.columns), table.columns);
    if (std::ranges::any_of(numbers, [](double number) { return std::abs(number) > largest_table_number; }))
      throw input_error("line {} has a number beyond {:g}; remove the rows that mark missing data", line,
                        largest_table_number);
    std::copy(numbers.begin(), numbers.end() - 1,
              rows.emplace_back(TableRow{{}, numbers.back(), line}).at.begin());
  }
  return rows;
}

/// If the points fill a grid, each coordinate with uneven lines is replaced by the number of its line.
/// Returns those maps.
std::array<std::shared_ptr<Tabulated>, 3> even_out_grid(std::vector<Point>& points, int dimension) {
  std::array<std::vector<double>, 3> lines;
  double nodes = 1;
  for (int d = 0; d < dimension; ++d) {
    for (const Point& point : points) lines[d].push_back(point[d]);
    std::ranges::sort(lines[d]);
    lines[d].erase(std::unique(lines[d].begin(), lines[d].end()), lines[d].end());
    nodes *= count(lines[d]);
  }
  std::array<std::shared_ptr<Tabulated>, 3> maps;
  for (int d = 0; d < dimension && dimension > 1 && nodes == count(points); ++d) {
    Interval gaps = empty_interval;
    for (int k = 1; k < count(lines[d]); ++k) gaps.take_in(lines[d][k] - lines[d][k - 1]);
    if (gaps.upper <= most_even_gaps * gaps.lower) continue;
    std::vector<double> numbers(lines[d].size());
    std::iota(numbers.begin(), numbers.end(), 0);
    maps[d] = make_polyline(lines[d], numbers);
    for (Point& point : points) point[d] = (*maps[d])({point[d]});
  }
  return maps;
}

/// Not zero where `table` is evaluated beyond its data, on the branches that count.
Expression reads_beyond(const std::vector<Expression>& nodes, const std::shared_ptr<const Tabulated>& table) {
  std::unordered_map<const void*, Expression> tests;
  for (const Expression& node : nodes) {
    std::array<Expression, 3> parts;
    for (int k = 0; k < arity(node.operation()); ++k) parts[k] = tests[node.argument(k).identity()];
    Expression& test = tests[node.identity()];
    test = parts[0] + (node.operation() == Operation::select ? select(node.argument(0), parts[1], parts[2])
                                                             : parts[1] + parts[2]);
    if (node.table() == table)
      test += Expression::look_up(table->outside(), {node.argument(0), node.argument(1), node.argument(2)});
  }
  return tests[nodes.back().identity()];
}

}  // namespace

DataTable::DataTable(const std::string& name, const std::string& bytes) {
  const NumberTable table = parse_csv(plain_characters(decode_text(bytes)));
  std::vector<TableRow> rows = rows_of(table);
  arguments_ = table.columns - 1;
  const auto is_named = [&](const std::string& title) {
    return lower_case(title.substr(0, title.find_first_of(" [("))) == lower_case(name);
  };
  if (count(table.header) == table.columns && std::ranges::any_of(table.header, is_named) &&
      !is_named(table.header.back()))
    throw input_error(
        "the last column is the value, but the header has {} in another; move it, or name the table "
        "otherwise",
        name);
  const bool may_jump = arguments_ == 1 && std::ranges::is_sorted(rows, {}, &TableRow::at);
  std::ranges::stable_sort(rows, {}, &TableRow::at);
  std::vector<Point> points;
  std::vector<double> values;
  std::array<Interval, 3> box = {empty_interval, empty_interval, empty_interval};
  double jumped = 0;
  for (int k = 0; k < count(rows); ++k) {
    const TableRow& row = rows[k];
    for (int d = 0; d < arguments_; ++d) box[d].take_in(row.at[d]);
    if (k == 0 || row.at != rows[k - 1].at) {
      points.push_back(row.at);
      values.push_back(row.value - jumped);
    } else if (row.value != rows[k - 1].value) {
      if (!may_jump || (!jumps_.empty() && jumps_.back().first == row.at[0]))
        throw input_error("lines {} and {} give different values at {}{}", rows[k - 1].line, row.line,
                          format_point(row.at, arguments_),
                          arguments_ == 1 ? "; a jump is two such rows in a table that ascends" : "");
      jumped += jumps_.emplace_back(row.at[0], row.value - rows[k - 1].value).second;
    }
  }
  if (count(points) <= arguments_)
    throw input_error("a table of {} columns needs at least as many different rows, but has {}",
                      table.columns, points.size());
  if (count(jumps_) > most_table_jumps)
    throw input_error("the table has more than {} jumps; give each a short ramp instead", most_table_jumps);
  std::vector<std::string> ranges(arguments_);
  for (int d = 0; d < arguments_; ++d)
    ranges[d] = fmt::format("[{}, {}]", format_coordinate(box[d].lower), format_coordinate(box[d].upper));
  description_ = fmt::format("{} rows on {}, {}", rows.size(), join(ranges, " x "),
                             arguments_ == 1 ? "piecewise linear" : "by radial basis functions");
  std::vector<double> knots(arguments_ == 1 ? points.size() : 0);
  for (int k = 0; k < count(knots); ++k) knots[k] = points[k][0];
  const auto maps = even_out_grid(points, arguments_);
  const std::shared_ptr<Tabulated> function =
      arguments_ == 1 ? make_polyline(knots, values)
                      : make_radial_basis(std::move(points), std::move(values), arguments_);
  function->outside_message = fmt::format(
      arguments_ == 1 ? fmt::runtime("the table {} is read beyond its range {}, and taken as constant there")
                      : fmt::runtime("the table {} is read far from its points, which lie in {}, or where it "
                                     "swings beyond their values; it is a guess there"),
      name, join(ranges, " x "));
  continuous_part_ = function;
  for (int d = 0; d < arguments_; ++d) {
    if (maps[d]) maps[d]->outside_message = function->outside_message;
    line_numbers_[d] = maps[d];
  }
}

DataTable DataTable::read(const Communicator& communicator, const std::string& name,
                          const std::string& path) {
  std::string bytes;
  communicator.agree([&] { bytes = read_file(path, largest_table_file); });
  return {name, bytes};
}

Expression DataTable::operator()(std::vector<Expression> at) const {
  if (count(at) != arguments_)
    throw input_error("the table has {} columns, and so takes {} argument{}, not {}", arguments_ + 1,
                      arguments_, arguments_ == 1 ? "" : "s", at.size());
  at.resize(3);
  for (int d = 0; d < arguments_; ++d) {
    if (line_numbers_[d]) at[d] = Expression::look_up(line_numbers_[d], {at[d]});
  }
  Expression sum = Expression::look_up(continuous_part_, {at[0], at[1], at[2]});
  for (const auto& [place, height] : jumps_) sum += select(less(at[0], place), 0, height);
  return sum;
}

std::map<std::string, Expression> reads_beyond_tables(const Expression& datum) {
  std::map<std::string, Expression> tests;
  std::set<const Tabulated*> seen;
  const std::vector<Expression> nodes = nodes_of(datum);
  for (const Expression& node : nodes) {
    const std::shared_ptr<const Tabulated> table = node.table();
    if (table && !table->outside_message.empty() && seen.insert(table.get()).second)
      tests[table->outside_message] += reads_beyond(nodes, table);
  }
  return tests;
}

}  // namespace lsfem::detail
