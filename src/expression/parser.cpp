#include "expression/parser.hpp"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <numbers>
#include <set>

#include "base/error.hpp"
#include "base/nearest_word.hpp"
#include "base/text.hpp"
#include "base/unicode.hpp"
#include "expression/symbols.hpp"

namespace lsfem::detail {
namespace {

using Arguments = std::vector<Expression>;

struct Function {
  int arguments;  // 0: two or more
  std::function<Expression(const Arguments&)> make;
};

Function primitive(Operation operation) {
  return {arity(operation), [operation](Arguments a) {
            a.resize(3);
            return Expression::make(operation, a[0], a[1], a[2]);
          }};
}

Function repeated(Operation operation) {
  return {0, [operation](const Arguments& a) {
            Expression result = a[0];
            for (int k = 1; k < count(a) && result.depth() <= longest_chain; ++k) {
              result = Expression::make(operation, result, a[k]);
            }
            return result;
          }};
}

Function reciprocal(Operation operation) {
  return {1, [operation](const Arguments& a) { return 1 / Expression::make(operation, a[0]); }};
}

std::map<std::string, Function> make_functions() {
  using enum Operation;
  std::map<std::string, Function> table = {
      {"ln", primitive(log)},
      {"atan2", primitive(atan2)},
      {"if", primitive(select)},
      {"sec", reciprocal(cos)},
      {"csc", reciprocal(sin)},
      {"cot", reciprocal(tan)},
      {"sech", reciprocal(cosh)},
      {"csch", reciprocal(sinh)},
      {"coth", reciprocal(tanh)},
      {"min", repeated(min)},
      {"max", repeated(max)},
      {"mod", {2, [](const Arguments& a) { return mod(a[0], a[1]); }}},
      {"pow", {2, [](const Arguments& a) { return pow(a[0], a[1]); }}},
      {"log10", {1, [](const Arguments& a) { return detail::log(a[0]) / std::numbers::ln10; }}}};
  for (int k = 0; k < count(function_names); ++k)
    table[function_names[k]] = primitive(static_cast<Operation>(static_cast<int>(abs) + k));
  return table;
}

const std::map<std::string, Function>& functions() {
  static const std::map<std::string, Function> table = make_functions();
  return table;
}

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool starts_name(char c) { return std::isalpha(static_cast<unsigned char>(c)) != 0 || c == '_'; }
bool continues_name(char c) { return starts_name(c) || is_digit(c); }

/// Recursive descent, from the weakest binding: || && comparisons +- */ signs ^.
class Parser {
 public:
  Parser(std::string_view text, const Scope& scope) : text_(plain_characters(text)), scope_(scope) {}

  Expression parse() {
    if (count(text_) > longest_expression) fail(fmt::format("more than {} characters", longest_expression));
    Expression result = disjunction();
    if (peek() == '\0' && position_ == text_.size()) return result;
    if (peek() == ',') fail("a comma where one value is wanted; the decimal mark is a point");
    if (peek() == '=') fail("'=' is no operator; compare with '=='");
    if (continues_name(peek()) || peek() == '(') fail("an operator is missing; write products with '*'");
    fail(peek() == ')' ? "')' has no '('" : "this character has no meaning here");
  }

 private:
  [[noreturn]] void fail(const std::string& cause) const {
    throw input_error("cannot read \"{}\" at character {}: {}", excerpt(text_), position_ + 1, cause);
  }

  char peek() {
    while (std::isspace(static_cast<unsigned char>(text_[position_])) != 0) ++position_;
    return text_[position_];
  }

  bool accept(std::string_view token) {
    peek();
    if (text_.compare(position_, token.size(), token) != 0) return false;
    position_ += token.size();
    return true;
  }

  Expression limited(Expression expression) const {
    if (expression.depth() > longest_chain)
      fail(fmt::format("more than {} operations in a row", longest_chain));
    return expression;
  }

  Expression disjunction() {
    Expression result = conjunction();
    while (accept("||")) result = limited(select(result, 1, select(conjunction(), 1, 0)));
    return result;
  }

  Expression conjunction() {
    Expression result = comparison();
    while (accept("&&")) result = limited(select(result, select(comparison(), 1, 0), 0));
    return result;
  }

  std::optional<Expression> compared_with(const Expression& left) {
    if (accept("<=")) return Expression::make(Operation::less_equal, left, sum());
    if (accept(">=")) return Expression::make(Operation::less_equal, sum(), left);
    if (accept("==")) return equal(left, sum());
    if (accept("!=")) return 1 - equal(left, sum());
    if (accept("<")) return less(left, sum());
    if (accept(">")) return less(sum(), left);
    return std::nullopt;
  }

