// Owners and ghosts of the mesh entities or basis functions on the interfaces of a partition. They are found
// by a rendezvous on hashed global keys, so no rank needs to know its neighbours beforehand.
#pragma once

#include <array>
#include <cstdint>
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
  void share(std::vector<GlobalIndex>& values) const { send(lent_, borrowed_, false, values); }
  /// Gives each item the sum of its values on all ranks.
  void combine(std::vector<GlobalIndex>& values) const;

  static std::uint64_t hash(const Key& key);

 private:
  using Lists = std::vector<std::vector<int>>;
  void send(const Lists& from, const Lists& to, bool add, std::vector<GlobalIndex>& values) const;

  Communicator communicator_;
  std::vector<bool> is_owned_;
  Lists borrowed_;  // for each rank, its items that are here too
  Lists lent_;      // for each rank, ours that it has
};

}  // namespace lsfem::detail
