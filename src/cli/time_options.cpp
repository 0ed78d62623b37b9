#include "cli/time_options.hpp"

#include "base/error.hpp"
#include "base/text.hpp"
#include "time/scheme_options.hpp"

namespace lsfem::detail {
namespace {

/// The files of a series have six digits.
constexpr double most_outputs = 999999;

std::optional<double> one_number(const Inputs& inputs, const std::string& name) {
  const auto text = inputs.text(name);
  if (!text) return std::nullopt;
  const std::vector<double> numbers = inputs.numbers(name, *text);
  if (numbers.size() != 1) throw input_error("-{} must be one number, not \"{}\"", name, excerpt(*text));
  return numbers[0];
}

void refuse_without_end(const Driver& driver, const Inputs& inputs) {
  std::vector<std::string> names = {"time_start", "time_tolerance", "time_step", "output_times",
                                    "output_interval"};
  if (driver.kind != Driver::Kind::nonlinear) {
    names.emplace_back("initial");
    for (const std::string& suffix : inputs.suffixes("initial")) names.push_back("initial_" + suffix);
  }
  for (const std::string& name : names) {
    if (inputs.has(name))
      throw input_error(
          "-{} needs -time_end{}", name,
          name.starts_with("initial") ? "; as Newton's first guess, it is an option of lsfem-transport" : "");
  }
}

void check_scheme_options(const Inputs& inputs, const TimeSettings& settings) {
  const SchemeOptions options = read_scheme_options(settings);
  if (!inputs.has("time_tolerance")) return;
  if (options.tolerance)
    throw input_error("-ts_rtol and -ts_atol take the place of -time_tolerance; drop them or it");
  if (options.fixed_step > 0)
    throw input_error(
        "{} fixes the steps here, and -time_tolerance adapts them; drop one, or give -ts_adapt_type basic",
        options.step_name);
}

void add_even_outputs(double interval, TimeSettings& settings) {
  const double number = (settings.end - settings.start) / interval;
  if (number > most_outputs)
    throw input_error("-output_interval {} gives {:.1e} output times; raise it", interval, number);
  constexpr double rounding = 1e-6;  // of an interval; the end is an output anyway
  for (int k = 1; k < number - rounding; ++k)
    settings.outputs.push_back(
        std::stod(fmt::format("{:.15g}", settings.start + k * interval)));  // 0.3, not 0.30000000000000004
}

/// A list, or log:FIRST:LAST:NUMBER.
std::vector<double> listed_outputs(const Inputs& inputs, const std::string& text) {
  const std::vector<std::string> parts = split_list(text, ':');
  if (parts.empty() || lower_case(parts[0]) != "log") return inputs.numbers("output_times", text);
  const std::vector<double> given =
      count(parts) == 4 ? inputs.numbers("output_times", join({parts.begin() + 1, parts.end()}, ","))
                        : std::vector<double>();
  if (count(given) != 3 ||
      !(given[0] > 0 && given[1] > given[0] && given[2] >= 2 && given[2] <= most_outputs) ||
      given[2] != std::round(given[2]))
    throw input_error(
        "-output_times {} must be as log:1e-6:10:50: a first time above 0, a later one, and a number of "
        "times from 2 to {}",
        excerpt(text), most_outputs);
  const int last = static_cast<int>(given[2]) - 1;
  std::vector<double> times = {given[0], given[1]};
  for (int k = 1; k < last; ++k)
    times.push_back(
        std::stod(fmt::format("{:.12g}", given[0] * std::pow(given[1] / given[0], 1.0 * k / last))));
  return times;
}

}  // namespace

std::optional<StoredStart> stored_start(const Inputs& inputs, const Communicator& communicator) {
  const auto path = inputs.text("initial_file");
  if (!path) return std::nullopt;
  if (inputs.has("initial") || count(inputs.suffixes("initial")) > 1)
    throw input_error("-initial and -initial_file both give the state to start from; drop one");
  if (!inputs.is_transient()) return StoredStart{{}, *path};
  const std::optional<double> time = one_number(inputs, "time_start");
  return in_context("-initial_file " + *path, [&] { return find_start(communicator, *path, time); });
}

std::vector<TimeSettings> read_time_settings(const Driver& driver, const Inputs& inputs,
                                             const std::optional<StoredStart>& stored) {
  refuse_petsc_times();
  if (!inputs.is_transient()) {
    refuse_without_end(driver, inputs);
    return {};
  }
  if (inputs.has("condition")) throw input_error("-condition does not go with -time_end; drop one");
  if (inputs.has("time_step") && inputs.has("time_tolerance"))
    throw input_error("-time_step fixes the steps, and -time_tolerance adapts them; drop one");
  TimeSettings settings;
  settings.start =
      one_number(inputs, "time_start").value_or(stored && !stored->times.empty() ? stored->times.back() : 0);
  settings.end = one_number(inputs, "time_end").value_or(0);
  settings.tolerance = inputs.positive_number("time_tolerance", settings.tolerance);
  if (const auto text = inputs.text("output_times")) settings.outputs = listed_outputs(inputs, *text);
  settings.lists_only = !inputs.has("output") && !inputs.has("exact");
  if (stored && !stored->times.empty())  // the same options may restart a run
    std::erase_if(settings.outputs, [&](double time) { return time < settings.start; });
  if (inputs.has("output_interval")) add_even_outputs(inputs.positive_number("output_interval", 0), settings);
  const auto steps = inputs.text("time_step");
  std::vector<TimeSettings> all;
  for (const double step : steps ? inputs.numbers("time_step", *steps) : std::vector{0.0}) {
    if (steps && !(step > 0))
      throw input_error("-time_step must be positive, not {}; without it the steps adapt", step);
    settings.step = step;
    all.push_back(checked(settings));
    check_scheme_options(inputs, all.back());
  }
  return all;
}

}  // namespace lsfem::detail
