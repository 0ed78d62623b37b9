// Errors, by their exit status. An Error must reach the top on every rank at once: code that may throw on
// some ranks only runs inside `Communicator::agree`.
#pragma once

#include <fmt/format.h>

#include <string>
#include <utility>

#include "base/setting.hpp"
#include "lsfem/error.hpp"

namespace lsfem::detail {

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

/// Bad input of one kind: data that are infinite or not a number at some point.
struct NonFiniteData : Error {
  explicit NonFiniteData(const std::string& message) : Error(ExitStatus::bad_input, message) {}
};

/// Runs `action`, and puts "context: " before the message of an Error that it throws.
template <class Action>
auto in_context(const std::string& context, const Action& action) {
  try {
    return action();
  } catch (const Error& error) {
    throw Error(error.status(), context + ": " + error.what());
  }
}

}  // namespace lsfem::detail
