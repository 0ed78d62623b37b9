#include "base/command_line.hpp"

#include <algorithm>
#include <cctype>
#include <filesystem>

#include "base/error.hpp"
#include "base/text.hpp"

namespace lsfem::detail {
namespace {

struct Word {
  std::string text;
  bool quoted = false;
};

bool looks_like_option(const Word& word) {
  return !word.quoted && word.text.size() > 1 && word.text[0] == '-' &&
         std::isalpha(static_cast<unsigned char>(word.text[1])) != 0;
}

/// Splits a line of an options file at blanks outside quotes, up to a comment.
std::vector<Word> split_words(std::string_view line) {
  std::vector<Word> words;
  while (!(line = trim(line)).empty() && line[0] != '#') {
    const bool quoted = line[0] == '"' || line[0] == '\'';
    const std::size_t end = quoted ? line.find(line[0], 1) : line.find_first_of(" \t#");
    if (quoted && end == std::string_view::npos) throw input_error("a quote is not closed");
    words.push_back({std::string(quoted ? line.substr(1, end - 1) : line.substr(0, end)), quoted});
    line.remove_prefix(std::min(line.size(), quoted ? end + 1 : end));
  }
  return words;
}

class Rewriter {
 public:
  explicit Rewriter(const OptionTable& table) : table_(table) {}

  /// `file` is the options file that the words come from; there a value may span several words.
  void add(std::vector<Word> words, const std::filesystem::path& file, int depth) {
    for (Word& word : words) drop_second_minus(word);
    for (std::size_t k = 0; k < words.size();) {
      if (!looks_like_option(words[k])) {
        throw input_error("'{}' belongs to no option; put a value with spaces in quotes",
                          excerpt(words[k].text));
      }
      const std::string name = words[k++].text.substr(1);
      if (const std::size_t equals = name.find('='); equals != std::string::npos) {
        throw input_error("-{}: put a space between an option and its value, not '='", excerpt(name));
      }
      const OptionSpec* option = find_option(table_, name);
      const bool needs_value = option != nullptr && !option->value.empty();
      std::vector<std::string> value;
      while (k < words.size() && (value.empty() || !file.empty()) && is_value(words[k], needs_value)) {
        value.push_back(words[k++].text);
      }
      add_option(name, join(value, " "), file, depth);
    }
  }

  std::vector<std::string> result;

 private:
  [[nodiscard]] bool is_known(const std::string& name) const {
    return find_option(table_, name) != nullptr || is_petsc_option(name);
  }

  void drop_second_minus(Word& word) const {
    if (!word.quoted && word.text.starts_with("--") && is_known(word.text.substr(2))) word.text.erase(0, 1);
  }

  [[nodiscard]] bool is_value(const Word& word, bool needs_value) const {
    if (!looks_like_option(word)) return true;
    const std::string name = word.text.substr(1);
    const bool is_constant = is_petsc_option(name) && name.find('_') == std::string::npos && name != "help";
    return needs_value && (!is_known(name) || is_constant);  // -h and -eps may be minus a -param
  }

  void add_option(const std::string& name, std::string value, const std::filesystem::path& file, int depth) {
    const OptionSpec* option = find_option(table_, name);
    const bool includes = lower_case(name) == "options_file";
    if (includes || (option != nullptr && option->value == "FILE")) {
      std::error_code ignored;
      const std::filesystem::path beside = file.parent_path() / value;
      if (!value.empty() && !std::filesystem::exists(value, ignored) &&
          std::filesystem::exists(beside, ignored)) {
        value = beside.string();
      }
    }
    if (includes) return add_file(value, depth + 1);
    result.push_back("-" + name);
    // The space keeps PETSc from taking the value for an option.
    if (!value.empty())
      result.push_back(looks_like_option({value}) || value.starts_with("--") ? " " + value : value);
  }

  void add_file(const std::string& path, int depth) {
    constexpr int deepest = 8;
    if (path.empty()) throw input_error("-options_file needs the name of a file");
    if (depth > deepest) throw input_error("-options_file {}: the file includes itself", path);
    std::string text =
        in_context("-options_file " + path, [&] { return plain_characters(decode_text(read_file(path))); });
    if (text.find('\n') == std::string::npos) std::replace(text.begin(), text.end(), '\r', '\n');
    std::string_view rest = text;
    for (int line = 1; !rest.empty(); ++line) {
      const std::size_t end = std::min(rest.find('\n'), rest.size());
      in_context(fmt::format("{}, line {}", path, line),
                 [&] { add(split_words(rest.substr(0, end)), path, depth); });
      rest.remove_prefix(std::min(end + 1, rest.size()));
    }
  }

  const OptionTable& table_;
};

}  // namespace

std::vector<std::string> prepare_arguments(const std::vector<std::string>& arguments,
                                           const OptionTable& table) {
  Rewriter rewriter(table);
  rewriter.result.push_back(arguments.at(0));
  std::vector<Word> words;
  for (int k = 1; k < count(arguments); ++k) {
    const Word plain{plain_characters(arguments[k])};
    words.push_back(looks_like_option(plain) ? plain : Word{arguments[k]});
  }
  rewriter.add(std::move(words), {}, 0);
  return rewriter.result;
}

std::map<std::string, std::string> parse_options(const std::string& line, const OptionTable& table) {
  Rewriter rewriter(table);
  rewriter.add(split_words(line), ".", 0);
  return pair_up(rewriter.result);
}

std::map<std::string, std::string> pair_up(std::span<const std::string> words) {
  std::map<std::string, std::string> options;
  for (std::size_t k = 0; k < words.size(); ++k) {
    std::string& value = options[lower_case(words[k].substr(1))] = "";
    if (k + 1 < words.size() && !looks_like_option({words[k + 1]})) value = words[++k];
  }
  return options;
}

}  // namespace lsfem::detail
