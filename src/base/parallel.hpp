// The MPI that the solver needs: reductions, prefix sums, broadcast, all-to-all exchange, and errors that all
// ranks agree on. Also the block partition of n items among P ranks, in which rank r starts at floor(n r /
// P), and the memory that the ranks may use.
#pragma once

#include <mpi.h>

#include <cstddef>
#include <functional>
#include <span>
#include <type_traits>
#include <vector>

#include "base/numeric.hpp"

namespace lsfem::detail {

/// A view of an MPI communicator. Everything but `rank`, `size` and `handle` is collective.
class Communicator {
 public:
  explicit Communicator(MPI_Comm handle = MPI_COMM_WORLD) : handle_(handle) {}

  [[nodiscard]] MPI_Comm handle() const { return handle_; }
  [[nodiscard]] int rank() const { return ask(MPI_Comm_rank); }
  [[nodiscard]] int size() const { return ask(MPI_Comm_size); }

  [[nodiscard]] double sum(double value) const;
  [[nodiscard]] GlobalIndex sum(GlobalIndex value) const;
  [[nodiscard]] double min(double value) const;
  [[nodiscard]] double max(double value) const { return -min(-value); }
  [[nodiscard]] bool any(bool value) const { return max(value ? 1 : 0) > 0; }
  void sum_each(std::span<double> values) const;
  void min_each(std::span<double> values) const;
  /// The sum over the lower ranks.
  [[nodiscard]] GlobalIndex offset(GlobalIndex value) const;
  /// The lowest of the ranks that hold the least value.
  [[nodiscard]] int rank_of_min(double value) const;

  /// Runs `action`. If it throws an Error on any rank, all ranks throw that of the lowest.
  void agree(const std::function<void()>& action) const;
  /// The same with rank 0 alone running it.
  void on_first_rank(const std::function<void()>& action) const {
    agree(rank() == 0 ? action : [] {});
  }

  template <class T>
  void broadcast(T& value, int root = 0) const {
    if constexpr (std::is_trivially_copyable_v<T>) {
      MPI_Bcast(&value, sizeof(T), MPI_BYTE, root, handle_);
    } else {
      std::size_t length = value.size();
      broadcast(length, root);
      value.resize(length);
      if constexpr (std::is_trivially_copyable_v<typename T::value_type>) {
        MPI_Bcast(value.data(), static_cast<int>(length * sizeof(value[0])), MPI_BYTE, root, handle_);
      } else {
        for (auto& item : value) broadcast(item, root);
      }
    }
  }

  /// Sends `outgoing[r]` to rank r, and returns what each rank sent here.
  template <class T>
  [[nodiscard]] std::vector<std::vector<T>> exchange(std::vector<std::vector<T>> outgoing) const {
    static_assert(std::is_trivially_copyable_v<T>);
    std::vector<int> counts(outgoing.size());
    for (int other = 0; other < count(counts); ++other) counts[other] = count(outgoing[other]);
    MPI_Alltoall(MPI_IN_PLACE, 1, MPI_INT, counts.data(), 1, MPI_INT, handle_);
    std::vector<std::vector<T>> incoming(outgoing.size());
    std::vector<std::span<std::byte>> from(outgoing.size());
    std::vector<std::span<std::byte>> to(outgoing.size());
    const int here = rank();
    incoming[here] = std::move(outgoing[here]);
    for (int other = 0; other < count(outgoing); ++other) {
      if (other == here) continue;
      incoming[other].resize(counts[other]);
      from[other] = std::as_writable_bytes(std::span(outgoing[other]));
      to[other] = std::as_writable_bytes(std::span(incoming[other]));
    }
    transfer(from, to, sizeof(T));
    return incoming;
  }

  /// The items of all ranks, in the order of the ranks.
  template <class T>
  [[nodiscard]] std::vector<T> gather(const std::vector<T>& own) const {
    std::vector<T> all;
    for (const auto& part : exchange(std::vector(size(), own)))
      all.insert(all.end(), part.begin(), part.end());
    return all;
  }

  /// Bytes of main memory that all ranks together may use.
  [[nodiscard]] double memory() const;

 private:
  [[nodiscard]] int ask(int (*query)(MPI_Comm, int*)) const {
    int answer = 0;
    query(handle_, &answer);
    return answer;
  }
  void transfer(const std::vector<std::span<std::byte>>& from, const std::vector<std::span<std::byte>>& to,
                int item_size) const;

  MPI_Comm handle_;
};

/// Bytes of main memory that this process may use, if so many share the machine.
double process_memory(int sharers = 1);

/// The first of the items that `part` gets when `total` items are split among `parts` in order.
inline GlobalIndex share_begin(GlobalIndex total, int part, int parts) { return total * part / parts; }

/// The part that gets `item` under `share_begin`.
inline int share_owner(GlobalIndex total, GlobalIndex item, int parts) {
  return static_cast<int>(((item + 1) * parts - 1) / total);
}

}  // namespace lsfem::detail
