#pragma once

#include <fmt/core.h>

#include <stdexcept>
#include <string>
#include <utility>

namespace lsfem {

enum class ExitStatus { solved = 0, other = 1, bad_input = 2, not_solved = 3 };

/// A fault with a message for the user. It must reach the top on every rank at once: code that may
/// throw on some ranks only runs inside `Communicator::agree`.
class Error : public std::runtime_error {
 public:
  Error(ExitStatus status, const std::string& message) : std::runtime_error(message), status_(status) {}
  [[nodiscard]] ExitStatus status() const { return status_; }

 private:
  ExitStatus status_;
};

template <class... Arguments>
Error input_error(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  return {ExitStatus::bad_input, fmt::format(format, std::forward<Arguments>(arguments)...)};
}

template <class... Arguments>
Error solve_error(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  return {ExitStatus::not_solved, fmt::format(format, std::forward<Arguments>(arguments)...)};
}

template <class... Arguments>
Error system_error(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  return {ExitStatus::other, fmt::format(format, std::forward<Arguments>(arguments)...)};
}

/// Runs `action`, and puts "context: " before the message of an Error that it throws.
template <class Action>
auto in_context(const std::string& context, const Action& action) {
  try {
    return action();
  } catch (const Error& error) {
    throw Error(error.status(), context + ": " + error.what());
  }
}

}  // namespace lsfem
