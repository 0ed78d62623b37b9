#include "mesh/distribute.hpp"

#include <algorithm>

#include "mesh/geometry.hpp"

namespace lsfem {
namespace {

struct Item {
  Point centre;
  int cell;
};

/// Orders `items` so that each of `parts` equal shares is compact.
void bisect(std::span<Item> items, int parts) {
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
  bisect(items.first(cut), std::max(1, parts / 2));
  bisect(items.subspan(cut), parts - parts / 2);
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

}  // namespace

Mesh distribute(const Communicator& communicator, Mesh whole) {
  const int ranks = communicator.size();
  std::vector<Item> items(whole.cells.size());
  for (int c = 0; c < count(items); ++c) items[c] = {cell_centre(whole, c), c};
  bisect(items, ranks);
  std::vector<std::vector<Cell>> cells(ranks);
  std::vector<std::vector<Point>> nodes(ranks);
  for (int k = 0; k < count(items); ++k) {
    const int rank = share_owner(count(items), k, ranks);
    const Point* first = whole.cell_nodes(items[k].cell);
    cells[rank].push_back(whole.cells[items[k].cell]);
    nodes[rank].insert(nodes[rank].end(), first, first + whole.nodes_per_cell());
  }
  Mesh mesh = std::move(whole);
  mesh.communicator = communicator;
  mesh.cells = std::move(communicator.exchange(std::move(cells))[0]);
  mesh.nodes = std::move(communicator.exchange(std::move(nodes))[0]);
  communicator.broadcast(mesh.dimension);
  communicator.broadcast(mesh.geometry_degree);
  communicator.broadcast(mesh.shapes);
  broadcast(communicator, mesh.regions);
  broadcast(communicator, mesh.facet_groups);
  return mesh;
}

}  // namespace lsfem
