// Sessions, and what passes between a running call and Python: errors, warnings, the report and Ctrl-C.
#include <cmath>
#include <typeinfo>

#include "api/embedding.hpp"
#include "bindings.hpp"
#include "cli/embedding.hpp"
#include "roll_call.hpp"

namespace lsfem::python {
namespace {

/// What has come up since the package last asked.
struct Pending {
  py::object raised = py::none();
  bool stops = false;  // else `raised` is only the cause of a value that is not a number
  std::vector<std::string> warnings;
  std::string report;
  bool echoes = false;
};

Pending& pending() {
  static auto* const kept = new Pending();  // never destroyed, for Python has ended by then
  return *kept;
}

void keep(const py::error_already_set& error, bool stops) {
  if (pending().stops) return;
  if (error.trace()) PyException_SetTraceback(error.value().ptr(), error.trace().ptr());
  pending().raised = error.value();
  pending().stops = stops || !error.matches(PyExc_Exception);
}

/// File names in messages may be in any encoding.
py::str text_of(const std::string& bytes) { return py::bytes(bytes).attr("decode")("utf-8", "replace"); }

py::dict as_bytes(const detail::OptionValues& options) {
  py::dict entries;
  for (const auto& [name, value] : options) entries[py::bytes(name)] = py::bytes(value);
  return entries;
}

void print(const std::string& line) {
  pending().report += line + "\n";
  try {
    if (pending().echoes) py::print(text_of(line), "flush"_a = true);
  } catch (const py::error_already_set& error) {
    keep(error, true);
  }
}

bool is_interrupted() {
  if (PyErr_CheckSignals() != 0) keep(py::error_already_set(), true);
  return pending().stops;
}

/// MPI cannot start twice, so the first session lasts as long as Python.
std::optional<Session> first_session;

void end_first_session() {
  leave_all_ranks(0);  // to wait here would keep `python -m mpi4py` from aborting the job
  first_session.reset();
  detail::end_sessions();  // for those that Python has not destroyed
}

Session start_session(std::optional<MPI_Fint> handle, std::vector<std::string> words) {
  words.insert(words.begin(), {"python", "-no_signal_handler"});
  std::vector<char*> pointers;
  pointers.reserve(words.size());
  for (std::string& word : words) pointers.push_back(word.data());
  const int count = static_cast<int>(pointers.size());
  // Handles can be translated only while MPI runs.
  int has_ended = 0;
  MPI_Finalized(&has_ended);
  if (has_ended != 0) detail::refuse_untimely_call();
  call_roll_if_known(handle ? MPI_Comm_f2c(*handle) : MPI_COMM_WORLD);
  Session session =
      handle ? Session(count, pointers.data(), MPI_Comm_f2c(*handle)) : Session(count, pointers.data());
  if (!first_session) {
    first_session = session;
    Py_AtExit(end_first_session);  // later than mpi4py's, and so run before it
  }
  return session;
}

/// The members of `SolveOptions` and `Box` are keywords in Python.
std::string keyword_for(detail::Setting setting) {
  const auto [owner, name] = library_name(setting);
  return owner.empty() || owner == "SolveOptions" || owner == "Box" ? name : owner + "." + name;
}

}  // namespace

void call_back(const std::function<void()>& call) {
  try {
    call();
  } catch (const py::error_already_set& error) {
    keep(error, true);
    throw Error(ExitStatus::other, "a Python function raised an exception");
  }
}

double value_or_nan(const std::function<double()>& call) {
  try {
    return pending().stops ? NAN : call();
  } catch (const py::error_already_set& error) {
    keep(error, false);
    return NAN;
  }
}

void bind_interpreter(py::module_& module) {
  detail::interpreter() = {.print = print,
                           .warn = [](const std::string& text) { pending().warnings.push_back(text); },
                           .is_interrupted = is_interrupted,
                           .spelling = keyword_for};
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      if (thrown) std::rethrow_exception(std::move(thrown));
    } catch (const Error& error) {
      const char* name = error.status() == ExitStatus::bad_input    ? "InputError"
                         : error.status() == ExitStatus::not_solved ? "SolveError"
                                                                    : "Error";
      PyErr_SetObject(py::module_::import("lsfem._errors").attr(name).ptr(), text_of(error.what()).ptr());
    } catch (const std::runtime_error& error) {  // as from LAPACK
      if (typeid(error) != typeid(std::runtime_error)) throw;
      PyErr_SetObject(py::module_::import("lsfem._errors").attr("Error").ptr(), text_of(error.what()).ptr());
    }
  });
  module.def("echo", [](bool echoes) { pending().echoes = echoes; });
  module.def("take_pending", [] {
    const Pending taken = std::exchange(pending(), {});
    py::list warnings;
    for (const std::string& text : taken.warnings) warnings.append(text_of(text));
    return py::make_tuple(taken.raised, taken.stops, warnings, text_of(taken.report));
  });
  module.def("keep_for_ever", [](const py::handle& object) { object.inc_ref(); });
  module.def("options_in",
             [](const std::vector<std::string>& words) { return as_bytes(detail::options_in(words)); });
  module.def("unread_options",
             [](bool only_of_petsc) { return as_bytes(detail::unread_options(only_of_petsc)); });
  module.def("has_petsc_started", detail::has_petsc_started);

  py::class_<detail::CallOptions>(module, "CallOptions")
      .def(py::init<const Session&, const detail::OptionValues&>())
      .def("end", &detail::CallOptions::end);

  py::class_<Session>(module, "Session")
      .def(py::init(&start_session))
      .def("rank", &Session::rank)
      .def("size",
           [](const Session& session) {
             return detail::Communicator(detail::communicator_of(session)).size();
           })
      .def("on_all_ranks", [](const Session& session, std::vector<int> flags) {
        MPI_Allreduce(MPI_IN_PLACE, flags.data(), static_cast<int>(flags.size()), MPI_INT, MPI_LAND,
                      detail::communicator_of(session));
        return flags;
      });
}

}  // namespace lsfem::python
