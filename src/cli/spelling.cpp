#include "cli/spelling.hpp"

namespace lsfem::detail {

std::string option_for(Setting setting) {
  switch (setting) {
    case Setting::mesh: return "-mesh";
    case Setting::cells: return "-cells";
    case Setting::lower: return "-lower";
    case Setting::upper: return "-upper";
    case Setting::map: return "-map";
    case Setting::refine: return "-refine";
    case Setting::mesh_scale: return "-mesh_scale";
    case Setting::axisymmetric: return "-axisymmetric";
    case Setting::periodic: return "-periodic";
    case Setting::subdomain: return "-subdomain";
    case Setting::diffusion: return "-diffusion";
    case Setting::velocity: return "-velocity";
    case Setting::reaction: return "-reaction";
    case Setting::source: return "-source";
    case Setting::capacity: return "-capacity";
    case Setting::dirichlet: return "-dirichlet";
    case Setting::robin: return "-robin";
    case Setting::exact: return "-exact";
    case Setting::initial: return "-initial";
    case Setting::initial_file: return "-initial_file";
    case Setting::param: return "-param";
    case Setting::degree: return "-degree";
    case Setting::continuity: return "-continuity";
    case Setting::method: return "-method";
    case Setting::flux: return "-flux";
    case Setting::functional: return "-functional";
    case Setting::lifting: return "-lifting";
    case Setting::quadrature: return "-quadrature";
    case Setting::solver: return "-solver";
    case Setting::adapt_hp: return "-adapt hp";
    case Setting::adapt_tolerance: return "-adapt_tolerance";
    case Setting::adapt_max_unknowns: return "-adapt_max_unknowns";
    case Setting::time_start: return "-time_start";
    case Setting::time_end: return "-time_end";
    case Setting::time_step: return "-time_step";
    case Setting::time_tolerance: return "-time_tolerance";
    case Setting::output_times: return "-output_times";
    case Setting::goal: return "-goal";
    case Setting::goal_tolerance: return "-goal_tolerance";
    case Setting::sensitivity: return "-sensitivity";
    case Setting::modes: return "-modes";
    case Setting::probe: return "-probe";
    case Setting::condition: return "-condition";
    case Setting::output: return "-output";
    case Setting::summary: return "-summary";
    case Setting::function: return "-function";
    case Setting::error_constant: return "-error_constant";
  }
  return "";
}

}  // namespace lsfem::detail
