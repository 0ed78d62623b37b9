#include "cli/option_table.hpp"

#include <algorithm>

#include "base/error.hpp"

namespace lsfem::detail {

namespace {

using Kind = Driver::Kind;

OptionGroup domain_group(Kind kind) {
  OptionGroup group = {
      "Domain",
      {{"cells", "N,...",
        "cells of a box in each direction (4,4), or parts of each knot span of a NURBS geometry (4)"},
       {"lower", "X,...", "the box's lower corner (0); its sides are xmin, xmax, ymin, ..."},
       {"upper", "X,...", "the box's upper corner (1)"},
       {"cell_type", "tensor|simplex",
        "the box's cells; squares are cut from lower left to upper right (tensor)"},
       {"map", "X,...", "where each point of the box is moved to"},
       {"map_degree", "P", "the degree that the map is interpolated with (1)"},
       {"mesh", "FILE", "instead of a box: Gmsh, STEP, .geo, Abaqus, MED, Medit, VTU, XDMF or GeoPDEs"},
       {"mesh_size", "H", "the largest size of the cells of a STEP or .geo file, before -mesh_scale"},
       {"subdomain", "A,B,...",
        "solves on these regions alone; inner groups on their outside become boundaries"},
       {"mesh_scale", "S", "multiplies the coordinates, as by 1e-3 for a part in millimetres (1)"},
       {"axisymmetric", "x|y", "a 2D domain stands for the body turned about this axis"},
       {"periodic", "x,y|A:B,...", "joins opposite sides of a box, or two boundaries that match"}}};
  if (kind != Kind::fit)
    group.options.push_back(
        {"boundary", "TEST", "names the boundary facets whose centre passes the test", "NAME"});
  return group;
}

OptionGroup data_group(Kind kind) {
  OptionGroup group = {"Data, as expressions in x, y and z", {}};
  if (kind == Kind::nonlinear) group.title += "; coefficients and flux data also in u";
  const auto add = [&](bool applies, const OptionSpec& option) {
    if (applies) group.options.push_back(option);
  };
  const bool is_pde = kind >= Kind::linear;
  add(kind == Kind::fit, {"function", "F,...", "what is approximated; a list for a vector"});
  add(kind == Kind::fit,
      {"error_constant", "", "the most that the error can exceed the least by, on a uniform grid"});
  add(is_pde, {"exact", "U",
               "a known solution, for errors, and for the source and boundary data that are not given"});
  add(is_pde, {"dirichlet", "G", "u = G, or 'exact'; without NAME, wherever no other condition is", "NAME"});
  add(is_pde, {"neumann", "H", "mu du/dn = H, or 'exact'", "NAME"});
  add(is_pde, {"robin", "A,G", "mu du/dn + A u = G; G may be 'exact'", "NAME"});
  add(is_pde,
      {"convection", "H,T", "an outflow of H (u - T); it adds to the next two and to -neumann", "NAME"});
  add(is_pde,
      {"radiation", "E,T", "an outflow of E sigma (u^4 - T^4), in SI units, for the emissivity E", "NAME"});
  add(is_pde, {"power", "P", "a total that is spread evenly over a region or a boundary", "NAME"});
  add(is_pde, {"absolute_zero", "U", "for -radiation: -273.15 if u is in degrees Celsius (0)"});
  add(is_pde,
      {"inflow", "G", "what enters carries u = G, or 'exact', and nothing diffuses back out", "NAME"});
  add(is_pde,
      {"contact", "H", "on an inner surface, u may jump, and the flux across is H times the jump", "NAME"});
  add(is_pde, {"point_source", "X,Y,Q;...", "sources of strength Q, each spread over a small ball"});
  add(is_pde, {"modes", "N", "instead of u, the N lowest lambda of -div(mu grad u) + sigma u = lambda c u"});
  add(true, {"table", "FILE", "defines the function NAME(...) from a CSV file whose last column is the value",
             "NAME"});
  add(true, {"field", file_and_field_value,
             "defines NAME, or NAME_x, NAME_y and NAME_z, from an earlier -output", "NAME"});
  add(true, {"param", "A=1,...", "named constants"});
  add(kind != Kind::fit,
      {"sweep", "A=1,2,...", "a study over a constant; 1:10:0.5 is a range with its step"});
  return group;
}

OptionGroup method_group(Kind kind) {
  const std::string projections =
      "llsq_weighted (the default), llsq, lsq, interpolate, hpk, skew_s or skew_t";
  OptionGroup group = {
      "Discretisation; lists from -degree to -gls_delta, such as 2:12:2 or ls,gls, make a study",
      {{"basis", "lagrange|spline", "(spline on a NURBS geometry, else lagrange)"},
       {"degree", "P",
        "of u: 1 to 64, for splines to 15, on simplices to 10, on prisms and pyramids to 8 (4)"},
       {"refine", "N", "halves every cell N times (0)"},
       {"continuity", "C",
        kind == Kind::fit ? "of splines (P-1); -1 for none, in either basis" : "of splines (P-1)"}}};
  if (kind == Kind::fit) {
    group.title = "Space; lists in -projection, -degree, -continuity and -refine make a study";
    group.options.push_back({"projection", "KIND", projections + "; or rbf, as in tables"});
    return group;
  }
  group.options.insert(
      group.options.end(),
      {{"method", "auto|ls|gls|galerkin|collocation",
        "gls is least squares with Galerkin, for convection; auto is conservative where it can be (auto)"},
       {"flux", "hdiv|nodal", "Raviart-Thomas, or each component as u (hdiv)"},
       {"lifting", "KIND", "of Dirichlet data: " + projections},
       {"functional", "conservative|scaled|plain",
        "conservative has Galerkin's u, a flux by least squares, and a bound on the error"},
       {"quadrature", "gauss|gll", "gll integrates on the nodes of tensor cells (gauss)"},
       {"gls_delta", "DELTA", "the weight of least squares in gls (0.5)"},
       {"adapt_max_unknowns", "N", "refines the mesh by the estimate, up to N unknowns"},
       {"adapt_tolerance", "T", "the same until the estimate is at most T"},
       {"adapt", "h|hp", "hp also raises the degree of cells, from that of -degree (h)"},
       {"solver", "auto|direct|iterative", "the linear solver; -ksp_* and -pc_* override it (auto)"}});
  if (kind == Kind::system) {
    group.title =
        "Discretisation; lists in -degree, -refine, -continuity, -lifting and -quadrature make a study";
    std::erase_if(group.options, [](const OptionSpec& option) {
      return option.name == "method" || option.name == "flux" || option.name == "functional" ||
             option.name == "gls_delta";
    });
    group.options.push_back(
        {"verify", "true|false",
         "checks the solution against that of another degree, and for uniqueness (true)"});
  }
  group.options.push_back(
      {"initial_file", "FILE", "the state at the start, from an earlier -output, on any mesh and degree"});
  if (kind >= Kind::linear)
    group.options.push_back({"initial", "U",
                             kind == Kind::linear
                                 ? "the state at the start, with -time_end (-exact, else 0)"
                                 : "Newton's first guess or, with -time_end, the state at the start",
                             "REGION"});
  return group;
}

OptionGroup time_group() {
  return {
      "Time; -ts_* options override the scheme",
      {{"time_end", "T", "makes the problem transient; all data may then hold t"},
       {"time_start", "T", "(0, or the time of -initial_file)"},
       {"time_tolerance", "TOL", "the steps adapt to this error, relative to the solution's range (1e-5)"},
       {"time_step", "DT", "fixed steps instead; a list makes a study"},
       {"output_times", "T,...", "times that are met exactly, reported and stored; or as log:1e-6:10:50"},
       {"output_interval", "DT", "the same at even intervals"}}};
}

OptionGroup result_group(Kind kind) {
  OptionGroup group = {
      "Results",
      {{"probe", "X,Y;...",
        kind == Kind::system ? "reports the fields at these points" : "reports u at these points"},
       {"output", "OUT.h5", "writes the solution, and OUT.xdmf beside it"},
       {"summary", "OUT.json",
        "writes what is reported; as CSV for OUT.csv, and as a LaTeX table for OUT.tex"}}};
  if (kind == Kind::fit) return group;
  group.options.insert(
      group.options.end(),
      {{"integral", "EXPR", "reports its integral; it may hold u, grad_u, du_dx, ...", "NAME"},
       {"goal", "KEY,...",
        "gives these keys of the summary an error bar, as in region_mean.NAME or probes.0"},
       {"goal_tolerance", "T", "refines the mesh until each of those is known to plus or minus T"},
       {"sensitivity", "A,B,...", "the derivatives of each goal in these constants of -param"},
       {"condition", "", "the condition number of the matrix, plain and preconditioned"}});
  return group;
}

}  // namespace

OptionTable option_table(const Driver& driver) {
  OptionTable table = {domain_group(driver.kind), data_group(driver.kind), method_group(driver.kind),
                       result_group(driver.kind)};
  if (driver.kind != Kind::fit) table.push_back(time_group());
  const OptionTable own = {{"", driver.options}};
  for (OptionGroup& group : table)
    std::erase_if(group.options,
                  [&](const OptionSpec& option) { return find_option(own, option.name) != nullptr; });
  table[1].options.insert(table[1].options.begin(), driver.options.begin(), driver.options.end());
  return table;
}

bool defines_problem(const OptionTable& table, const std::string& name) {
  return name == "time_end" || find_option({table[0], table[1]}, name) != nullptr;
}

void refuse_option_of_other_driver(const Driver& driver, const std::string& name) {
  if (driver.kind == Kind::system || !driver.program.name.starts_with("lsfem-") ||
      find_option(option_table(driver), name) != nullptr)
    return;
  const auto with = [](const char* first, const char* second) {
    return std::vector<OptionSpec>{{first, "VALUE", "", "REGION"}, {second, "VALUE", "", "REGION"}};
  };
  for (const Driver& other :
       {Driver{{"lsfem-poisson"}, Kind::linear, {}, with("diffusion", "source")},
        Driver{{"lsfem-dcr"}, Kind::linear, {}, with("velocity", "reaction")},
        Driver{{"lsfem-transport"}, Kind::nonlinear}, Driver{{"lsfem-fit"}, Kind::fit}}) {
    if (find_option(option_table(other), name) != nullptr)
      throw input_error("-{} is not an option of {}; use {}", name, driver.program.name, other.program.name);
  }
}

}  // namespace lsfem::detail
