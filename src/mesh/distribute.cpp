#include "mesh/distribute.hpp"

#include <algorithm>
#include <numeric>

#include "basis/element.hpp"
#include "mesh/geometry.hpp"

namespace lsfem::detail {
namespace {

struct Item {
  Point centre;
  int cell;
};

/// Orders `items` so that each of `parts` equal shares is compact.
void order_compactly(std::span<Item> items, int parts) {
  if (count(items) <= lanes && parts == 1) return;
  Bounds box;
  for (const Item& item : items) box.include(item.centre);
  int axis = 2;
  while (axis > 0 && box.upper[axis] - box.lower[axis] < box.longest_side()) --axis;
  const GlobalIndex cut = parts > 1 ? share_begin(count(items), parts / 2, parts) : count(items) / 2;
  std::nth_element(items.begin(), items.begin() + cut, items.end(), [axis](const Item& a, const Item& b) {
    return std::pair(a.centre[axis], a.cell) < std::pair(b.centre[axis], b.cell);
  });
  order_compactly(items.first(cut), std::max(1, parts / 2));
  order_compactly(items.subspan(cut), parts - parts / 2);
}

void broadcast(const Communicator& communicator, std::vector<Group>& groups) {
  std::size_t size = groups.size();
  communicator.broadcast(size);
  groups.resize(size);
  for (Group& group : groups) {
    communicator.broadcast(group.name);
    communicator.broadcast(group.number);
    communicator.broadcast(group.labels);
  }
}

/// Sends each rank the items of its cells, which are those of `order` from its place in `cuts` to the next.
template <class Item>
void deal_items(const Communicator& communicator, std::vector<Item>& items, std::size_t per_cell,
                const std::vector<int>& order, const std::vector<int>& cuts) {
  std::vector<std::vector<Item>> parts(communicator.size());
  for (int rank = 0; rank < count(parts); ++rank) {
    parts[rank].reserve(per_cell * (cuts[rank + 1] - cuts[rank]));
    for (int k = cuts[rank]; k < cuts[rank + 1]; ++k) {
      const Item* first = &items[per_cell * order[k]];
      parts[rank].insert(parts[rank].end(), first, first + per_cell);
    }
  }
  items = std::vector<Item>();
  for (std::vector<Item>& part : communicator.exchange(std::move(parts))) {
    if (items.empty()) items.swap(part);
    items.insert(items.end(), part.begin(), part.end());
  }
}

/// Moves the local cells, taken in `order`, to even shares of all ranks' work. That of a cell goes with its
/// nodes, as if the degree without a raise were 2.
void send_cells(Mesh& mesh, const std::vector<int>& order) {
  const Communicator& communicator = mesh.communicator;
  std::vector<GlobalIndex> work_before = {0};
  for (const int c : order)
    work_before.push_back(work_before.back() +
                          (mesh.most_raise > 0 ? integer_power(2 + mesh.cells[c].raise, mesh.dimension) : 1));
  const GlobalIndex total = communicator.sum(work_before.back());
  const GlobalIndex first = communicator.offset(work_before.back());
  std::vector<int> cuts(communicator.size() + 1);
  for (int rank = 0; rank < count(cuts); ++rank)
    cuts[rank] = static_cast<int>(std::lower_bound(work_before.begin(), work_before.end() - 1,
                                                   share_begin(total, rank, communicator.size()) - first) -
                                  work_before.begin());
  deal_items(communicator, mesh.cells, 1, order, cuts);
  deal_items(communicator, mesh.nodes, mesh.nodes_per_cell(), order, cuts);
  if (mesh.carried_degree == 0) return;
  std::vector<std::vector<double>> carried(communicator.size());
  for (int k = 0; k < count(order); ++k) {
    const Matrix& values = *mesh.carried[order[k]];
    std::vector<double>& part = carried[share_owner(total, first + work_before[k], count(carried))];
    part.insert(part.end(), values.data(), values.data() + values.size());
  }
  const auto columns = static_cast<int>(
      communicator.max(mesh.carried.empty() ? 0 : static_cast<double>(mesh.carried[0]->cols())));
  mesh.carried.clear();
  for (const auto& part : communicator.exchange(std::move(carried))) {
    for (std::size_t at = 0; at < part.size(); at += mesh.carried.back()->size()) {
      const Cell& cell = mesh.cells[mesh.carried.size()];
      const int rows = element(cell.shape, Family::lagrange, mesh.carried_degree + cell.raise).size();
      mesh.carried.push_back(
          std::make_shared<const Matrix>(Eigen::Map<const Matrix>(&part[at], rows, columns)));
    }
  }
}

}  // namespace

Mesh rebalance(Mesh mesh) {
  std::vector<int> order(mesh.cells.size());
  std::iota(order.begin(), order.end(), 0);
  send_cells(mesh, order);
  return mesh;
}

Mesh distribute(const Communicator& communicator, Mesh mesh) {
  mesh.communicator = communicator;
  std::vector<Item> items(mesh.cells.size());
  for (int c = 0; c < count(items); ++c) items[c] = {cell_centre(mesh, c), c};
  order_compactly(items, communicator.size());
  std::vector<int> order(items.size());
  std::ranges::transform(items, order.begin(), &Item::cell);
  send_cells(mesh, order);
  communicator.broadcast(mesh.dimension);
  communicator.broadcast(mesh.codimension);
  communicator.broadcast(mesh.pieces);
  communicator.broadcast(mesh.geometry_degree);
  communicator.broadcast(mesh.shapes);
  broadcast(communicator, mesh.regions);
  broadcast(communicator, mesh.facet_groups);
  broadcast(communicator, mesh.point_groups);
  broadcast(communicator, mesh.curve_groups);
  communicator.broadcast(mesh.group_points);
  return mesh;
}

}  // namespace lsfem::detail
