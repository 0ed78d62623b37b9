#include "base/csv.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <map>

#include "base/error.hpp"
#include "base/text.hpp"

namespace lsfem::detail {
namespace {

using Cells = std::vector<std::string_view>;

constexpr std::string_view digits = "0123456789";

/// Without the quotes, and without empty cells at either end. A space stands for any run of spaces.
Cells cells_of(std::string_view line, char separator) {
  Cells cells;
  bool is_quoted = false;
  for (std::size_t begin = 0, k = 0; k <= line.size(); ++k) {
    if (k < line.size() && line[k] == '"') is_quoted = !is_quoted;
    if (k < line.size() && (is_quoted || line[k] != separator)) continue;
    std::string_view cell = trim(line.substr(begin, k - begin));
    if (cell.size() >= 2 && cell[0] == '"' && cell.back() == '"')
      cell = trim(cell.substr(1, cell.size() - 2));
    if (!cell.empty() || (separator != ' ' && !cells.empty())) cells.push_back(cell);
    begin = k + 1;
  }
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

/// With either decimal mark, and with Fortran's exponent too.
std::optional<double> number_in(std::string_view cell) {
  std::string text(cell.substr(cell.starts_with('+') ? 1 : 0));
  for (char& c : text) c = c == ',' ? '.' : c == 'D' || c == 'd' ? 'e' : c;
  double value = 0;
  const auto [end, fault] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (fault != std::errc() || end != text.data() + text.size() || !std::isfinite(value)) return std::nullopt;
  return value;
}

bool is_number(std::string_view cell) { return number_in(cell).has_value(); }

/// As 1,250 is.
bool may_be_thousands(std::string_view cell) {
  cell.remove_prefix(std::min(cell.find_first_of(digits), cell.size()));
  const std::size_t mark = cell.find_first_not_of(digits);
  return mark <= 3 && cell[0] != '0' && cell.size() == mark + 4 &&
         cell.find_first_not_of(digits, mark + 1) == std::string_view::npos;
}

/// A spreadsheet's error, such as #DIV/0! or #N/A, starts no comment.
bool is_comment(std::string_view line) {
  const std::size_t end = line.find_first_not_of("ABCDEFGHIJKLMNOPQRSTUVWXYZ/0", 1);
  const bool is_error =
      line.starts_with("#N/A") || (end > 1 && end < line.size() && (line[end] == '!' || line[end] == '?'));
  return line.starts_with('#') && !is_error;
}

std::vector<std::string_view> lines_of(std::string_view text) {
  std::vector<std::string_view> lines;
  while (!text.empty()) {
    const auto end = static_cast<std::size_t>(
        std::ranges::find_if(text, [](char c) { return c == '\n' || c == '\r'; }) - text.begin());
    lines.push_back(is_comment(trim(text.substr(0, end))) ? "" : text.substr(0, end));
    text.remove_prefix(std::min(text.size(), end + (text.substr(end).starts_with("\r\n") ? 2 : 1)));
  }
  return lines;
}

/// That which makes numbers of the last line of numbers.
char find_separator(const std::vector<std::string_view>& lines) {
  for (auto line = lines.rbegin(); line != lines.rend(); ++line) {
    for (const char separator : {';', '\t', ',', ' '}) {
      Cells cells = cells_of(*line, separator);
      std::erase(cells, "");
      if (cells.size() > 1 && std::ranges::all_of(cells, is_number)) return separator;
    }
  }
  throw input_error(
      "no line has two or more numbers and nothing else; remove any columns of text, and units or separators "
      "of thousands from the numbers");
}

/// Whether the points and commas in numbers are decimal marks beyond doubt.
class DecimalMarks {
 public:
  void note(std::string_view cell, int line, int column) {
    const std::size_t place = cell.find_first_of(".,");
    Column& own = columns_[column];
    own.has_hundreds |= cell.size() == 3 && cell.find_first_not_of(digits) == std::string_view::npos;
    if (place == std::string_view::npos) return;
    if (cell[place] == ',') own.comma = {cell, line, own.comma.is_sure || !may_be_thousands(cell)};
    Mark& mark = cell[place] == '.' ? point_ : comma_;
    mark = {cell, line, mark.is_sure || !may_be_thousands(cell)};
  }

  /// The separator shows which mark is usual: the comma goes with the semicolon.
  void refuse_doubt(char separator) const {
    const Mark& usual = separator == ';' ? comma_ : point_;
    const Mark& other = separator == ';' ? point_ : comma_;
    Mark doubtful = other.is_sure ? usual : other;   // two sure marks are both decimal
    for (const auto& [number, column] : columns_) {  // 750 and then 1,000, whatever the other columns have
      if (column.has_hundreds && column.comma.line > 0 && !column.comma.is_sure) doubtful = column.comma;
    }
    if (doubtful.line > 0 && !doubtful.is_sure)
      throw input_error(
          "line {}: the mark in {} may be a decimal one or separate thousands; save the table with commas "
          "between the numbers, decimal points, and no other mark",
          doubtful.line, doubtful.cell);
  }

 private:
  struct Mark {
    std::string_view cell;
    int line = 0;
    bool is_sure = false;
  };

  struct Column {
    Mark comma;
    bool has_hundreds = false;
  };

  std::map<int, Column> columns_;
  Mark point_;
  Mark comma_;
};

/// A line above the rows is a title or header, unless all but its first cell are numbers.
bool is_heading(const Cells& cells) {
  return !is_number(cells[0]) &&
         (cells.size() == 1 || !std::all_of(cells.begin() + 1, cells.end(), is_number));
}

/// Of the rows from `first` on, by one column: ascending or descending.
bool is_in_order(const NumberTable& table, int column, int first) {
  bool rises = false;
  bool falls = false;
  for (std::size_t k = (first + 1) * table.columns + column; k < table.numbers.size(); k += table.columns) {
    rises |= table.numbers[k] > table.numbers[k - table.columns];
    falls |= table.numbers[k] < table.numbers[k - table.columns];
  }
  return !(rises && falls);
}

/// Many programs write the numbers of rows and columns, or of a grid's lines, above a table. Read as data,
/// such a line would be sorted in among the rows. The last column is the value, and has no order.
void refuse_line_of_counts(const NumberTable& table) {
  const int arguments = table.columns - 1;
  const int others = count(table.lines) - 1;
  bool breaks_an_order = false;
  bool has_an_order = false;
  bool may_count = true;
  double product = 1;
  for (int column = 0; column < arguments; ++column) {
    breaks_an_order |= is_in_order(table, column, 1);
    has_an_order |= is_in_order(table, column, 0);
    const double number = table.numbers[column];
    may_count &= number >= 1 && number == std::floor(number);
    product *= number;
  }
  // Any two rows are in order, and so by chance is a column of a few scattered points.
  const bool is_order_telling = arguments == 1 && others > 2;
  // A table of one argument may well start at its number of rows, so its values or columns must be counted
  // too.
  const bool counts_a_curve =
      is_order_telling && table.numbers[0] == others && (table.numbers[1] == 1 || table.numbers[1] == 2);
  const bool counts_the_rows =
      counts_a_curve || (arguments > 1 && may_count && (product == others || table.numbers[0] == others));
  const bool is_out_of_order = breaks_an_order && !has_an_order && (is_order_telling || may_count);
  if (counts_the_rows || is_out_of_order)
    throw input_error(
        "line {} {}, and so looks like a line of counts; if it is one, put # before it, and if it is data, "
        "move it {}",
        table.lines[0], counts_the_rows ? "gives the number of the other rows" : "alone is out of order",
        counts_the_rows ? "to the end" : "to its place among the rows");
}

}  // namespace

NumberTable parse_csv(std::string_view text) {
  const std::vector<std::string_view> lines = lines_of(text);
  const char separator = find_separator(lines);
  const auto header_follows = [&](int line) {
    for (; line < count(lines); ++line) {
      if (const Cells cells = cells_of(lines[line], separator); !cells.empty()) return !is_number(cells[0]);
    }
    return false;
  };
  NumberTable table;
  DecimalMarks marks;
  Cells first;
  for (int line = 1; line <= count(lines); ++line) {
    const Cells cells = cells_of(lines[line - 1], separator);
    if (cells.empty()) continue;
    if (first.empty() && (is_heading(cells) || (!is_number(cells[0]) && header_follows(line)))) {
      table.header.assign(cells.begin(), cells.end());
      continue;
    }
    if (first.empty()) first = cells;
    if (cells.size() != first.size())
      throw input_error("the count of cells is {} in line {}, but {} in line {}{}", first.size(),
                        table.lines[0], cells.size(), line,
                        separator == ','
                            ? "; none may be empty, and decimal commas need semicolons between the numbers"
                            : "");
    for (int k = 0; k < count(cells); ++k) {
      if (cells[k].empty() && first[k].empty()) continue;
      const std::optional<double> number = number_in(cells[k]);
      if (cells[k].empty() || first[k].empty())
        throw input_error("line {}: a cell is empty", cells[k].empty() ? line : table.lines[0]);
      if (!number) throw input_error("line {}: \"{}\" is no finite number", line, excerpt(cells[k]));
      table.numbers.push_back(*number);
      marks.note(cells[k], line, k);
    }
    table.lines.push_back(line);
  }
  table.columns = count(table.numbers) / count(table.lines);
  marks.refuse_doubt(separator);
  refuse_line_of_counts(table);
  return table;
}

}  // namespace lsfem::detail
