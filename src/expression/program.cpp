#include "expression/program.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>
#include <tuple>
#include <unordered_map>

#include "expression/cell_data.hpp"
#include "expression/symbols.hpp"
#include "expression/tabulated.hpp"

// glibc has SIMD versions of these, but declares them only under -ffast-math, which would lose NaNs.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
extern "C" {
__attribute__((simd("notinbranch"))) double exp(double) noexcept;
__attribute__((simd("notinbranch"))) double log(double) noexcept;
__attribute__((simd("notinbranch"))) double sin(double) noexcept;
__attribute__((simd("notinbranch"))) double cos(double) noexcept;
__attribute__((simd("notinbranch"))) double pow(double, double) noexcept;
}
#endif

namespace lsfem::detail {
namespace {

/// Points evaluated together, so that the live buffers stay in the first-level cache.
constexpr int chunk = 32;

template <class Function>
void each_pack(Column a, Column b, Pack* out, int points, const Function& function) {
  if (a.uniform) {
    const Pack left = *a.data;
    for (int q = 0; q < points; ++q) out[q] = function(left, b.data[q]);
  } else if (b.uniform) {
    const Pack right = *b.data;
    for (int q = 0; q < points; ++q) out[q] = function(a.data[q], right);
  } else {
    for (int q = 0; q < points; ++q) out[q] = function(a.data[q], b.data[q]);
  }
}

template <class Function>
void each_number(Column a, Pack* out, int points, const Function& function) {
  const auto* __restrict from = reinterpret_cast<const double*>(a.data);
  auto* __restrict to = reinterpret_cast<double*>(out);
  for (int k = 0; k < points * lanes; ++k) to[k] = function(from[k]);
}

}  // namespace

void Program::execute(const Step& step, Column a, Column b, Column c, Pack* out, int points) {
  const Operation operation = step.operation;
  switch (operation) {
    case Operation::add: return each_pack(a, b, out, points, [](Pack x, Pack y) { return x + y; });
    case Operation::subtract: return each_pack(a, b, out, points, [](Pack x, Pack y) { return x - y; });
    case Operation::multiply: return each_pack(a, b, out, points, [](Pack x, Pack y) { return x * y; });
    case Operation::divide: return each_pack(a, b, out, points, [](Pack x, Pack y) { return x / y; });
    case Operation::less:
      return each_pack(a, b, out, points, [](Pack x, Pack y) { return x < y ? broadcast(1) : Pack{}; });
    case Operation::negate: return each_number(a, out, points, [](double x) { return -x; });
    case Operation::abs: return each_number(a, out, points, [](double x) { return std::abs(x); });
    case Operation::sqrt: return each_number(a, out, points, [](double x) { return std::sqrt(x); });
    case Operation::exp: return each_number(a, out, points, [](double x) { return std::exp(x); });
    case Operation::log: return each_number(a, out, points, [](double x) { return std::log(x); });
    case Operation::sin: return each_number(a, out, points, [](double x) { return std::sin(x); });
    case Operation::cos: return each_number(a, out, points, [](double x) { return std::cos(x); });
    case Operation::power:
      if (!b.uniform || a.uniform || !is_zero(*b.data - (*b.data)[0])) break;
      return each_number(a, out, points,
                         [exponent = (*b.data)[0]](double x) { return std::pow(x, exponent); });
    case Operation::select:
      for (int q = 0; q < points; ++q) out[q] = a[q] != 0 ? b[q] : c[q];
      return;
    case Operation::look_up:
      for (int q = 0; q < points; ++q)
        out[q] = make_pack([&](int lane) { return (*step.table)({a[q][lane], b[q][lane], c[q][lane]}); });
      return;
    case Operation::call:
      for (int q = 0; q < points; ++q)
        out[q] = make_pack([&](int lane) { return (*step.function)({a[q][lane], b[q][lane], c[q][lane]}); });
      return;
    default: break;
  }
  for (int q = 0; q < points; ++q) {
    for (int lane = 0; lane < lanes; ++lane) out[q][lane] = apply(operation, a[q][lane], b[q][lane], 0);
  }
}

Program::Program(const std::vector<Expression>& outputs) {
  std::unordered_map<const void*, int> by_identity;
  std::map<std::tuple<Operation, std::array<int, 3>, std::uint64_t>, int> by_structure;
  const std::function<int(const Expression&)> compile = [&](const Expression& expression) {
    if (const auto found = by_identity.find(expression.identity()); found != by_identity.end()) {
      return found->second;
    }
    Step step{expression.operation(), {}, expression.leaf()};
    step.function = expression.function();
    step.table = expression.table();
    if (expression.cell_data()) add_cell_data(expression, step);
    if (const auto field = expression.given_field()) {
      const auto place = static_cast<int>(std::ranges::find(given_fields_, field) - given_fields_.begin());
      if (place == count(given_fields_)) given_fields_.push_back(field);
      step.leaf = symbol::total + place;
    }
    for (int k = 0; k < arity(step.operation); ++k) step.arguments[k] = compile(expression.argument(k));
    if (step.operation == Operation::add || step.operation == Operation::multiply) {
      if (step.arguments[0] > step.arguments[1]) std::swap(step.arguments[0], step.arguments[1]);
    }
    const auto [entry, is_new] =
        by_structure.try_emplace({step.operation, step.arguments,
                                  step.table      ? reinterpret_cast<std::uintptr_t>(step.table.get())
                                  : step.function ? reinterpret_cast<std::uintptr_t>(step.function.get())
                                                  : std::bit_cast<std::uint64_t>(step.leaf)},
                                 count(steps_));
    if (is_new) steps_.push_back(step);
    if (is_new && step.operation == Operation::variable) inputs_.push_back(static_cast<int>(step.leaf));
    return by_identity[expression.identity()] = entry->second;
  };
  compile(0);  // step 0 stands for absent arguments
  for (const Expression& output : outputs) output_steps_.push_back(compile(output));
  std::sort(inputs_.begin(), inputs_.end());
  for (int k = 0; k < count(outputs); ++k) steps_[output_steps_[k]].output = k;
  assign_buffers();
  columns_.resize(steps_.size());
  outputs_.resize(outputs.size());
  for (const Step& step : steps_) uniform_values_.push_back(broadcast(step.leaf));
}

void Program::add_cell_data(const Expression& call, Step& step) {
  const std::shared_ptr<const CellData> data = call.cell_data();
  for (int d = 0; d < data->dimension; ++d) {
    const Expression& argument = call.argument(d);
    if (argument.operation() != Operation::variable || argument.leaf() != symbol::coordinate(d)) return;
  }
  step.data = static_cast<int>(std::ranges::find(cell_data_, data) - cell_data_.begin());
  if (step.data == count(cell_data_)) cell_data_.push_back(data);
  step.data_column = static_cast<int>(call.leaf());
  for (int k = 0; k < step.data; ++k) step.data_column += cell_data_[k]->components;
}

// What depends on the region alone is computed. From the outputs back, a branch that is not taken and a
// factor of zero are then left out.
bool Program::needs_cell_data(int k, int region) {
  const auto [entry, is_new] = needed_data_.try_emplace(region, cell_data_.size());
  if (!is_new) return entry->second[k];
  std::vector<std::optional<double>> known(steps_.size());
  const auto is_zero = [&](int s) { return known[s] == 0; };
  for (int s = 0; s < count(steps_); ++s) {
    const Step& step = steps_[s];
    const auto& [a, b, c] = step.arguments;
    if (step.operation == Operation::constant) {
      known[s] = step.leaf;
    } else if (step.operation == Operation::variable) {
      if (step.leaf == symbol::region) known[s] = region;
    } else if (step.operation == Operation::select && known[a]) {
      known[s] = known[is_zero(a) ? c : b];
    } else if (step.operation == Operation::multiply && (is_zero(a) || is_zero(b))) {
      known[s] = 0;
    } else if (!step.function && !step.table && known[a] && known[b] && known[c]) {
      known[s] = apply(step.operation, known[a].value_or(0), known[b].value_or(0), known[c].value_or(0));
    }
  }
  std::vector<bool> is_needed(steps_.size());
  for (const int s : output_steps_) is_needed[s] = true;
  for (int s = count(steps_) - 1; s >= 0; --s) {
    const Step& step = steps_[s];
    const auto& [a, b, c] = step.arguments;
    if (!is_needed[s] || known[s]) continue;
    if (step.data >= 0) entry->second[step.data] = true;
    if (step.operation == Operation::select && known[a])
      is_needed[is_zero(a) ? c : b] = true;
    else
      is_needed[a] = is_needed[b] = is_needed[c] = true;
  }
  return entry->second[k];
}

void Program::assign_buffers() {
  std::vector<int> last_use(steps_.size(), 0);
  for (int s = 0; s < count(steps_); ++s) {
    for (const int argument : steps_[s].arguments) last_use[argument] = s;
  }
  std::vector<int> free;
  int buffers = 0;
  for (int s = 0; s < count(steps_); ++s) {
    Step& step = steps_[s];
    if (arity(step.operation) == 0) continue;
    if (step.output < 0) {
      if (free.empty()) free.push_back(buffers++);
      step.buffer = free.back();
      free.pop_back();
    }
    for (const int argument : step.arguments) {
      if (last_use[argument] != s || steps_[argument].buffer < 0) continue;
      free.push_back(steps_[argument].buffer);
      last_use[argument] = -1;
    }
  }
  scratch_.resize(static_cast<std::size_t>(buffers) * chunk);
}

void Program::run_uniform_steps(std::span<const Column> variables, int points) {
  varying_steps_.clear();
  const std::span<const Step> steps = steps_;
  Column* const columns = columns_.data();
  Pack* const uniform_values = uniform_values_.data();
  for (int s = 0; s < count(steps); ++s) {
    const Step& step = steps[s];
    const Column& a = columns[step.arguments[0]];
    const Column& b = columns[step.arguments[1]];
    const Column& c = columns[step.arguments[2]];
    Pack& value = uniform_values[s];
    Column& column = columns[s] = {&value, true};
    if (step.operation == Operation::constant) continue;
    if (step.operation == Operation::variable) {
      column = variables[static_cast<int>(step.leaf)];
    } else if (a.uniform && b.uniform && c.uniform) {
      switch (step.operation) {  // for the most common steps, a call would be most of the work
        case Operation::add: value = *a.data + *b.data; break;
        case Operation::subtract: value = *a.data - *b.data; break;
        case Operation::multiply: value = *a.data * *b.data; break;
        default: execute(step, a, b, c, &value, 1);
      }
    } else if ((step.operation == Operation::multiply && (a.vanishes() || b.vanishes())) ||
               (step.operation == Operation::divide && a.vanishes())) {
      value = Pack{};
    } else {
      column.uniform = false;
      column.data = step.output < 0 ? &scratch_[static_cast<std::size_t>(step.buffer) * chunk]
                                    : &results_[static_cast<std::size_t>(step.output) * points];
      varying_steps_.push_back(s);
    }
  }
}

std::span<const Column> Program::run(std::span<const Column> variables, int points,
                                     std::span<const Column> cell_data) {
  results_.resize(std::max(results_.size(), outputs_.size() * points));
  run_uniform_steps(variables, points);
  for (int begin = 0; begin < points; begin += chunk) {
    const auto here = [&](int s) {
      Column column = columns_[s];
      if (!column.uniform && steps_[s].buffer < 0) column.data += begin;
      return column;
    };
    for (const int s : varying_steps_) {
      const auto& [a, b, c] = steps_[s].arguments;
      Pack* const out = const_cast<Pack*>(here(s).data);
      const int size = std::min(chunk, points - begin);
      if (const int k = steps_[s].data_column; k >= 0 && k < count(cell_data) && cell_data[k].data != nullptr)
        std::copy_n(cell_data[k].data + begin, size, out);
      else
        execute(steps_[s], here(a), here(b), here(c), out, size);
    }
  }
  for (int k = 0; k < count(outputs_); ++k) outputs_[k] = columns_[output_steps_[k]];
  return outputs_;
}

std::span<const Interval> Program::enclose(std::span<const Interval> variables) {
  intervals_.resize(steps_.size() + output_steps_.size());
  for (int s = 0; s < count(steps_); ++s) {
    const Step& step = steps_[s];
    const auto& [a, b, c] = step.arguments;
    if (step.operation == Operation::constant) {
      intervals_[s] = {step.leaf, step.leaf};
    } else if (step.operation == Operation::variable) {
      intervals_[s] = variables[static_cast<int>(step.leaf)];
    } else if (step.table) {
      intervals_[s] = step.table->enclose(intervals_[a]);
    } else if (step.operation == Operation::multiply && a == b) {
      intervals_[s] = {std::pow(intervals_[a].mignitude(), 2), std::pow(intervals_[a].magnitude(), 2)};
    } else {
      intervals_[s] = detail::enclose(step.operation, intervals_[a], intervals_[b], intervals_[c]);
    }
  }
  for (int k = 0; k < count(output_steps_); ++k) intervals_[steps_.size() + k] = intervals_[output_steps_[k]];
  return std::span(intervals_).subspan(steps_.size());
}

std::vector<double> evaluate(const Expression& expression, const std::vector<Point>& points) {
  Program program({expression});
  std::vector<double> values(points.size());
  std::array<Pack, 3> x{};
  const std::array<Column, 3> coordinates = {Column{x.data()}, Column{&x[1]}, Column{&x[2]}};
  for (std::size_t begin = 0; begin < points.size(); begin += lanes) {
    const int size = static_cast<int>(std::min<std::size_t>(lanes, points.size() - begin));
    for (int d = 0; d < 3; ++d) {
      for (int lane = 0; lane < size; ++lane) x[d][lane] = points[begin + lane][d];
    }
    const Pack result = program.run(coordinates, 1)[0][0];
    for (int lane = 0; lane < size; ++lane) values[begin + lane] = result[lane];
  }
  return values;
}

}  // namespace lsfem::detail
