#include "base/parallel.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>

#include "base/cgroup.hpp"
#include "base/error.hpp"

namespace lsfem::detail {

double Communicator::sum(double value) const {
  sum_each({&value, 1});
  return value;
}

GlobalIndex Communicator::sum(GlobalIndex value) const {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT64_T, MPI_SUM, handle_);
  return value;
}

double Communicator::min(double value) const {
  min_each({&value, 1});
  return value;
}

void Communicator::sum_each(std::span<double> values) const {
  MPI_Allreduce(MPI_IN_PLACE, values.data(), count(values), MPI_DOUBLE, MPI_SUM, handle_);
}

void Communicator::min_each(std::span<double> values) const {
  MPI_Allreduce(MPI_IN_PLACE, values.data(), count(values), MPI_DOUBLE, MPI_MIN, handle_);
}

GlobalIndex Communicator::offset(GlobalIndex value) const {
  GlobalIndex through = 0;
  MPI_Scan(&value, &through, 1, MPI_INT64_T, MPI_SUM, handle_);
  return through - value;
}

int Communicator::rank_of_min(double value) const {
  struct {
    double value;
    int rank;
  } least{value, rank()};
  MPI_Allreduce(MPI_IN_PLACE, &least, 1, MPI_DOUBLE_INT, MPI_MINLOC, handle_);
  return least.rank;
}

void Communicator::agree(const std::function<void()>& action) const {
  ExitStatus status = ExitStatus::solved;
  std::string message;
  try {
    action();
  } catch (const Error& error) {
    status = error.status();
    message = error.what();
  }
  const bool failed = status != ExitStatus::solved;
  if (!any(failed)) return;
  const int first = rank_of_min(failed ? 0 : 1);
  broadcast(status, first);
  broadcast(message, first);
  throw Error(status, message);
}

void Communicator::transfer(const std::vector<std::span<std::byte>>& from,
                            const std::vector<std::span<std::byte>>& to, int item_size) const {
  constexpr int tag = 4711;
  MPI_Datatype item = MPI_DATATYPE_NULL;
  MPI_Type_contiguous(item_size, MPI_BYTE, &item);
  MPI_Type_commit(&item);
  std::vector<MPI_Request> requests(2 * from.size(), MPI_REQUEST_NULL);
  const auto items = [&](std::span<std::byte> bytes) { return static_cast<int>(bytes.size() / item_size); };
  for (int other = 0; other < count(from); ++other) {
    MPI_Request* request = &requests[2 * other];
    if (!to[other].empty()) MPI_Irecv(to[other].data(), items(to[other]), item, other, tag, handle_, request);
    if (!from[other].empty()) {
      MPI_Isend(from[other].data(), items(from[other]), item, other, tag, handle_, request + 1);
    }
  }
  MPI_Waitall(count(requests), requests.data(), MPI_STATUSES_IGNORE);
  MPI_Type_free(&item);
}

double process_memory(int sharers) {
  double bytes = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  bytes = std::min(bytes, cgroup_memory_limit()) / sharers;
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit limit{};
    if (getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
      bytes = std::min(bytes, static_cast<double>(limit.rlim_cur));
  }
  return bytes;
}

double Communicator::memory() const {
  MPI_Comm node = MPI_COMM_NULL;
  MPI_Comm_split_type(handle_, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  const int sharers = Communicator(node).size();
  MPI_Comm_free(&node);
  return sum(process_memory(sharers));
}

}  // namespace lsfem::detail
