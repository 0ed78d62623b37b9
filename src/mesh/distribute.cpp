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
  int axis = 0;
  double widest = 0;
  for (int d = 0; d < 3 && !items.empty(); ++d) {
    const auto [least, most] = std::minmax_element(
        items.begin(), items.end(), [d](const Item& a, const Item& b) { return a.centre[d] < b.centre[d]; });
    if (most->centre[d] - least->centre[d] < widest) continue;
    widest = most->centre[d] - least->centre[d];
    axis = d;
  }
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

/// Moves the local cells, taken in `order`, to even shares of all ranks' cells.
void deal(Mesh& mesh, const std::vector<int>& order) {
  const Communicator& communicator = mesh.communicator;
  const GlobalIndex total = mesh.total_cells();
  GlobalIndex position = communicator.offset(count(order));
  std::vector<std::vector<Cell>> cells(communicator.size());
  std::vector<std::vector<Point>> nodes(cells.size());
  std::vector<std::vector<double>> carried(cells.size());
  for (const int c : order) {
    const int rank = share_owner(total, position++, count(cells));
    cells[rank].push_back(mesh.cells[c]);
    if (mesh.carried_degree > 0)
      carried[rank].insert(carried[rank].end(), mesh.carried[c]->data(),
                           mesh.carried[c]->data() + mesh.carried[c]->size());
    nodes[rank].insert(nodes[rank].end(), mesh.cell_nodes(c), mesh.cell_nodes(c) + mesh.nodes_per_cell());
  }
  mesh.cells = {};
  mesh.nodes = {};
  for (const auto& part : communicator.exchange(std::move(cells)))
    mesh.cells.insert(mesh.cells.end(), part.begin(), part.end());
  for (const auto& part : communicator.exchange(std::move(nodes)))
    mesh.nodes.insert(mesh.nodes.end(), part.begin(), part.end());
  if (mesh.carried_degree == 0) return;
  const auto columns = static_cast<int>(
      communicator.max(mesh.carried.empty() ? 0 : static_cast<double>(mesh.carried[0]->cols())));
  mesh.carried.clear();
  for (const auto& part : communicator.exchange(std::move(carried))) {
    for (std::size_t first = 0; first < part.size(); first += mesh.carried.back()->size()) {
      const int rows =
          element(mesh.cells[mesh.carried.size()].shape, Family::lagrange, mesh.carried_degree).size();
      mesh.carried.push_back(
          std::make_shared<const Matrix>(Eigen::Map<const Matrix>(&part[first], rows, columns)));
    }
  }
}

}  // namespace

Mesh rebalance(Mesh mesh) {
  std::vector<int> order(mesh.cells.size());
  std::iota(order.begin(), order.end(), 0);
  deal(mesh, order);
  return mesh;
}

Mesh distribute(const Communicator& communicator, Mesh whole) {
  Mesh mesh = std::move(whole);
  mesh.communicator = communicator;
  std::vector<Item> items(mesh.cells.size());
  for (int c = 0; c < count(items); ++c) items[c] = {cell_centre(mesh, c), c};
  order_compactly(items, communicator.size());
  std::vector<int> order(items.size());
  std::ranges::transform(items, order.begin(), &Item::cell);
  deal(mesh, order);
  communicator.broadcast(mesh.dimension);
  communicator.broadcast(mesh.codimension);
  communicator.broadcast(mesh.pieces);
  communicator.broadcast(mesh.geometry_degree);
  communicator.broadcast(mesh.shapes);
  broadcast(communicator, mesh.regions);
  broadcast(communicator, mesh.facet_groups);
  broadcast(communicator, mesh.point_groups);
  communicator.broadcast(mesh.group_points);
  return mesh;
}

}  // namespace lsfem::detail
