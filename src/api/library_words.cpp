#include "api/library_words.hpp"

#include <map>

namespace lsfem::detail {

std::string in_library_words(const std::string& message) {
  static const std::map<std::string, std::string> names = {{"degree", "SolveOptions::degree"},
                                                           {"method", "SolveOptions::method"},
                                                           {"solver", "SolveOptions::solver"},
                                                           {"verify", "SolveOptions::verify"},
                                                           {"cells", "Box::cells"},
                                                           {"lower", "Box::lower"},
                                                           {"upper", "Box::upper"},
                                                           {"map", "Box::map"},
                                                           {"map_degree", "Box::map_degree"},
                                                           {"refine", "Mesh::refined()"},
                                                           {"mesh", "Mesh::read()"},
                                                           {"mesh_scale", "Mesh::scaled()"},
                                                           {"periodic", "Mesh::periodic()"},
                                                           {"axisymmetric", "Mesh::axisymmetric()"},
                                                           {"boundary_NAME", "Mesh::with_boundary()"},
                                                           {"time_end", "Time::end"},
                                                           {"time_start", "Time::start"},
                                                           {"time_step", "Time::step"},
                                                           {"time_tolerance", "Time::tolerance"},
                                                           {"output_times", "Time::outputs"},
                                                           {"adapt_tolerance", "Adapt::tolerance"},
                                                           {"adapt_max_unknowns", "Adapt::max_unknowns"},
                                                           {"output", "write()"},
                                                           {"diffusion", "the diffusion"},
                                                           {"velocity", "the velocity"},
                                                           {"reaction", "the reaction"},
                                                           {"source", "the source"},
                                                           {"capacity", "the capacity"},
                                                           {"initial", "guess() or initial()"},
                                                           {"initial_file", "SolveOptions::start"},
                                                           {"dirichlet", "fix()"},
                                                           {"dirichlet_NAME", "fix()"},
                                                           {"neumann", "fix_normal()"},
                                                           {"robin", "boundary_equation()"},
                                                           {"contact", "contact()"},
                                                           {"point_source", "point_source()"},
                                                           {"exact", "exact()"}};
  std::string text = message;
  for (std::size_t at = text.find('-'); at != std::string::npos; at = text.find('-', at + 1)) {
    if (at > 0 && text[at - 1] != ' ' && text[at - 1] != '(') continue;
    const std::size_t end = std::min(text.size(), text.find_first_of(" ,:;)", at));
    if (const auto name = names.find(text.substr(at + 1, end - at - 1)); name != names.end())
      text.replace(at, end - at, name->second);
  }
  return text;
}

}  // namespace lsfem::detail
