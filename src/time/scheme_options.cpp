#include "time/scheme_options.hpp"

#include <algorithm>
#include <climits>

#include "base/error.hpp"
#include "base/nearest_word.hpp"
#include "base/petsc.hpp"
#include "base/text.hpp"
#include "time/policy.hpp"

namespace lsfem::detail {
namespace {

struct KnownOption {
  enum Kind { flag, valued };
  /// A `limit` needs adaptive steps, and so does what tunes the `controller`.
  enum Role { general, limit, controller };

  std::string name;
  Kind kind;
  Role role = general;
  std::string owner = {};  // the option that it belongs to,
  std::string type = {};   // with this value
};

const std::vector<KnownOption>& known_options() {
  using enum KnownOption::Kind;
  using enum KnownOption::Role;
  static const std::vector<KnownOption> table = {
      {"ts_type", valued},
      {"ts_bdf_order", valued, general, "ts_type", "bdf"},
      {"ts_theta_theta", valued, general, "ts_type", "theta"},
      {"ts_theta_endpoint", flag, general, "ts_type", "theta"},
      {"ts_theta_initial_guess_extrapolate", flag, general, "ts_type", "theta"},
      {"ts_arkimex_type", valued, general, "ts_type", "arkimex"},
      {"ts_arkimex_fully_implicit", flag, general, "ts_type", "arkimex"},
      {"ts_dt", valued},
      {"ts_time_step", valued},
      {"ts_max_steps", valued},
      {"ts_max_reject", valued},
      {"ts_max_step_rejections", valued},
      {"ts_max_snes_failures", valued},
      {"ts_error_if_step_fails", flag},
      {"ts_exact_final_time", valued},
      {"ts_rtol", valued, limit},
      {"ts_atol", valued, limit},
      {"ts_adapt_type", valued},
      {"ts_adapt_dt_min", valued, limit},
      {"ts_adapt_dt_max", valued, limit},
      {"ts_adapt_wnormtype", valued, limit},
      {"ts_adapt_clip", valued, controller},
      {"ts_adapt_safety", valued, controller},
      {"ts_adapt_reject_safety", valued, controller},
      {"ts_adapt_always_accept", flag, controller},
      {"ts_adapt_time_step_increase_delay", valued, controller, "ts_adapt_type", "basic"},
      {"ts_adapt_dsp_filter", valued, controller, "ts_adapt_type", "dsp"},
      {"ts_adapt_scale_solve_failed", valued},
      {"ts_adapt_monitor", flag},
      {"ts_monitor", flag},
      {"ts_monitor_cancel", flag},
      {"ts_monitor_extreme", flag},
      {"ts_monitor_solution", flag},
      {"ts_view", flag}};
  return table;
}

/// The known options that the user has given.
class GivenOptions {
 public:
  GivenOptions() {
    std::vector<std::string> names;
    for (const KnownOption& option : known_options()) {
      names.push_back(option.name);
      const char* value = nullptr;
      PetscBool is_set = PETSC_FALSE;
      check(PetscOptionsFindPair(nullptr, nullptr, ("-" + option.name).c_str(), &value, &is_set));
      if (is_set == PETSC_FALSE) continue;
      values_[option.name] = trim(value != nullptr ? value : "");
      if (option.kind == KnownOption::valued && values_[option.name].empty())
        throw input_error("-{} needs a value", option.name);
    }
    for (const auto& [name, value] : unused_petsc_options()) {
      if (!lower_case(name).starts_with("ts_")) continue;
      const auto nearest = nearest_word(name, names);
      throw input_error("-{} is none of the TS options that lsfem can follow{}", excerpt(name),
                        nearest ? "; did you mean -" + *nearest + "?" : "");
    }
  }

  [[nodiscard]] const PetscOptionValues& values() const { return values_; }
  [[nodiscard]] bool has(const std::string& name) const { return values_.contains(name); }
  [[nodiscard]] std::string text(const std::string& name, const std::string& fallback) const {
    return has(name) ? values_.at(name) : fallback;
  }
  [[nodiscard]] bool flag(const std::string& name, bool fallback) const {
    if (!has(name)) return fallback;
    PetscBool value = PETSC_TRUE;
    in_context("-" + name, [&] { check(PetscOptionsStringToBool(values_.at(name).c_str(), &value)); });
    return value == PETSC_TRUE;
  }
  /// Not a number, if the text is none.
  static double number_in(const std::string& text) {
    char* end = nullptr;
    const double value = std::strtod(text.c_str(), &end);
    return !text.empty() && *end == '\0' ? value : NAN;
  }
  /// Refuses a value that is no number, or fails the test.
  template <class Test>
  double number(const std::string& name, double fallback, const char* demand, const Test& test) const {
    if (!has(name)) return fallback;
    const double value = number_in(values_.at(name));
    if (!test(value)) refuse(name, fmt::format("it must be {}", demand));
    return value;
  }
  [[noreturn]] void refuse(const std::string& name, const std::string& reason) const {
    throw input_error("-{} {} cannot be used: {}", name, excerpt(values_.at(name)), reason);
  }
  /// Of an option that PETSc has renamed, the name that was given.
  [[nodiscard]] std::string either(const std::string& old_name, const std::string& new_name) const {
    if (has(old_name) && has(new_name) && number_in(values_.at(old_name)) != number_in(values_.at(new_name)))
      throw input_error("-{} and -{} are two names of one option; drop one", old_name, new_name);
    return has(new_name) ? new_name : old_name;
  }

