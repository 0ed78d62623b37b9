#include "io/series.hpp"

#include <unistd.h>

#include <algorithm>
#include <random>

#include "base/error.hpp"
#include "io/ownership.hpp"
#include "io/pending_file.hpp"

namespace lsfem::detail {

namespace fs = std::filesystem;

namespace {

/// OUT, of OUT_times.
std::string folder_stem(const ResultFiles& files) {
  const std::string name = files.folder.filename();
  return name.substr(0, name.rfind('_'));
}

/// The places of the unfinished series that were to become `files`.
std::vector<ResultFiles> unfinished_places(const ResultFiles& files) {
  const fs::path parent = files.data.parent_path();
  std::vector<ResultFiles> places;
  std::error_code ignored;
  for (const fs::directory_entry& entry : fs::directory_iterator(parent / ".", ignored)) {
    const std::string name = entry.path().filename();
    if (is_unfinished_name(name, folder_stem(files))) places.push_back(files.moved_to(parent / name));
  }
  return places;
}

/// False if it is there already.
bool make_folder(const fs::path& path) {
  std::error_code fault;
  const bool is_new = fs::create_directory(path, fault);
  if (fault) throw input_error("cannot make the folder {}: {}", path.string(), fault.message());
  return is_new;
}

ResultFiles new_unfinished_place(const ResultFiles& files) {
  for (;;) {  // another run may take the same name
    const fs::path folder = unused_unfinished_name(files.data.parent_path() / folder_stem(files), "");
    if (make_folder(folder)) return files.moved_to(folder);
  }
}

/// Gives a file a second name, if it is still there: users may delete times to save room.
void link_file(const fs::path& from, const fs::path& to) {
  if (!holds_data(from) || is_same_file(from, to)) return;
  PendingFile file(Communicator(MPI_COMM_SELF), to);
  file.link_to(from);
  file.commit();
}

bool series_has(const ResultFiles& files, const StoredTimes& state) {
  return read_origin(files.time(count(state.times) - 1)).stamps == state.stamps ||
         (state.folder == files.folder.filename() && read_origin(files.data).stamps == state.stamps);
}

}  // namespace

StoredStart find_start(const Communicator& communicator, const std::string& path,
                       std::optional<double> time) {
  StoredStart start = {read_times(communicator, path), path};
  const auto found = std::ranges::find(start.times, time.value_or(NAN));
  if (found == start.times.end() || found + 1 == start.times.end()) return start;
  const bool is_in_folder = time_index(path) == count(start.times) - 1;
  start.times.erase(found + 1, start.times.end());
  start.stamps.resize(start.times.size());
  start.path = fs::path(path).parent_path() / (is_in_folder ? "" : start.folder) /
               time_file_name(count(start.times) - 1);
  if (in_context(start.path, [&] { return read_times(communicator, start.path); }).stamps != start.stamps)
    throw input_error("{} should hold t = {}, but is of another run", start.path, start.times.back());
  return start;
}

std::optional<std::string> later_unfinished_series(const std::string& path) {
  std::error_code ignored;
  std::optional<std::string> latest;
  for (const ResultFiles& place : unfinished_places(find_result_files(path))) {
    if (fs::last_write_time(place.data, ignored) > fs::last_write_time(latest.value_or(path), ignored))
      latest = place.data;
  }
  return latest;
}

Series::Series(const Communicator& communicator, const std::string& path,
               const std::optional<StoredStart>& start, double start_time)
    : communicator_(communicator) {
  on_first_rank([&] {
    files_ = place_ = find_result_files(path);
    plan(start, start_time);
  });
  communicator.broadcast(earlier_times_);
  if (goes_on() && start) stored_ = {start->times, start->stamps};
  stored_.folder = files_.folder.filename();
}

/// Afterwards all ranks know the names.
void Series::on_first_rank(const std::function<void()>& action) {
  communicator_.on_first_rank(action);
  for (ResultFiles* files : {&files_, &place_}) {
    for (fs::path* path : {&files->data, &files->xdmf, &files->folder}) {
      std::string name = *path;
      communicator_.broadcast(name);
      *path = name;
    }
  }
}

void Series::plan(const std::optional<StoredStart>& start, double start_time) {
  if (start && !start->folder.empty() && !start->times.empty() && start->times.back() == start_time) {
    std::vector<ResultFiles> places = unfinished_places(files_);
    // An unfinished series that ends at the start is the first choice: it may be halfway into its place.
    const auto others = std::partition(places.begin(), places.end(), [&](const ResultFiles& place) {
      return read_origin(place.data).stamps == start->stamps;
    });
    places.insert(others, files_);
    const auto found =
        std::ranges::find_if(places, [&](const ResultFiles& place) { return series_has(place, *start); });
    if (found != places.end()) {
      place_ = *found;
      earlier_times_ = count(start->times);
    }
  }
  first_replaced_ = is_aside() ? 0 : earlier_times_;
  claim_result(files_, start && !goes_on()
                           ? std::vector<InputFile>{{spelled(Setting::initial_file), start->path}}
                           : std::vector<InputFile>());
  claim_times(files_, first_replaced_);
  if (start && goes_on()) {
    const auto steps = read_xdmf_steps(place_.xdmf, start->times, files_.folder.filename());
    if (!steps)
      throw input_error("it would go on with the series of {}, but {} lacks its times; choose another name",
                        Setting::initial_file, place_.xdmf.string());
    earlier_steps_ = *steps;
    needs_new_place_ = read_origin(place_.data).stamps != start->stamps;  // for it has later times
  } else {
    needs_new_place_ = holds_data(files_.data) || holds_data(files_.xdmf) || !own_times(files_, 0).empty();
  }
  const bool is_new = make_folder(files_.folder);
  static_cast<void>(PendingFile(Communicator(MPI_COMM_SELF), files_.time(first_replaced_)));  // as a trial
  if (is_new) remove_times(files_, {});
}

void Series::prepare_folder() {
  const ResultFiles earlier = place_;
  if (needs_new_place_) place_ = new_unfinished_place(files_);
  make_folder(place_.folder);
  for (int index = 0; index < earlier_times_ && needs_new_place_; ++index)
    link_file(earlier.time(index), place_.time(index));
}

void Series::add(double time, SolutionRecord record) {
  const int index = count(stored_.times);
  if (index > 0 && stored_.times.back() == time) return;  // the start, which the run before has stored
  if (index == earlier_times_) on_first_rank([&] { prepare_folder(); });
  stored_.times.push_back(time);
  stored_.stamps.push_back(std::random_device()());
  communicator_.broadcast(stored_.stamps.back());
  record.stored = stored_;
  PendingFile data(communicator_, place_.time(index));
  const std::string view =
      write_data(data.temporary(), fs::path(stored_.folder) / time_file_name(index), record);
  on_first_rank([&] {
    claim_result(place_);
    claim_time(place_, index);
  });
  data.commit();
  on_first_rank([&] {
    if (xdmf_) {
      xdmf_->append(xdmf_step(time, view));
    } else {
      xdmf_.emplace(place_.xdmf, std::exchange(earlier_steps_, "") + xdmf_step(time, view));
    }
    link_file(place_.time(index), place_.data);
  });
}

void Series::finish() {
  on_first_rank([&] {
    xdmf_.reset();
    if (is_aside()) move_into_place();
    remove_times(files_, own_times(files_, count(stored_.times)));
  });
}

// No file system replaces several files at once. So the new series stays whole where it is until it is whole
// here too, and meanwhile there is no XDMF file that could show a mixture of the two.
void Series::move_into_place() {
  claim_result(files_);
  claim_times(files_, first_replaced_);
  const std::vector<fs::path> later = own_times(files_, count(stored_.times));
  make_folder(files_.folder);
  PendingFile description(Communicator(MPI_COMM_SELF), files_.xdmf);
  description.link_to(place_.xdmf);
  unlink(link_target(files_.xdmf).c_str());
  for (int index = 0; index < count(stored_.times); ++index)
    link_file(place_.time(index), files_.time(index));
  remove_times(files_, later);
  link_file(place_.data, files_.data);
  description.commit();

  const ResultFiles left = std::exchange(place_, files_);
  const std::vector<fs::path> times = own_times(left, 0);
  unlink(left.data.c_str());
  unlink(left.xdmf.c_str());
  remove_times(left, times);
  rmdir(left.data.parent_path().c_str());
}

}  // namespace lsfem::detail
