#include "base/sharing.hpp"

#include "base/numbering.hpp"

namespace lsfem::detail {

std::uint64_t Sharing::hash(const Key& key) { return fibonacci_hash(key) >> 24U; }

// The ranks that have an item meet at a rank that follows from its key.
Sharing::Sharing(const Communicator& communicator, int size, const std::vector<Candidate>& candidates)
    : communicator_(communicator),
      is_owned_(size, true),
      borrowed_(communicator.size()),
      lent_(communicator.size()) {
  const int ranks = communicator.size();
  if (ranks == 1) return;
  std::vector<std::vector<Candidate>> asked(ranks);
  for (const Candidate& candidate : candidates) asked[hash(candidate.key) % ranks].push_back(candidate);
  const auto heard = communicator.exchange(asked);
  struct Owner {
    int rank;
    int item;
  };
  Numbering<4> keys;
  std::vector<Owner> owners;
  std::vector<std::vector<Owner>> answers(ranks);
  for (int rank = 0; rank < ranks; ++rank) {
    for (const auto& [key, item] : heard[rank]) {
      const int number = keys.add(key);
      if (number == count(owners)) owners.push_back({rank, item});
      answers[rank].push_back(owners[number]);
    }
  }
  answers = communicator.exchange(std::move(answers));
  const int here = communicator.rank();
  for (int rank = 0; rank < ranks; ++rank) {
    for (int k = 0; k < count(asked[rank]); ++k) {
      const Owner& owner = answers[rank][k];
      if (owner.rank == here) continue;
      is_owned_[asked[rank][k].item] = false;
      borrowed_[owner.rank].push_back(asked[rank][k].item);
      lent_[owner.rank].push_back(owner.item);
    }
  }
  lent_ = communicator.exchange(std::move(lent_));
}

void Sharing::send(const Lists& from, const Lists& to, const Merge& merge,
                   std::vector<GlobalIndex>& values) const {
  std::vector<std::vector<GlobalIndex>> outgoing(from.size());
  for (int rank = 0; rank < count(from); ++rank) {
    for (const int item : from[rank]) outgoing[rank].push_back(values[item]);
  }
  const auto incoming = communicator_.exchange(std::move(outgoing));
  for (int rank = 0; rank < count(to); ++rank) {
    for (int k = 0; k < count(to[rank]); ++k)
      values[to[rank][k]] = merge(values[to[rank][k]], incoming[rank][k]);
  }
}

void Sharing::share(std::vector<GlobalIndex>& values) const {
  send(
      lent_, borrowed_, [](GlobalIndex /*own*/, GlobalIndex owners) { return owners; }, values);
}

void Sharing::combine(std::vector<GlobalIndex>& values, const Merge& merge) const {
  send(borrowed_, lent_, merge, values);
  share(values);
}

}  // namespace lsfem::detail
