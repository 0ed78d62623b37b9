#include "space/dependencies.hpp"

#include <algorithm>
#include <stdexcept>
#include <unordered_map>

#include "space/facet_restriction.hpp"

namespace lsfem::detail {

void Dependencies::set(int dof, std::span<const Term> masters, const Matrix& factors, int row, double sign) {
  if (!terms_[dof].empty()) return;
  for (int k = 0; k < count(masters); ++k) {
    if (std::abs(factors(row, k)) >= no_weight)
      terms_[dof].push_back({masters[k].master, sign * factors(row, k) * masters[k].weight});
  }
}

LocalVector Dependencies::setters() const {
  LocalVector counts(terms_.size());
  std::ranges::transform(terms_, counts.begin(), [](const Terms& terms) { return terms.empty() ? 0 : 1; });
  space_.sum_over_ranks(counts);
  return counts;
}

void Dependencies::share() {
  const LocalVector knowers = setters();
  LocalVector holders(terms_.size(), 1);
  space_.sum_over_ranks(holders);
  std::vector<int> dofs;
  std::vector<std::pair<EntityKey, Terms>> offers;
  for (int dof = 0; dof < count(terms_); ++dof) {
    if (knowers[dof] > 0 && knowers[dof] < holders[dof])
      offers.emplace_back(EntityKey{global_[dofs.emplace_back(dof)]}, terms_[dof]);
  }
  for (int k = 0; const auto& lists : meet(space_.communicator(), offers)) {
    Terms& own = terms_[dofs[k++]];
    if (own.empty()) own = *std::ranges::max_element(lists, {}, &Terms::size);
  }
}

// Masters that are not local are asked of their owners.
bool Dependencies::substitute() {
  const Communicator& communicator = space_.communicator();
  const GlobalIndex first = communicator.offset(space_.owned_size());
  const auto is_own = [&](GlobalIndex master) {
    return master >= first && master < first + space_.owned_size();
  };
  std::unordered_map<GlobalIndex, Terms> foreign;
  for (const Terms& terms : terms_) {
    for (const Term& term : terms) {
      if (!is_own(term.master)) foreign.try_emplace(term.master);
    }
  }
  const std::vector<GlobalIndex> firsts = communicator.gather(std::vector{first});
  std::vector<std::vector<GlobalIndex>> questions(firsts.size());
  for (const auto& entry : foreign)
    questions[std::ranges::upper_bound(firsts, entry.first) - firsts.begin() - 1].push_back(entry.first);
  struct Answer {
    GlobalIndex dof;
    Term term;
  };
  std::vector<std::vector<Answer>> answers;
  for (const std::vector<GlobalIndex>& asked : communicator.exchange(std::move(questions))) {
    answers.emplace_back();
    for (const GlobalIndex dof : asked) {
      for (const Term& term : terms_[dof - first]) answers.back().push_back({dof, term});
    }
  }
  for (const std::vector<Answer>& part : communicator.exchange(std::move(answers))) {
    for (const Answer& answer : part) foreign[answer.dof].push_back(answer.term);
  }
  const auto terms_of = [&](const Term& term) -> const Terms& {
    return is_own(term.master) ? terms_[term.master - first] : foreign.at(term.master);
  };
  bool has_changed = false;
  Terms all;
  for (Terms& terms : terms_) {
    if (std::ranges::all_of(terms, &Terms::empty, terms_of)) continue;
    has_changed = true;
    all.clear();
    for (const Term& term : terms) {
      if (terms_of(term).empty()) all.push_back(term);
      for (const auto& [master, weight] : terms_of(term)) all.push_back({master, term.weight * weight});
    }
    std::ranges::stable_sort(all, {}, &Term::master);
    terms.clear();
    for (const Term& term : all) {
      if (terms.empty() || terms.back().master != term.master) terms.push_back({term.master, 0});
      terms.back().weight += term.weight;
    }
    std::erase_if(terms, [](const Term& term) { return std::abs(term.weight) < no_weight; });
  }
  return communicator.any(has_changed);
}

ConstraintEntries Dependencies::resolved() && {
  share();
  constexpr int most_rounds = 32;  // each halves the length of every chain
  for (int round = 0; substitute(); ++round) {
    if (round == most_rounds) throw std::logic_error("the constraints form a cycle");
  }
  ConstraintEntries entries;
  for (int dof = 0; dof < count(terms_); ++dof) {
    for (const auto& [master, weight] : std::exchange(terms_[dof], {}))
      entries.push_back({dof, master, weight});
  }
  return entries;
}

}  // namespace lsfem::detail
