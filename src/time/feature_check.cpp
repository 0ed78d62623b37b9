#include "time/feature_check.hpp"

namespace lsfem::detail {

FeatureCheck::FeatureCheck(const DiscreteProblem& discrete, const std::vector<Dynamics::Term>& terms,
                           bool finds_bends)
    : discrete_(discrete),
      evaluator_(discrete.space(), rules_of(discrete.quadrature())),
      finds_bends_(finds_bends) {
  follow(terms);
}

void FeatureCheck::follow(const std::vector<Dynamics::Term>& terms) {
  terms_.clear();
  for (const Dynamics::Term& term : terms) {
    Path path(term.value);
    if (!path.is_polynomial() || (finds_bends_ && !term.lasting.is(0) && !path.arguments().empty()))
      terms_.push_back({term, std::move(path)});
  }
}

// Most cells are cleared as a whole.
bool FeatureCheck::strays_in(Path& path, const Batch& batch, std::span<const Column> columns,
                             std::span<const Leeway> leeways) {
  const int arguments = count(path.arguments());
  const int points = evaluator_.rule(batch).size();
  std::vector<double> from(arguments);
  std::vector<double> to(arguments);
  std::vector<Interval> values;
  std::vector<double> changes;
  for (int lane = 0; lane < batch.size; ++lane) {
    const auto load = [&](int q) {
      for (int k = 0; k < arguments; ++k) {
        from[k] = columns[k][q][lane];
        to[k] = columns[arguments + k][q][lane];
      }
      Leeway least = {HUGE_VAL, HUGE_VAL, HUGE_VAL};
      for (int f = 0; f < count(leeways); ++f) {
        const double effect = std::abs(columns[2 * arguments + f][q][lane]);
        least = {std::min(least.unseen, leeways[f].unseen / effect),
                 std::min(least.turn, leeways[f].turn / effect),
                 std::min(least.most, leeways[f].most / (effect * columns.back()[q][lane]))};
      }
      return least;
    };
    values.assign(arguments, empty_interval);
    changes.assign(arguments, 0);
    double harmless = HUGE_VAL;
    for (int q = 0; q < points; ++q) {
      const Leeway leeway = load(q);
      harmless = std::min({harmless, leeway.unseen, leeway.turn, leeway.most});
      for (int k = 0; k < arguments; ++k) {
        values[k].take_in(from[k]);
        values[k].take_in(to[k]);
        changes[k] = std::max(changes[k], std::abs(to[k] - from[k]));
      }
    }
    if (path.enclose(values, changes).bend <= 2 * harmless) continue;
    for (int q = 0; q < points; ++q) {
      if (const Leeway leeway = load(q); path.strays(from, to, leeway)) return true;
    }
  }
  return false;
}

// A narrow spot may lie between the ordinary points. So the arguments that depend on no field get their least
// and then their largest value in the cell, at all of them.
bool FeatureCheck::strays_in_cut_cells(Path& path, Program& program, const Batch& batch, State state,
                                       std::span<const Leeway> leeways) {
  const int arguments = count(path.arguments());
  evaluator_.run(program, batch, state);
  std::array<std::vector<Pack>, 2> extremes;
  for (const Column& column : evaluator_.extremes()) {
    for (int end = 0; end < 2; ++end) extremes[end].push_back(column[end]);
  }
  Batch plain = batch;
  plain.cut_rules = nullptr;
  const auto ordinary = evaluator_.run(program, plain, state);
  std::vector<Column> columns(ordinary.begin(), ordinary.end());
  return std::ranges::any_of(extremes, [&](const std::vector<Pack>& extreme) {
    for (int k = 0; k < 2 * arguments; ++k) {
      if (!path.arguments()[k % arguments].depends_on_fields) columns[k] = {&extreme[k], true};
    }
    return strays_in(path, plain, columns, leeways);
  });
}

bool FeatureCheck::is_passed(double earlier_time, const Stage& stage, const LocalVector& solution,
                             std::span<const Leeway> leeways) {
  const State state = {&solution, stage.latest.get()};
  const auto strays = [&](Checked& checked) {
    const auto& arguments = checked.path.arguments();
    std::vector<Expression> outputs;
    outputs.reserve(2 * arguments.size() + leeways.size() + 1);
    for (const Path::Argument& argument : arguments)
      outputs.push_back(at_time(frozen(argument.value), earlier_time));
    for (const Path::Argument& argument : arguments) outputs.push_back(argument.value);
    std::ranges::copy(checked.term.effects, std::back_inserter(outputs));
    outputs.push_back(checked.term.lasting);
    for (Expression& output : outputs)
      output = substitute(at_time(output, stage.time), symbol::shift, stage.shift);
    Program program(outputs);
    return std::ranges::any_of(discrete_.batching().on(checked.term.sides), [&](const Batch& batch) {
      return batch.cut_rules ? strays_in_cut_cells(checked.path, program, batch, state, leeways)
                             : strays_in(checked.path, batch, evaluator_.run(program, batch, state), leeways);
    });
  };
  return discrete_.space().communicator().any(std::ranges::any_of(terms_, strays));
}

}  // namespace lsfem::detail