 private:
  PetscOptionValues values_;
};

bool is_positive(double value) { return value > 0; }
bool is_size(double value) { return value >= 0 && std::isfinite(value); }
bool is_share(double value) { return value > 0 && value < 1; }
/// -1 stands for no limit.
bool is_count(double value) { return value >= -1 && value <= INT_MAX && value == std::floor(value); }

bool is_one_of(const std::string& word, const std::vector<std::string>& words) {
  return std::ranges::count(words, word) > 0;
}

void check_scheme(const GivenOptions& given) {
  if (!is_one_of(given.text("ts_type", "bdf"), {"bdf", "beuler", "cn", "theta", "arkimex"}))
    given.refuse("ts_type", "a step must end on an implicit stage; use bdf, beuler, cn, theta or arkimex");
  if (!is_one_of(given.text("ts_adapt_type", "basic"), {"basic", "dsp", "none"}))
    given.refuse("ts_adapt_type", "the schemes estimate their local error alone; use basic, dsp or none");
  for (const KnownOption& option : known_options()) {
    if (given.has(option.name) && !option.owner.empty() &&
        given.text(option.owner, option.owner == "ts_type" ? "bdf" : "basic") != option.type)
      throw input_error("-{} needs -{} {}", option.name, option.owner, option.type);
  }
  given.number("ts_theta_theta", 1, "from 0.5 to 1, where the scheme is stable",
               [](double theta) { return theta >= 0.5 && theta <= 1; });
  if (!given.flag("ts_theta_endpoint", true))
    given.refuse("ts_theta_endpoint", "a step must end on an implicit stage");
  if (!given.flag("ts_arkimex_fully_implicit", true))
    given.refuse("ts_arkimex_fully_implicit", "all terms are implicit");
  if (!given.flag("ts_error_if_step_fails", true))
    given.refuse("ts_error_if_step_fails", "a run that does not reach its end is an error");
  if (lower_case(given.text("ts_exact_final_time", "matchstep")) != "matchstep")
    given.refuse("ts_exact_final_time", "the last step always ends on the final time, which is matchstep");
}

// PETSc allows a factor of 1, with which it would try a rejected step again for ever.
void check_factors(const GivenOptions& given) {
  for (const char* name : {"ts_adapt_scale_solve_failed", "ts_adapt_reject_safety"})
    given.number(name, 0, "above 0 and below 1", is_share);
  given.number("ts_adapt_safety", 0, "above 0 and at most 1",
               [](double safety) { return safety > 0 && safety <= 1; });
  const std::vector<std::string> clip = split_list(given.text("ts_adapt_clip", "0,1"));
  const double low = GivenOptions::number_in(clip.empty() ? "" : clip[0]);
  if (clip.size() != 2 || !(low >= 0 && low < 1 && GivenOptions::number_in(clip[1]) >= 1))
    given.refuse("ts_adapt_clip", "it must be two factors, one from 0 to below 1, and one of at least 1");
}

// PETSc's default of 1e-4 for the tolerance that is not given would hide the other, and would depend on the
// unit of U. A purely relative error cannot be kept where U leaves zero, so that takes the field's scale too.
std::optional<StepTolerance> read_tolerance(const GivenOptions& given) {
  if (!given.has("ts_rtol") && !given.has("ts_atol")) return std::nullopt;
  const double relative =
      given.number("ts_rtol", 0, "from 0 to below 1", [](double value) { return value >= 0 && value < 1; });
  const double absolute = given.number("ts_atol", 0, "a number of at least 0", is_size);
  if (relative == 0 && absolute == 0) throw input_error("one of -ts_rtol and -ts_atol must be positive");
  return StepTolerance{given.has("ts_atol") ? 0 : relative, relative, absolute};
}

// As in PETSc, the schemes of the theta family keep a given step unless they are told to adapt it. They have
// no estimate of its error.
bool has_fixed_steps(const GivenOptions& given, const TimeSettings& settings, bool has_step) {
  const auto needs_adaptivity = std::ranges::find_if(known_options(), [&](const KnownOption& option) {
    return option.role != KnownOption::general && given.has(option.name);
  });
  const bool is_off = given.text("ts_adapt_type", "") == "none";
  const std::string wish = needs_adaptivity != known_options().end() ? needs_adaptivity->name
                           : given.has("ts_adapt_type") && !is_off   ? "ts_adapt_type"
                                                                     : "";
  if (!wish.empty() && (is_off || settings.step > 0))
    throw input_error("{} fixes the steps, and -{} is for steps that adapt; drop one",
                      is_off ? "-ts_adapt_type none" : spelled(Setting::time_step), wish);
  return is_off || settings.step > 0 ||
         (wish.empty() && has_step && is_one_of(given.text("ts_type", ""), {"beuler", "cn", "theta"}));
}

void read_sizes(const GivenOptions& given, const TimeSettings& settings, SchemeOptions& options) {
  const double span = settings.end - settings.start;
  const auto refuse_too_many = [&](const std::string& name, double size) {
    if (span / size > policy::most_steps)
      given.refuse(name, fmt::format("it would take {:.1e} steps; raise it", span / size));
  };
  const std::string name = given.either("ts_dt", "ts_time_step");
  const double step =
      given.number(name, 0, "a positive number", [](double size) { return size > 0 && is_size(size); });
  options.step_name = settings.step > 0 ? spelled(Setting::time_step) : "-" + name;
  if (has_fixed_steps(given, settings, step > 0)) {
    if (settings.step == 0 && step == 0)
      throw input_error("-ts_adapt_type none needs the size of the steps; give {}", Setting::time_step);
    if (settings.step > 0 && step > 0 && step != settings.step)
      throw input_error("{} and -{} both give the size of the steps; drop one", Setting::time_step, name);
    if (step > 0) refuse_too_many(name, step);
    options.fixed_step = std::max(step, settings.step);
    return;
  }
  options.first_step = step;
  options.shortest_step = given.number("ts_adapt_dt_min", 0, "a number of at least 0", is_size);
  options.longest_step = given.number("ts_adapt_dt_max", HUGE_VAL, "a positive number", is_positive);
  refuse_too_many("ts_adapt_dt_max", options.longest_step);
  if (options.shortest_step >= options.longest_step)
    throw input_error("-ts_adapt_dt_min must be below -ts_adapt_dt_max; for steps of one size, give {}",
                      Setting::time_step);
  if (step > 0 && (step < options.shortest_step || step > options.longest_step))
    given.refuse(name, "the first step must lie between -ts_adapt_dt_min and -ts_adapt_dt_max");
  if (step > 0 && step < 2 * span * std::pow(policy::shortest_step, 2))  // BDF starts with half a step
    given.refuse(name, "double precision cannot take so short a step; raise it");
}

}  // namespace

void refuse_petsc_times() {
  for (const char* name : {"ts_max_time", "ts_final_time", "ts_init_time", "ts_time_span", "ts_eval_times"}) {
    if (has_petsc_option(name))
      throw input_error("-{} is not used; the times are set by {}, {} and {}", name, Setting::time_start,
                        Setting::time_end, Setting::output_times);
  }
}

SchemeOptions read_scheme_options(const TimeSettings& settings) {
  refuse_petsc_times();
  const GivenOptions given;
  check_scheme(given);
  check_factors(given);
  SchemeOptions options;
  read_sizes(given, settings, options);
  options.tolerance = read_tolerance(given);
  options.accepts_any_error = given.flag("ts_adapt_always_accept", false);
  options.follows_controller =
      given.has("ts_adapt_type") || std::ranges::any_of(known_options(), [&](const KnownOption& option) {
        return option.role == KnownOption::controller && given.has(option.name);
      });
  const auto count_of = [&](const std::string& name) {
    const double number = given.number(name, -1, "a whole number, or -1 for no limit", is_count);
    return number < 0 ? std::nullopt : std::optional(static_cast<int>(number));
  };
  options.most_steps = count_of("ts_max_steps");
  options.most_rejections = count_of(given.either("ts_max_reject", "ts_max_step_rejections"));
  options.most_failures = count_of("ts_max_snes_failures");

  options.for_petsc = given.values();
  for (const char* name :
       {"ts_dt", "ts_time_step", "ts_rtol", "ts_atol", "ts_adapt_dt_min", "ts_adapt_dt_max", "ts_max_steps",
        "ts_max_reject", "ts_max_step_rejections", "ts_max_snes_failures", "ts_exact_final_time",
        "ts_error_if_step_fails", "ts_view"})
    options.for_petsc.erase(name);
  for (const auto& [name, value] : options.for_petsc)
    options.words += fmt::format("{}-{}{}{}", options.words.empty() ? "" : " ", name,
                                 value.empty() ? "" : " ", excerpt(value));
  options.for_petsc.emplace("ts_adapt_type", options.fixed_step > 0 ? "none" : "basic");
  options.for_petsc.emplace("ts_adapt_wnormtype", "infinity");  // a mean would hide a few cells' errors
  return options;
}

}  // namespace lsfem::detail