  Expression comparison() {
    const Expression left = sum();
    const std::optional<Expression> result = compared_with(left);
    if (result && compared_with(left)) fail("comparisons do not chain; write a<x && x<b");
    return result.value_or(left);
  }

  Expression sum() {
    Expression result = product();
    while (peek() == '+' || peek() == '-') {
      result = limited(text_[position_++] == '+' ? result + product() : result - product());
    }
    return result;
  }

  Expression product() {
    Expression result = signed_power();
    while (peek() == '*' || peek() == '/') {
      result = limited(text_[position_++] == '*' ? result * signed_power() : result / signed_power());
    }
    return result;
  }

  Expression signed_power() {
    if (++nesting_ > deepest_nesting) fail(fmt::format("nested more than {} deep", deepest_nesting));
    Expression result;
    if (accept("-")) {
      result = -signed_power();
    } else if (accept("+")) {
      result = signed_power();
    } else if (accept("!")) {
      result = equal(signed_power(), 0);
    } else {
      result = primary();
      if (accept("^") || accept("**")) result = pow(result, signed_power());
    }
    --nesting_;
    return limited(result);
  }

  Expression primary() {
    if (accept("(")) {
      Expression result = disjunction();
      close_parenthesis();
      return result;
    }
    if (is_digit(peek()) || peek() == '.') return number();
    if (!starts_name(peek())) fail("a number, a name or '(' must come here");
    const std::size_t begin = position_;
    while (continues_name(text_[position_])) ++position_;
    const std::string name = text_.substr(begin, position_ - begin);
    const auto function = functions().find(lower_case(name));
    if (function != functions().end() && accept("(")) return call(name, function->second);
    const auto table = scope_.tables.find(lower_case(name));
    if (table != scope_.tables.end() && accept("(")) return look_up(name, table->second);
    if (const auto value = named_value(name)) return *value;
    const bool is_called = peek() == '(';
    position_ = begin;
    if (function != functions().end() || table != scope_.tables.end())
      fail(fmt::format("the function {0} needs parentheses: {0}(...)", name));
    fail(is_called ? why_no_function(name) : why_no_value(name));
  }

  void close_parenthesis() {
    if (accept(")")) return;
    fail(continues_name(peek()) || peek() == '(' ? "an operator is missing; write products with '*'"
                                                 : "')' is missing");
  }

  Expression number() {
    double value = 0;
    const auto [end, fault] = std::from_chars(&text_[position_], text_.data() + text_.size(), value);
    if (fault != std::errc()) fail("this is no number in the range of double precision");
    position_ = end - text_.data();
    return value;
  }

  Arguments argument_list() {
    Arguments arguments = {disjunction()};
    while (accept(",")) arguments.push_back(disjunction());
    close_parenthesis();
    return arguments;
  }

  Expression look_up(const std::string& name, const DataTable& table) {
    const Arguments arguments = argument_list();
    return in_context(name + "(...)", [&] { return table(arguments); });
  }

  Expression call(const std::string& name, const Function& function) {
    const Arguments arguments = argument_list();
    if (function.arguments == 0 ? count(arguments) < 2 : count(arguments) != function.arguments) {
      fail(fmt::format("{} takes {} argument{}, not {}", name,
                       function.arguments == 0 ? 2 : function.arguments, function.arguments == 1 ? "" : "s",
                       arguments.size()));
    }
    return function.make(arguments);
  }

  [[nodiscard]] std::optional<Expression> named_value(const std::string& name) const {
    if (scope_.constants.contains(name)) return scope_.constants.at(name);
    if (scope_.fields.contains(name)) return scope_.fields.at(name);
    if (lower_case(name) == "pi") return std::numbers::pi;
    if (name == "e") return std::numbers::e;
    if (name == "u" && scope_.has_unknown) return Expression::variable(symbol::unknown);
    if (name == "grad_u" && scope_.has_unknown) {
      Expression squares = 1e-200;  // keeps the derivative finite where the gradient vanishes
      for (int d = 0; d < scope_.dimension; ++d)
        squares +=
            square(Expression::variable(symbol::Slope{scope_.dimension, scope_.codimension, d}.number()));
      return sqrt(squares);
    }
    for (int d = 0; d < scope_.dimension && scope_.has_unknown; ++d) {
      if (name == std::string("du_d") + "xyz"[d])
        return Expression::variable(symbol::Slope{scope_.dimension, scope_.codimension, d}.number());
    }
    if (name == "t" && scope_.has_time) return Expression::variable(symbol::time);
    if (name.size() == 1 && name[0] >= 'x' && name[0] < 'x' + scope_.dimension) {
      return Expression::variable(symbol::coordinate(name[0] - 'x'));
    }
    return std::nullopt;
  }

