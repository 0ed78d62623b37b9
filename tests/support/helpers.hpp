#pragma once

#include <functional>
#include <string>
#include <vector>

#include "base/error.hpp"
#include "cli/driver.hpp"
#include "study/run.hpp"
#include "support/catch.hpp"
#include "support/shuffled_mesh.hpp"

namespace lsfem::detail::testing {

inline constexpr double torsion_centre = 0.0736713532815138;  // -lap u = 1 on the unit square
inline constexpr double torsion_integral = 0.0351442537387884;

/// The value of a result that only some runs have; the test fails if it is absent. Such results cannot be
/// compared in any other way.
double known(const Run::Number& number);
template <class A, class B>
concept Ordered = requires(A a, B b) {
  a < b;
};
static_assert(!Ordered<Run::Number, double> && !Ordered<double, Run::Number> &&
              !Ordered<Run::Number, Run::Number>);

/// A Run under a name that Catch2's own does not hide, with the warnings that were printed.
struct Outcome : Run {
  [[nodiscard]] double flux_through(const std::string& name) const;
  [[nodiscard]] double l2() const { return known(error_l2); }

  std::string warnings;
};

/// Runs lsfem-transport in this process, or lsfem-fit if the options start with one of its own.
/// Options are split at spaces; @name is a file in tests/data.
std::vector<Outcome> study(const std::string& options);
std::vector<Outcome> study(const Driver& driver, const std::string& options);
inline Outcome run(const std::string& options) { return study(options).back(); }

/// The message of the Error, with this status, that `action` throws; else a text that says what happened.
std::string refusal(const std::function<void()>& action, ExitStatus status = ExitStatus::bad_input);
std::string refusal(const std::string& options, ExitStatus status = ExitStatus::bad_input);

/// The order of convergence between the last two runs, whose cells differ by a factor of two.
double observed_rate(const std::vector<Outcome>& runs, Run::Number Run::*error);

/// A file that all ranks see, for as long as the object lives. Collective.
class ScratchFile {
 public:
  explicit ScratchFile(const std::string& content);
  ScratchFile(const ScratchFile&) = delete;
  ScratchFile& operator=(const ScratchFile&) = delete;
  ~ScratchFile();

  std::string path;
};

}  // namespace lsfem::detail::testing
