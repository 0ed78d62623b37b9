#include "app/option_table.hpp"

#include "base/error.hpp"

namespace lsfem {

OptionTable option_table(const Driver& driver) {
  const OptionGroup domain = {
      "Domain",
      {{"cells", "N,...", "cells of a box in each direction; the count is the dimension (4,4)"},
       {"lower", "X,...", "the box's lower corner (0); its sides are xmin, xmax, ymin, ..."},
       {"upper", "X,...", "the box's upper corner (1)"},
       {"cell_type", "tensor|simplex",
        "the box's cells; squares are cut from lower left to upper right (tensor)"},
       {"map", "X,...", "where each point of the box is moved to"},
       {"map_degree", "P", "the degree that the map is interpolated with (1)"},
       {"mesh", "FILE", "a Gmsh mesh, instead of a box"},
       {"boundary", "TEST", "names the boundary facets whose centre passes the test", "NAME"}}};
  OptionGroup data = {"Data, as expressions in x, y and z" +
                          std::string(driver.is_nonlinear ? "; coefficients and flux data also in u" : ""),
                      {{"diffusion", "MU", "(1)", "REGION"}}};
  if (driver.has_convection_and_reaction) {
    data.options.push_back({"velocity", "B,...", "(0)", "REGION"});
    data.options.push_back({"reaction", "SIGMA", "(0)", "REGION"});
  }
  data.options.insert(
      data.options.end(),
      {{"source", "F", "(0, or derived from -exact)", "REGION"},
       {"exact", "U", "a known solution, for errors and for the data that are not given"},
       {"dirichlet", "G", "u = G, or 'exact'; without NAME, wherever no other condition is", "NAME"},
       {"neumann", "H", "mu du/dn = H, or 'exact'", "NAME"},
       {"robin", "A,G", "mu du/dn + A u = G; G may be 'exact'", "NAME"},
       {"param", "A=1,...", "named constants"}});
  const OptionGroup method = {
      "Discretisation and solver; lists in the first five make a study",
      {{"method", "auto|ls|gls|galerkin", "least squares, Galerkin, or both together for convection (auto)"},
       {"flux", "hdiv|nodal", "Raviart-Thomas, or each component as u (hdiv)"},
       {"lifting", "KIND", "of Dirichlet data: llsq_weighted, llsq, lsq or interpolate (llsq_weighted)"},
       {"degree", "P", "of u: 1 to 64, on simplices to 10 (4)"},
       {"refine", "N", "halves every cell N times (0)"},
       {"basis", "lagrange", "the kind of basis functions"},
       {"functional", "scaled|plain", "plain has no weights, and needs a constant diffusion (scaled)"},
       {"quadrature", "gauss|gll", "gll integrates on the nodes of tensor cells (gauss)"},
       {"gls_delta", "DELTA", "the weight of least squares in gls (0.5)"},
       {"solver", "auto|direct|iterative", "the linear solver; -ksp_* and -pc_* override it (auto)"}}};
  OptionGroup results = {
      "Results",
      {{"condition", "", "the condition number of the matrix, plain and preconditioned"},
       {"adapt_max_unknowns", "N", "refines triangles or intervals by the estimate, up to N unknowns"},
       {"adapt_tolerance", "T", "the same until the estimate is at most T"},
       {"probe", "X,Y;...", "reports u at these points"},
       {"output", "OUT.h5", "writes the solution, and OUT.xdmf beside it"},
       {"summary", "OUT.json", "writes what is reported; as CSV if the name ends in .csv"}}};
  OptionTable table = {domain, data, method, results};
  if (driver.is_nonlinear) {
    table[2].options.push_back({"initial", "U", "Newton's first guess"});
    table[2].options.push_back(
        {"initial_file", "FILE", "the same from an earlier -output, on any mesh and degree"});
  }
  return table;
}

bool defines_problem(const OptionTable& table, const std::string& name) {
  return find_option({table[0], table[1]}, name) != nullptr;
}

void refuse_option_of_other_driver(const Driver& driver, const std::string& name) {
  const auto is_in = [&](const Driver& other) { return find_option(option_table(other), name) != nullptr; };
  if (is_in(driver) || !is_in({"", "", true, true, {}})) return;
  throw input_error("-{} is not an option of {}; use {}", name, driver.name,
                    is_in({"", "", true, false, {}}) ? "lsfem-dcr" : "lsfem-transport");
}

}  // namespace lsfem
