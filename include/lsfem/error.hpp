// The exception that lsfem throws, and the exit statuses of its drivers.
#pragma once

#include <stdexcept>
#include <string>

#pragma GCC visibility push(default)
namespace lsfem {

enum class ExitStatus { solved = 0, other = 1, bad_input = 2, not_solved = 3 };

/// A fault with a message for the user. A collective call throws it on all ranks, so it may be caught.
class Error : public std::runtime_error {
 public:
  Error(ExitStatus status, const std::string& message) : std::runtime_error(message), status_(status) {}

  [[nodiscard]] ExitStatus status() const { return status_; }

 private:
  ExitStatus status_;
};

}  // namespace lsfem
#pragma GCC visibility pop
