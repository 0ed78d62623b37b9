#include "roll_call.hpp"

#include <algorithm>
#include <chrono>
#include <climits>
#include <cmath>
#include <list>
#include <optional>
#include <thread>

#include "api/embedding.hpp"
#include "bindings.hpp"

namespace lsfem::python {
namespace {

constexpr int nobody = INT_MAX;

/// Each entry is reduced to its least value. Ranks are those of the whole job.
struct Answer {
  int caller = nobody;
  int leaver = nobody;
  int raiser = nobody;    // of an exception of its own
  int follower = nobody;  // whose exception only says that another rank has left
  int text = nobody;      // the hash of a call's name, or of a raiser's message
  int negated_text = nobody;

  [[nodiscard]] bool has_one_text() const { return text == -negated_text; }
};

Answer with_text(Answer answer, const std::string& text) {
  answer.text = static_cast<int>(std::hash<std::string>()(text) % nobody);
  answer.negated_text = -answer.text;
  return answer;
}

/// The ranks of one or more sessions.
struct Roll {
  void post(const Answer& own) {
    all = own;
    MPI_Iallreduce(MPI_IN_PLACE, &all, sizeof(Answer) / sizeof(int), MPI_INT, MPI_MIN, ranks, &request);
  }
  Answer ask(const Answer& own) {
    post(own);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    return all;
  }

  MPI_Comm ranks = MPI_COMM_NULL;
  MPI_Request request = MPI_REQUEST_NULL;
  Answer all = {};
};

std::list<Roll> rolls;
std::optional<Answer> farewell;  // once this rank has left

int rank_in_job() { return detail::Communicator(MPI_COMM_WORLD).rank(); }
int size_of(MPI_Comm communicator) { return detail::Communicator(communicator).size(); }

bool is_job_of_several() {
  int has_started = 0;
  int has_ended = 0;
  MPI_Initialized(&has_started);
  MPI_Finalized(&has_ended);
  return has_started != 0 && has_ended == 0 && size_of(MPI_COMM_WORLD) > 1;
}

Roll* known_roll(MPI_Comm communicator) {
  for (Roll& roll : rolls) {
    int relation = MPI_UNEQUAL;
    MPI_Comm_compare(roll.ranks, communicator, &relation);
    if (relation != MPI_UNEQUAL) return &roll;
  }
  return nullptr;
}

Roll& roll_of(const Session& session) {
  MPI_Comm communicator = detail::communicator_of(session);
  if (Roll* known = known_roll(communicator)) return *known;
  if (rolls.empty()) {  // whoever ends MPI, this attribute is deleted first
    int key = MPI_KEYVAL_INVALID;
    const auto on_end = [](MPI_Comm /*self*/, int /*key*/, void* /*value*/, void* /*state*/) -> int {
      leave_all_ranks(HUGE_VAL);
      return MPI_SUCCESS;
    };
    MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, on_end, &key, nullptr);
    MPI_Comm_set_attr(MPI_COMM_SELF, key, nullptr);
  }
  MPI_Comm_dup(communicator, &rolls.emplace_back().ranks);
  return rolls.back();
}

[[noreturn]] void raise_error(const char* kind, const std::string& message) {
  PyErr_SetString(py::module_::import("lsfem._errors").attr(kind).ptr(), message.c_str());
  throw py::error_already_set();
}

[[noreturn]] void raise_abandoned(const std::string& message) { raise_error("AbandonedError", message); }

void call_roll(Roll& roll, const std::string& call) {
  detail::refuse_untimely_call();
  if (farewell) raise_abandoned("an exception has ended the script");
  const Answer all = roll.ask(with_text({.caller = rank_in_job()}, call));
  if (all.leaver != nobody)
    raise_abandoned(
        "rank " + std::to_string(all.leaver) +
        " has ended its script or callback without this call; all ranks must make the same calls");
  if (!all.has_one_text())
    raise_error(
        "InputError",
        "another rank makes a different call here; all ranks must make the same calls, even if only one "
        "uses the result");
}

/// The ranks may also leave a callback one by one.
void end_callback(Roll& roll, bool has_raised, bool follows) {
  const int rank = rank_in_job();
  const Answer own = {.leaver = rank, .raiser = has_raised && !follows ? rank : nobody};
  while (roll.ask(own).caller != nobody) {
  }
  if (!has_raised && roll.all.raiser != nobody)
    raise_abandoned("a callback has raised an exception on rank " + std::to_string(roll.all.raiser));
}

/// Answers on all rolls at once. Those whose ranks have not all left after `patience` seconds keep a request.
void leave(const Answer& own, double patience) {
  if (!farewell) {
    farewell = own;
    for (Roll& roll : rolls) roll.post(own);
  }
  const auto is_open = [](const Roll& roll) { return roll.request != MPI_REQUEST_NULL; };
  for (const double start = MPI_Wtime();
       std::ranges::any_of(rolls, is_open) && MPI_Wtime() < start + patience;) {
    std::this_thread::sleep_for(std::chrono::milliseconds(1));  // leaves the core to ranks that still work
    for (Roll& roll : rolls) {
      int is_answered = 0;
      if (is_open(roll)) MPI_Test(&roll.request, &is_answered, MPI_STATUS_IGNORE);
      if (is_answered != 0 && roll.all.caller != nobody) roll.post(*farewell);
    }
  }
}

/// For an exception that nothing has caught. Of the ranks with one message, the first calls `show`. The job
/// is aborted unless all its ranks are known to have left, for the others may wait in MPI calls of their own.
void leave_with_exception(const py::bytes& message, bool follows, const py::function& show) {
  // In seconds: long against the lag between ranks that all meet the same fault.
  constexpr double patience = 5;
  if (!is_job_of_several() || farewell) return static_cast<void>(show());
  const int rank = rank_in_job();
  leave(follows ? Answer{.leaver = rank, .follower = rank}
                : with_text({.leaver = rank, .raiser = rank}, message),
        patience);
  bool have_all_left = false;
  for (const Roll& roll : rolls) {
    if (roll.request != MPI_REQUEST_NULL) continue;
    const Answer& all = roll.all;
    const bool speaks =
        follows ? all.raiser == nobody && all.follower == rank : all.raiser == rank || !all.has_one_text();
    if (!speaks) return;
    have_all_left |= size_of(roll.ranks) == size_of(MPI_COMM_WORLD);
  }
  show();
  if (!have_all_left) MPI_Abort(MPI_COMM_WORLD, static_cast<int>(ExitStatus::other));
}

}  // namespace

void call_roll_if_known(MPI_Comm communicator) {
  if (!is_job_of_several() || communicator == MPI_COMM_NULL) return;
  if (Roll* roll = known_roll(communicator)) call_roll(*roll, "Session");
}

void leave_all_ranks(double patience) {
  if (is_job_of_several()) leave({.leaver = rank_in_job()}, patience);
}

void bind_roll_call(py::module_& module) {
  py::class_<Roll>(module, "Roll").def("call", call_roll).def("end_callback", end_callback);
  module.def("roll_of", roll_of, py::return_value_policy::reference)
      .def("leave_with_exception", leave_with_exception);
}

}  // namespace lsfem::python
