#include "mesh_io/converter.hpp"

#include <dlfcn.h>
#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <filesystem>

#include "base/error.hpp"
#include "base/text.hpp"

extern char** environ;  // NOLINT(readability-redundant-declaration): not every unistd.h has it

namespace lsfem::detail {
namespace {

bool has_ending(const std::string& path, std::initializer_list<std::string_view> endings) {
  const std::string ending = lower_case(std::filesystem::path(path).extension().string());
  return std::ranges::find(endings, ending) != endings.end();
}

/// Found while the library is loaded, since its path may be relative to a folder that the program leaves.
const std::filesystem::path library_folder = []() noexcept {
  Dl_info library{};
  std::error_code ignored;
  if (dladdr(&library_folder, &library) == 0) return std::filesystem::path();
  return std::filesystem::canonical(library.dli_fname, ignored).parent_path();
}();

std::string converter_script() {
  std::filesystem::path script;
  for (const char* package : {LSFEM_BUILT_PACKAGE, LSFEM_INSTALLED_PACKAGE}) {
    script = (library_folder / package / "_converter_main.py").lexically_normal();
    if (std::error_code ignored; std::filesystem::exists(script, ignored)) return script.string();
  }
  throw input_error("reading this format needs lsfem's Python package, but {} is missing", script.string());
}

/// What the program writes to its standard output, up to the first block beyond `most` bytes; and whether it
/// succeeded.
std::pair<std::string, bool> output_of(std::vector<std::string> command, std::size_t most) {
  std::vector<char*> arguments;
  arguments.reserve(command.size() + 1);
  for (std::string& word : command) arguments.push_back(word.data());
  arguments.push_back(nullptr);
  std::array<int, 2> ends{};
  if (pipe(ends.data()) != 0) throw input_error("cannot start the converter: {}", std::strerror(errno));
  for (const int end : ends) fcntl(end, F_SETFD, FD_CLOEXEC);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  pid_t child = 0;
  const int fault = posix_spawnp(&child, arguments[0], &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  close(ends[1]);
  std::string output;
  std::vector<char> block(1 << 16);
  while (fault == 0 && output.size() <= most) {
    const ssize_t size = read(ends[0], block.data(), block.size());
    if (size == 0 || (size < 0 && errno != EINTR)) break;
    if (size > 0) output.append(block.data(), size);
  }
  close(ends[0]);
  if (fault != 0)
    throw input_error("reading this format needs Python, but {} cannot be started: {}", command[0],
                      std::strerror(fault));
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
  return {std::move(output), status == 0};
}

}  // namespace

bool is_geometry_file(const std::string& path) { return has_ending(path, {".step", ".stp", ".geo"}); }

bool is_foreign_file(const std::string& path) {
  return is_geometry_file(path) ||
         has_ending(path, {".inp", ".med", ".rmed", ".mesh", ".meshb", ".vtu", ".xdmf", ".xmf", ".unv", ".e",
                           ".g", ".exo", ".ex2", ".exii", ".gen", ".bdf", ".nas", ".fem"});
}

// The converter writes lines that start with "note: ", "warning: " or "error: ", and then the Gmsh file.
ConvertedFile convert_to_gmsh(const std::string& path, std::optional<double> cell_size, std::size_t most) {
  const char* python = std::getenv("LSFEM_PYTHON");
  std::vector<std::string> command = {python != nullptr ? python : "python3", converter_script(), path};
  if (cell_size) command.push_back(fmt::format("{}", *cell_size));
  auto [output, has_succeeded] = output_of(std::move(command), most);
  if (output.size() > most)
    throw input_error("the mesh has more than {} MB, which is too large to read here", most >> 20U);
  ConvertedFile file;
  std::string_view rest = output;
  while (!rest.empty() && !rest.starts_with("$MeshFormat")) {
    const std::string_view line = rest.substr(0, rest.find('\n'));
    const std::string text(trim(line.substr(line.find(':') + 1)));
    if (line.starts_with("error:")) throw input_error("{}", text);
    if (line.starts_with("warning:")) file.warnings.push_back(text);
    if (line.starts_with("note:")) file.notes.push_back(text);
    rest.remove_prefix(std::min(rest.size(), line.size() + 1));
  }
  if (!has_succeeded || rest.empty()) throw input_error("the converter has stopped before it made a mesh");
  output.erase(0, output.size() - rest.size());
  file.gmsh = std::move(output);
  return file;
}

}  // namespace lsfem::detail
