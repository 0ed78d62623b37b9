#include "space/evaluator.hpp"

namespace lsfem::detail {

struct GivenField {
  std::shared_ptr<const Space> space;  // without one, there is a value for each cell
  std::shared_ptr<const LocalVector> values;
  mutable Program program;
  bool is_mean = false;
};

Expression given(std::shared_ptr<const Space> space, std::shared_ptr<const LocalVector> values,
                 const Expression& quantity) {
  return Expression::variable(symbol::given, std::make_shared<GivenField>(GivenField{
                                                 std::move(space), std::move(values), Program({quantity})}));
}

Expression given_mean(const Space& space, LocalVector values) {
  return Expression::variable(
      symbol::given, std::make_shared<GivenField>(GivenField{
                         std::shared_ptr<const Space>(std::shared_ptr<void>(), &space),
                         std::make_shared<const LocalVector>(std::move(values)),
                         Program({Expression::variable(symbol::jet(symbol::Role::state, 0))}), true}));
}

Expression given_on_cells(std::vector<double> values) {
  return given(nullptr, std::make_shared<const LocalVector>(values.begin(), values.end()), 0);
}

Evaluator::Evaluator(const Space& space, RuleMaker rules)
    : space_(space), rules_(std::move(rules)), geometry_(space.mesh(), rules_, space.is_rational()) {}

Tabulation& Evaluator::tabulation(const Batch& batch, int block, std::optional<int> modal_degree) {
  const Element& element = space_.element(batch.kind(), block);
  if (count(coefficients_) < element.size()) coefficients_.resize(element.size());
  const std::tuple key = {&element, batch.rule_key(), modal_degree.value_or(-1)};
  if (const auto known = tabulations_.find(key); known != tabulations_.end()) return known->second;
  return tabulations_.try_emplace(key, element, rule(batch), modal_degree).first->second;
}

unsigned Evaluator::block_mask(const JetSet& jets, int block) const {
  unsigned mask = 0;
  for (int k = 0; k < space_.jets_per_block(); ++k)
    mask |= jets[block * space_.jets_per_block() + k] ? 1U << k : 0;
  return mask;
}

void Evaluator::make_room(const Batch& batch, std::vector<Pack>& jets) {
  const int size = space_.blocks() * space_.jets_per_block() * rule(batch).size();
  if (count(jets) < size) jets.resize(size);
}

void Evaluator::interpolate(const Batch& batch, const LocalVector& values, const JetSet& wanted,
                            std::vector<Pack>& jets, std::optional<int> modal_degree) {
  make_room(batch, jets);
  for (int b = 0; b < space_.blocks(); ++b) {
    const unsigned mask = block_mask(wanted, b);
    if (mask == 0) continue;
    Tabulation& table = tabulation(batch, b, modal_degree);
    space_.gather(batch, b, values, coefficients_.data());
    table.interpolate(coefficients_.data(), &jets[b * space_.jets_per_block() * table.points()], mask);
  }
}

void Evaluator::integrate(const Batch& batch, std::vector<Pack>& jets, const JetSet& given,
                          LocalVector& values, std::optional<int> modal_degree) {
  for (int b = 0; b < space_.blocks(); ++b) {
    const unsigned mask = block_mask(given, b);
    if (mask == 0) continue;
    Tabulation& table = tabulation(batch, b, modal_degree);
    table.integrate(&jets[b * space_.jets_per_block() * table.points()], coefficients_.data(), mask);
    space_.scatter(batch, b, coefficients_.data(), values);
  }
}

void Evaluator::bind_given_fields(const Program& program, const Batch& batch) {
  const int points = rule(batch).size();
  Batch plain = batch;  // a cut-cell rule interpolates them from its batch's points, as it does the jets
  plain.cut_rules = nullptr;
  given_values_.resize(program.given_fields().size() * points);
  for (int k = 0; k < count(program.given_fields()); ++k) {
    const GivenField& field = *program.given_fields()[k];
    geometry_.bind(symbol::total + k, {&given_values_[k * points], false});
    if (!field.space) {
      const Pack value = make_pack([&](int lane) { return (*field.values)[batch.cells[lane]]; });
      std::fill_n(&given_values_[k * points], points, value);
      continue;
    }
    std::unique_ptr<Evaluator>& evaluator = of_given_fields_[field.space];
    if (!evaluator) evaluator = std::make_unique<Evaluator>(*field.space, rules_);
    plain.is_mean = field.is_mean;
    plain.is_jump = batch.is_jump && !field.is_mean;
    const Column column = evaluator->run(field.program, plain, {field.values.get()})[0];
    for (int q = 0; q < points; ++q) given_values_[k * points + q] = column[q];
  }
}

std::span<const Column> Evaluator::run(Program& program, const Batch& batch, State state) {
  static const Pack zero{};
  const int points = rule(batch).size();
  for (const symbol::Role role : {symbol::Role::state, symbol::Role::frozen}) {
    const LocalVector* values = role == symbol::Role::state ? state.current : state.frozen;
    std::vector<Pack>& jets = state_jets_[static_cast<int>(role)];
    JetSet wanted;
    for (const int input : program.inputs()) {
      if (!symbol::is_jet(role, input)) continue;
      const int jet = input - symbol::jet(role, 0);
      if (values != nullptr && wanted.none()) make_room(batch, jets);
      wanted.set(jet);
      geometry_.bind(input, values == nullptr ? Column{&zero, true} : Column{&jets[jet * points], false});
    }
    if (values != nullptr && wanted.any()) interpolate(batch, *values, wanted, jets);
  }
  if (!program.given_fields().empty()) bind_given_fields(program, batch);
  return geometry_.run(program, batch);
}

}  // namespace lsfem::detail
