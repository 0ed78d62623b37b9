// Owners and ghosts of the mesh entities or basis functions on the interfaces of a partition. They are found
// by a rendezvous on hashed global keys, so no rank needs to know its neighbours beforehand.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include "base/parallel.hpp"

namespace lsfem::detail {

/// Which of a rank's items other ranks have too. The lowest rank that has an item owns it.
class Sharing {
 public:
  using Key = std::array<GlobalIndex, 4>;
  struct Candidate {
    Key key;  // the same on all ranks that have the item
    int item;
  };

  Sharing() = default;
  /// Of the `size` items, only the candidates may be shared. Collective, as are `share` and `combine`.
  Sharing(const Communicator& communicator, int size, const std::vector<Candidate>& candidates);

  [[nodiscard]] int size() const { return count(is_owned_); }
  [[nodiscard]] bool is_owned(int item) const { return is_owned_[item]; }

  /// Copies each item's value from its owner to the other ranks.
  void share(std::vector<GlobalIndex>& values) const;
  using Merge = std::function<GlobalIndex(GlobalIndex, GlobalIndex)>;
  /// Gives each item the sum of its values on all ranks, or merges them in another way.
  void combine(std::vector<GlobalIndex>& values, const Merge& merge = std::plus()) const;

  static std::uint64_t hash(const Key& key);

 private:
  using Lists = std::vector<std::vector<int>>;
  void send(const Lists& from, const Lists& to, const Merge& merge, std::vector<GlobalIndex>& values) const;

  Communicator communicator_;
  std::vector<bool> is_owned_;
  Lists borrowed_;  // for each rank, its items that are here too
  Lists lent_;      // for each rank, ours that it has
};

/// Each entry has a key and a list. Returns for each the lists of all other entries, on any rank, that have
/// the same key, in an order that they agree on. Collective.
template <class T>
std::vector<std::vector<std::vector<T>>> meet(
    const Communicator& communicator, const std::vector<std::pair<Sharing::Key, std::vector<T>>>& entries) {
  struct Header {
    Sharing::Key key;
    int entry;
    int size;
  };
  const int ranks = communicator.size();
  std::vector<std::vector<Header>> headers(ranks);
  std::vector<std::vector<T>> items(ranks);
  const auto post = [&](std::size_t rank, const Sharing::Key& key, int entry, std::span<const T> list) {
    headers[rank].push_back({key, entry, count(list)});
    items[rank].insert(items[rank].end(), list.begin(), list.end());
  };
  std::vector<std::vector<T>> received;
  const auto swap = [&](const auto& visit) {
    const auto heard = communicator.exchange(std::exchange(headers, decltype(headers)(ranks)));
    received = communicator.exchange(std::exchange(items, decltype(items)(ranks)));
    for (int rank = 0; rank < ranks; ++rank) {
      for (std::size_t next = 0; const Header& header : heard[rank])
        visit(
            rank, header,
            std::span<const T>(received[rank]).subspan(std::exchange(next, next + header.size), header.size));
    }
  };
  for (int k = 0; k < count(entries); ++k)
    post(Sharing::hash(entries[k].first) % ranks, entries[k].first, k, entries[k].second);
  struct Member {
    Sharing::Key key;
    int rank;
    int entry;
    std::span<const T> list;
  };
  std::vector<Member> members;
  swap([&](int rank, const Header& header, std::span<const T> list) {
    members.push_back({header.key, rank, header.entry, list});
  });
  std::stable_sort(members.begin(), members.end(),
                   [](const Member& a, const Member& b) { return a.key < b.key; });
  for (int first = 0, k = 0; k < count(members); ++k) {
    const Member& member = members[k];
    if (member.key != members[first].key) first = k;
    for (int other = first; other < count(members) && members[other].key == member.key; ++other) {
      if (other != k) post(member.rank, member.key, member.entry, members[other].list);
    }
  }
  std::vector<std::vector<std::vector<T>>> others(entries.size());
  swap([&](int /*rank*/, const Header& header, std::span<const T> list) {
    others[header.entry].emplace_back(list.begin(), list.end());
  });
  return others;
}

}  // namespace lsfem::detail
