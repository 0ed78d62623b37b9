#include "cli/command_line.hpp"

#include <algorithm>
#include <filesystem>
#include <functional>
#include <utility>

#include "base/error.hpp"
#include "base/read_file.hpp"
#include "base/text.hpp"
#include "base/unicode.hpp"
#include "cli/yaml.hpp"

namespace lsfem::detail {
namespace {

// Above any sensible chain of options files; it ends one that includes itself.
constexpr int deepest_inclusion = 8;

std::string plain_text(const std::string& bytes) {
  std::string text = plain_characters(decode_text(bytes));
  if (text.find('\n') == std::string::npos) std::ranges::replace(text, '\r', '\n');
  if (text.find('\0') != std::string::npos) throw input_error("this is no text in UTF-8 or UTF-16");
  return text;
}

bool is_there(const std::filesystem::path& path) {
  std::error_code ignored;
  return std::filesystem::exists(path, ignored);
}

}  // namespace

std::string merged_constants(const std::string& earlier, const std::string& later) {
  // Far above any list that is written by hand; it bounds the work of merging again and again.
  constexpr std::size_t longest = 100000;
  if (earlier.size() + later.size() > longest)
    throw input_error("-param: lists that are merged may have {} characters in all", longest);
  std::string both = earlier + "," + later;
  std::vector<std::string> names;
  std::map<std::string, std::string> waiting;
  for (const std::string& item : split_list(both)) {
    names.emplace_back(trim(std::string_view(item).substr(0, item.find('='))));
    waiting[names.back()] = item;
  }
  constexpr std::size_t most_names = 2000;  // bounds the recursion; the parser takes fewer
  if (waiting.size() > most_names) return both;
  std::vector<std::string> items;
  const std::function<void(const std::string&)> add = [&](const std::string& name) {
    const auto entry = waiting.extract(name);
    if (entry.empty()) return;
    std::string word;
    for (const char c : entry.mapped() + " ") {
      if (std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_' ||
          static_cast<unsigned char>(c) >= 0x80) {
        word += c;
      } else if (!word.empty()) {
        add(std::exchange(word, ""));
      }
    }
    items.push_back(entry.mapped());
  };
  for (const std::string& name : names) add(name);
  return join(items, ",");
}

bool CommandLine::looks_like_option(const Word& word) {
  return !word.quoted && word.text.size() > 1 && word.text[0] == '-' &&
         std::isalpha(static_cast<unsigned char>(word.text[1])) != 0;
}

// At blanks outside quotes, up to a comment.
std::vector<CommandLine::Word> CommandLine::split_words(std::string_view line) {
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

bool CommandLine::is_known(const std::string& name) const {
  return find_option(table_, name) != nullptr || is_petsc_option(name);
}

bool CommandLine::is_value(const Word& word, bool needs_value) const {
  if (!looks_like_option(word)) return true;
  const std::string name = word.text.substr(1);
  const bool is_expression = name.find_first_of("+*/^(,<>") != std::string::npos;
  const bool is_constant = is_petsc_option(name) && name.find('_') == std::string::npos && name != "help";
  return needs_value &&
         (!is_known(name) || is_expression || is_constant);  // -h and -eps may be minus a -param
}

void CommandLine::add_words(std::vector<Word> words, const std::string& file, int depth) {
  for (Word& word : words) {
    if (!word.quoted && word.text.starts_with("--") &&
        std::isalpha(static_cast<unsigned char>(word.text[2])) != 0 && word.text.size() > 3)
      word.text.erase(0, 1);
  }
  for (std::size_t k = 0; k < words.size();) {
    if (!looks_like_option(words[k])) {
      const char* remedy = file.empty() && is_there(words[k].text)
                               ? "put -options_file or -mesh before a file"
                           : k > 0 ? "put commas in a list, and a value with spaces in quotes"
                           : words[k].text.ends_with(':') ? "YAML is read by -options_file_yaml"
                                                          : "an option starts with a minus";
      throw input_error("'{}' belongs to no option; {}", excerpt(words[k].text), remedy);
    }
    const std::string name = words[k++].text.substr(1);
    const OptionSpec* option = find_option(table_, name);
    const bool needs_value = option != nullptr && !option->value.empty();
    std::vector<std::string> value;
    // In a file, `-source 1 -x` goes on, but `-source 1 -degre 2` is a misspelt option.
    const auto goes_on = [&] {
      return !file.empty() && is_value(words[k], needs_value) &&
             !(looks_like_option(words[k]) && nearest_option(table_, words[k].text.substr(1)));
    };
    while (k < words.size() && (value.empty() ? is_value(words[k], needs_value) : goes_on()))
      value.push_back(words[k++].text);
    add_option(name, join(value, " "), file, depth);
  }
}

void CommandLine::add_option(const std::string& name, std::string value, const std::string& file, int depth) {
  // Above any real name, and small against the fixed buffers that PETSc copies names into.
  constexpr std::size_t longest_name = 200;
  if (++options_ > most_options) throw input_error("there are more than {} options", most_options);
  if (name.size() > longest_name)
    throw input_error("-{}: the name has more than {} characters", excerpt(name), longest_name);
  const OptionSpec* option = find_option(table_, name);
  // The name of a boundary or region may hold one.
  if (name.find('=') != std::string::npos && (option == nullptr || value.empty()))
    throw input_error("-{}: put a space between an option and its value, not '='", excerpt(name));
  if (!looks_like_option({"-" + name}) || name.find_first_of(std::string(" \t\n\0", 4)) != std::string::npos)
    throw input_error("'{}' is no name of an option", excerpt(name));
  const std::string key = option_key(table_, name);
  const bool includes = key == "options_file" || key == "options_file_yaml";
  const bool has_field = option != nullptr && option->value == file_and_field_value;
  if (const std::string path = has_field ? file_and_field(value).first : value;
      (includes || has_field || (option != nullptr && option->value == "FILE")) && !path.empty() &&
      !is_there(path)) {
    const std::filesystem::path beside = std::filesystem::path(file).parent_path() / path;
    if (is_there(beside)) value.replace(0, path.size(), beside.string());
  }
  if (includes) return add_file(key, value, depth + 1);
  if (key == "options_string_yaml") return add_yaml(value, "-" + key, depth + 1);
  if (key == "param" && !value.empty() && !constants_.empty()) value = merged_constants(constants_, value);
  if (key == "param") constants_ = value;
  for (const Entry& earlier : entries_) {
    if (option == nullptr || key == "param" || option_key(table_, earlier.name) != key ||
        earlier.file != file || earlier.value == value)
      continue;
    warnings_.push_back(fmt::format("-{} is given more than once{}; the last value holds", excerpt(key),
                                    file.empty() ? "" : " in " + file));
  }
  entries_.push_back({name, std::move(value), file});
}

void CommandLine::add_file(const std::string& option, const std::string& path, int depth) {
  if (path.empty()) throw input_error("-{} needs the name of a file", option);
  const std::string bytes = in_context(fmt::format("-{} {}", option, path), [&] { return read_file(path); });
  const bool is_yaml =
      option.ends_with("yaml") || lower_case(path).ends_with(".yaml") || lower_case(path).ends_with(".yml");
  files_.push_back(path);
  const int before = options_;
  is_yaml ? add_yaml(bytes, path, depth) : add_plain(bytes, path, depth);
  if (options_ == before) empty_file_ = path;
}

void CommandLine::add_arguments(const std::vector<std::string>& arguments) {
  std::vector<Word> words;
  for (const std::string& argument : arguments) {
    const Word plain{plain_characters(argument)};
    words.push_back(plain.text.starts_with('-') ? plain : Word{argument});
  }
  add_words(std::move(words), "", 0);
}

void CommandLine::add_plain(const std::string& bytes, const std::string& path, int depth) {
  if (depth > deepest_inclusion) throw input_error("{} includes itself", path);
  const std::string text = in_context(path, [&] { return plain_text(bytes); });
  std::string_view rest = text;
  for (int line = 1; !rest.empty(); ++line) {
    const std::size_t end = std::min(rest.find('\n'), rest.size());
    const std::string_view content = trim(rest.substr(0, end));
    if (!content.empty() && content[0] != '#')
      in_context(fmt::format("{}, line {}", path, line),
                 [&] { add_words(split_words(content), path, depth); });
    rest.remove_prefix(std::min(end + 1, rest.size()));
  }
}

void CommandLine::add_yaml(const std::string& bytes, const std::string& path, int depth) {
  if (depth > deepest_inclusion) throw input_error("{} includes itself", path);
  for (const YamlOption& option : in_context(path, [&] { return parse_yaml_options(plain_text(bytes)); })) {
    std::string name = option.name.substr(option.name.starts_with('-') ? 1 : 0);
    std::ranges::replace(name, ' ', '_');
    const bool is_constant = lower_case(name).starts_with("param_");
    const std::string value =
        is_constant ? name.substr(name.find('_') + 1) + "=" + option.value : option.value;
    in_context(fmt::format("{}, line {}", path, option.line),
               [&] { add_option(is_constant ? "param" : name, value, path, depth); });
  }
}

std::vector<std::string> CommandLine::petsc_words() const {
  std::vector<std::string> result;
  std::size_t length = 0;
  for (const auto& [name, value, file] : entries_) {
    if (find_option(table_, name) != nullptr) continue;
    // MPI cannot start with a very long command line.
    constexpr std::size_t longest = 60000;
    if ((length += name.size() + value.size()) > longest)
      throw input_error("-{}: PETSc's options have more than {} characters", excerpt(name), longest);
    result.push_back("-" + name);
    // The space keeps PETSc from taking the value for an option.
    const bool is_number =
        value.size() > 1 && (std::isdigit(static_cast<unsigned char>(value[1])) != 0 || value[1] == '.');
    if (!value.empty()) result.push_back(value[0] == '-' && !is_number ? " " + value : value);
  }
  return result;
}

std::map<std::string, std::string> CommandLine::values_where(bool is_in_table) const {
  std::map<std::string, std::string> result;
  for (const auto& [name, value, file] : entries_) {
    if ((find_option(table_, name) != nullptr) == is_in_table) result[option_key(table_, name)] = value;
  }
  return result;
}

}  // namespace lsfem::detail
