// Parses the formulas that users give for coefficients and data, such as "exp(x)*sin(pi*y)", and the
// constants of -param, by recursive descent.
#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "expression/data_table.hpp"

namespace lsfem::detail {

/// What the names in an expression may stand for, besides functions, `pi` and `e`.
struct Scope {
  int dimension = 0;  // the coordinates that exist
  bool has_unknown = false;
  std::map<std::string, double> constants = {};
  bool has_time = false;
  std::map<std::string, DataTable> tables = {};   // by their names in small letters
  int codimension = 0;                            // of the domain
  std::map<std::string, Expression> fields = {};  // of earlier results
};

// Far above what is written by hand, and small enough for the stack, since graphs are walked by recursion.
inline constexpr int longest_expression = 100000;  // characters
inline constexpr int deepest_nesting = 200;        // parentheses, signs and powers
inline constexpr int longest_chain = 2000;         // operations that each wait for the one before
inline constexpr int most_constants = 1000;

/// Throws an input error that gives the cause and its place.
Expression parse_expression(std::string_view text, const Scope& scope);

/// Refuses a name that a function cannot have, or that one has already.
void check_function_name(const std::string& name);

/// Refuses a name that a constant or a field cannot have.
void check_value_name(const std::string& name);

/// Splits at the outermost commas.
std::vector<Expression> parse_list(std::string_view text, const Scope& scope);

/// A list of finite numbers, each of which may be an expression of the constants.
std::vector<double> parse_numbers(std::string_view text, const std::map<std::string, double>& constants);

/// Reads "a=1,b=2*a". The `preset` constants keep their values, whether or not the text has them.
std::map<std::string, double> parse_constants(std::string_view text,
                                              const std::map<std::string, double>& preset = {});

/// Whether a text holds one of these names as a whole word.
bool mentions(std::string_view text, const std::vector<std::string>& names);

}  // namespace lsfem::detail
