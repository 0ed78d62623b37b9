#include "fuzz/parsers.hpp"

#include "base/text.hpp"
#include "base/unicode.hpp"
#include "cli/command_line.hpp"
#include "cli/inputs.hpp"
#include "cli/option_table.hpp"
#include "cli/plan.hpp"
#include "expression/program.hpp"
#include "mesh/defects.hpp"
#include "mesh/domain.hpp"
#include "mesh/patchwork.hpp"
#include "mesh_io/geopdes.hpp"
#include "mesh_io/gmsh.hpp"
#include "space/space.hpp"
#include "support/transport.hpp"

namespace lsfem::detail::testing {
namespace {

void parse_expressions(const std::string& bytes) {
  if (bytes.starts_with("a=")) return static_cast<void>(parse_constants(bytes));
  for (const Expression& item : parse_list(bytes, {3, false, {{"a", 2}}}))
    evaluate(derivative(derivative(item, 0), 1) + item, {{0.3, 0, -2}});
}

void parse_options(const std::string& bytes) {
  if (lower_case(plain_characters(decode_text(bytes))).find("file") != std::string::npos)
    return;  // it would be read
  const OptionTable table = option_table(testing::transport());
  CommandLine line(table);
  bytes.find(':') == std::string::npos ? line.add_plain(bytes, "name") : line.add_yaml(bytes, "name");
  static_cast<void>(line.petsc_words());
  Options options;
  for (const auto& [name, value] : line.values()) {
    if (!name.starts_with("table")) options.set(name, std::string(trim(value)));  // a table would be read
  }
  const Inputs inputs(options, Communicator(MPI_COMM_SELF));
  Console silence;
  MeshSource square(Communicator(MPI_COMM_SELF), Box{.cells = {1, 1}}, silence);
  square.has_splines = inputs.has("basis");
  plan_runs(inputs, square, {});
}

void parse_table(const std::string& bytes) {
  const DataTable table("k", bytes);
  std::vector<Expression> at = {Expression::variable(0), Expression::variable(1), Expression::variable(2)};
  at.resize(table.arguments());
  evaluate(derivative(derivative(table(at), 0), 1) + table(at), {{0.3, 0, -2}, {1, 2, 3}});
}

void examine(Mesh mesh, const Basis& basis) {
  const Domain domain(std::move(mesh));
  if (domain.mesh.codimension > 0) return;
  refuse_overturned_cells(domain.mesh, domain.topology);
  find_unjoined_contact(domain.mesh, domain.topology);
  const Space space(domain.mesh, domain.topology, {Family::lagrange, Family::raviart_thomas}, basis);
}

}  // namespace

void parse_as(const std::string& kind, const std::string& bytes) {
  const Communicator alone(MPI_COMM_SELF);
  if (kind == "expression") parse_expressions(bytes);
  if (kind == "options") parse_options(bytes);
  if (kind == "table") parse_table(bytes);
  if (kind == "geometry")
    examine(make_patch_mesh(alone, parse_geopdes(plain_characters(decode_text(bytes))), {2, 2, 2}),
            {2, true, 1});
  Console silence;
  if (kind == "mesh") examine(read_gmsh(alone, decode_text(bytes), silence), {2});
}

}  // namespace lsfem::detail::testing