  static std::string why_no_function(const std::string& name) {
    std::vector<std::string> names;
    for (const auto& entry : functions()) names.push_back(entry.first);
    const auto nearest = nearest_word(name, names);
    return fmt::format("there is no function '{}'; {}", excerpt(name),
                       nearest ? "did you mean " + *nearest + "?" : "the functions are " + join(names, " "));
  }

  [[nodiscard]] std::string why_no_value(const std::string& name) const {
    if (scope_.fields.contains(name + "_x"))
      return fmt::format("{0} is a vector; write its components, such as {0}_x", name);
    for (const auto& entry : scope_.fields) {
      if (lower_case(entry.first) == lower_case(name) && name != "t")
        return fmt::format("'{}' is unknown; did you mean the field {}?", name, entry.first);
    }
    if (name == "u" || (!scope_.has_unknown && (name == "grad_u" || name.starts_with("du_d"))))
      return "this value cannot depend on u; the coefficients and the Neumann and Robin data of a nonlinear "
             "program, such as lsfem-transport, can";
    if (name == "t" && scope_.dimension > 0)
      return fmt::format(
          "t is the time, which only the data of a run with {} can use; or give it a value with {} t=...",
          Setting::time_end, Setting::param);
    if (name == "x" || name == "y" || name == "z" || name == "du_dy" || name == "du_dz") {
      if (scope_.dimension == 0) return fmt::format("a constant is wanted, so it cannot depend on {}", name);
      return fmt::format("the domain is {}D, so there is no {}", scope_.dimension, name);
    }
    return fmt::format("'{0}' is unknown; give it a value with {1} {0}=...", excerpt(name), Setting::param);
  }

  std::string text_;
  const Scope& scope_;
  std::size_t position_ = 0;
  int nesting_ = 0;
};

}  // namespace

Expression parse_expression(std::string_view text, const Scope& scope) { return Parser(text, scope).parse(); }

void check_function_name(const std::string& name) {
  if (!starts_name(name[0]) || !std::ranges::all_of(name, continues_name) ||
      functions().contains(lower_case(name)))
    throw input_error("the name must be one of letters, digits and underscores that no function has");
}

void check_value_name(const std::string& name) {
  if (!starts_name(name[0]) || !std::ranges::all_of(name, continues_name))
    throw input_error("a name has letters, digits and underscores, and starts with no digit");
  if (name == "x" || name == "y" || name == "z" || name == "u" || name == "e" || lower_case(name) == "pi")
    throw input_error("the name '{}' is taken; choose another", name);
}

std::vector<Expression> parse_list(std::string_view text, const Scope& scope) {
  std::vector<Expression> list;
  for (const std::string& item : split_list(text)) list.push_back(parse_expression(item, scope));
  return list;
}

std::vector<double> parse_numbers(std::string_view text, const std::map<std::string, double>& constants) {
  std::vector<double> numbers;
  for (const Expression& item : parse_list(text, {.constants = constants})) {
    if (!std::isfinite(item.leaf())) throw input_error("\"{}\" is not a finite number", excerpt(text));
    numbers.push_back(item.leaf());
  }
  return numbers;
}

std::map<std::string, double> parse_constants(std::string_view text,
                                              const std::map<std::string, double>& preset) {
  std::map<std::string, double> constants = preset;
  std::set<std::string> given;
  for (const std::string& item : split_list(text)) {
    const std::size_t equals = item.find('=');
    const std::string name(trim(std::string_view(item).substr(0, equals)));
    if (equals == std::string::npos || !starts_name(name[0]) ||
        !std::all_of(name.begin(), name.end(), continues_name)) {
      throw input_error("\"{}\" does not have the form name=value", excerpt(item));
    }
    check_value_name(name);
    if (count(constants) == most_constants)
      throw input_error("there are more than {} constants", most_constants);
    if (!given.insert(name).second) throw input_error("'{}' is given twice", excerpt(name));
    const double value = parse_numbers(item.substr(equals + 1), constants).front();
    constants.emplace(name, value);
  }
  return constants;
}

bool mentions(std::string_view text, const std::vector<std::string>& names) {
  for (const auto* word = text.begin(); word != text.end();) {
    const auto* end = std::find_if_not(word, text.end(), continues_name);
    if (std::ranges::count(names, std::string_view(word, end - word)) > 0) return true;
    word = end == word ? end + 1 : end;
  }
  return false;
}

}  // namespace lsfem::detail
