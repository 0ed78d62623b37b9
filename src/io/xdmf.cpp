#include "io/xdmf.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <fstream>
#include <sstream>

#include "base/error.hpp"
#include "io/pending_file.hpp"
#include "io/result_files.hpp"

namespace lsfem::detail {
namespace {

constexpr std::string_view opening_tags =
    "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<Xdmf Version=\"3.0\">\n  <Domain>\n    <Grid "
    "Name=\"lsfem\" ";
constexpr std::string_view closing_tags = "    </Grid>\n  </Domain>\n</Xdmf>\n";
constexpr std::string_view step_end = "    </Grid>\n";
constexpr std::string_view after_data_name = ":/view/";

std::string step_start(double time) {
  return fmt::format("    <Grid Name=\"step\" GridType=\"Uniform\">\n      <Time Value=\"{}\"/>\n", time);
}

std::string with_data_name(std::string_view step, const std::string& name) {
  std::string text;
  for (std::size_t end = 0; (end = step.find(after_data_name)) != std::string_view::npos;) {
    text.append(step.substr(0, step.rfind('>', end) + 1)).append(xml_text(name)).append(after_data_name);
    step.remove_prefix(end + after_data_name.size());
  }
  return text.append(step);
}

bool write_at(int descriptor, std::string_view text, std::size_t place) {
  while (!text.empty()) {
    const ssize_t written = pwrite(descriptor, text.data(), text.size(), static_cast<off_t>(place));
    if (written <= 0) return false;
    text.remove_prefix(written);
    place += written;
  }
  return true;
}

}  // namespace

std::string xml_text(const std::string& text) {
  std::string escaped;
  for (const char c : text)
    escaped += std::string_view("<>&\"'").find(c) == std::string_view::npos ? std::string(1, c)
                                                                            : fmt::format("&#{};", int{c});
  return escaped;
}

std::string xdmf_of_solution(const std::string& view) {
  return fmt::format("{}GridType=\"Uniform\">\n{}{}", opening_tags, view, closing_tags);
}

std::string xdmf_step(double time, const std::string& view) {
  return fmt::format("{}{}{}", step_start(time), view, step_end);
}

bool xdmf_starts_with(std::string_view text, const std::string& data_name) {
  return text.starts_with(opening_tags) &&
         text.substr(0, text.find(after_data_name)).ends_with(">" + xml_text(data_name));
}

std::optional<std::string> read_xdmf_steps(const std::filesystem::path& path,
                                           const std::vector<double>& times,
                                           const std::filesystem::path& folder) {
  std::ostringstream stream;
  stream << std::ifstream(path, std::ios::binary).rdbuf();
  const std::string text = stream.str();
  std::string steps;
  std::size_t end = 0;
  for (int index = 0; const double time : times) {
    const std::size_t begin = text.find(step_start(time), end);
    end = text.find(step_end, begin);
    if (end == std::string::npos) return std::nullopt;
    steps += with_data_name(std::string_view(text).substr(begin, end + step_end.size() - begin),
                            folder / time_file_name(index++));
  }
  return steps;
}

GrowingXdmf::GrowingXdmf(std::filesystem::path path, const std::string& steps) : path_(std::move(path)) {
  const std::string text = fmt::format("{}GridType=\"Collection\" CollectionType=\"Temporal\">\n{}{}",
                                       opening_tags, steps, closing_tags);
  PendingFile file(Communicator(MPI_COMM_SELF), path_);
  file.write(text);
  file.commit();
  descriptor_ = open(path_.c_str(), O_WRONLY | O_CLOEXEC);
  if (descriptor_ < 0) throw system_error("cannot write {}: {}", path_.string(), std::strerror(errno));
  end_of_steps_ = text.size() - closing_tags.size();
}

GrowingXdmf::~GrowingXdmf() { close(descriptor_); }

void GrowingXdmf::append(const std::string& step) {
  // Blanks may follow the last tag, so they claim the room while the file stays whole.
  if (!write_at(descriptor_, std::string(step.size(), ' '), end_of_steps_ + closing_tags.size()) ||
      !write_at(descriptor_, step + std::string(closing_tags), end_of_steps_) || fsync(descriptor_) != 0)
    throw system_error("cannot write {}: {}", path_.string(), std::strerror(errno));
  end_of_steps_ += step.size();
}

}  // namespace lsfem::detail
