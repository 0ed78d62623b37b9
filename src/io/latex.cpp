#include "io/latex.hpp"

#include <fmt/format.h>

#include <map>

#include "base/text.hpp"

namespace lsfem::detail {
namespace {

/// Part of the file format: it tells our tables from those of others.
constexpr std::string_view latex_mark =
    "% A summary of lsfem. Remove this line, and no run will replace the file.\n";

/// Text that LaTeX prints as it is: without commands, ligatures or line breaks.
std::string latex_text(std::string_view text) {
  static const std::map<char, std::string_view> named = {
      {'\\', "textbackslash"}, {'^', "textasciicircum"}, {'~', "textasciitilde"}, {'<', "textless"},
      {'>', "textgreater"},    {'|', "textbar"},         {'`', "textasciigrave"}, {'\'', "textquotesingle"}};
  std::string escaped;
  for (const char c : text) {
    if (named.contains(c)) {
      escaped += fmt::format("\\{}{{}}", named.at(c));
    } else if (c == '"') {
      escaped += "\\texttt{\\char34}";  // the default font has no straight double quote
    } else if (std::string_view("#$%&_{}").find(c) != std::string_view::npos) {
      escaped += {'\\', c};
    } else {
      if ((c == '-' || c == ',') && escaped.ends_with(c)) escaped += "{}";
      escaped += std::iscntrl(static_cast<unsigned char>(c)) != 0 ? ' ' : c;
    }
  }
  return escaped;
}

std::string latex_value(const std::string& cell) {
  if (cell == "-") return "--";
  if (cell.find_first_not_of("0123456789.e+-") != std::string::npos) return latex_text(cell);
  const std::size_t letter = cell.find('e');
  if (letter == std::string::npos) return "$" + cell + "$";
  return fmt::format("${} \\times 10^{{{}}}$", cell.substr(0, letter), std::stoi(cell.substr(letter + 1)));
}

}  // namespace

std::string latex_table(const std::vector<std::vector<std::string>>& rows) {
  std::string text =
      fmt::format("{}\\begin{{tabular}}{{{}}}\n\\hline\n", latex_mark, std::string(rows[0].size(), 'r'));
  for (const std::vector<std::string>& row : rows) {
    const bool has_titles = &row == rows.data();
    std::vector<std::string> cells = row;
    for (std::string& cell : cells) cell = has_titles ? latex_text(cell) : latex_value(cell);
    text += join(cells, " & ") + (has_titles ? " \\\\\n\\hline\n" : " \\\\\n");
  }
  return text + "\\hline\n\\end{tabular}\n";
}

bool starts_latex_table(std::string_view text) { return text.starts_with(latex_mark); }

}  // namespace lsfem::detail
