// A hash table with open addressing, for the millions of keys of a mesh. It takes a fraction of the time and
// memory of the standard maps, which allocate each entry.
#pragma once

#include <algorithm>
#include <bit>
#include <functional>
#include <vector>

#include "base/numeric.hpp"

namespace lsfem::detail {

/// A product with 2^64 over the golden ratio, of which the high bits are to be used.
template <std::size_t Length>
std::uint64_t fibonacci_hash(const std::array<GlobalIndex, Length>& key) {
  std::uint64_t hash = 0;
  for (const GlobalIndex part : key)
    hash = (std::rotl(hash, 23) ^ static_cast<std::uint64_t>(part)) * 0x9e3779b97f4a7c15U;
  return hash;
}

/// Numbers keys from 0, in the order in which they first come.
template <std::size_t Length>
class Numbering {
 public:
  using Key = std::array<GlobalIndex, Length>;

  [[nodiscard]] int size() const { return count(keys_); }
  /// The key's number, or -1.
  [[nodiscard]] int find(const Key& key) const { return slots_[slot_of(key)]; }

  /// The key's number, which is the earlier `size` if it is new.
  int add(const Key& key) {
    if (2 * keys_.size() >= slots_.size()) {
      slots_.assign(4 * slots_.size(), -1);
      for (int k = 0; k < size(); ++k) slots_[slot_of(keys_[k])] = k;
    }
    int& number = slots_[slot_of(key)];
    if (number >= 0) return number;
    keys_.push_back(key);
    return number = size() - 1;
  }

 private:
  [[nodiscard]] std::size_t slot_of(const Key& key) const {
    const std::size_t last = slots_.size() - 1;
    std::size_t slot = fibonacci_hash(key) >> std::countl_zero(last);
    while (slots_[slot] >= 0 &&
           !std::equal(key.begin(), key.end(), keys_[slots_[slot]].begin(), std::equal_to()))
      slot = (slot + 1) & last;
    return slot;
  }

  std::vector<Key> keys_;
  std::vector<int> slots_ = {-1, -1};
};

}  // namespace lsfem::detail
