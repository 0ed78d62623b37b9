// The convergence table that a run prints: errors, observed rates, condition numbers, iterations and times.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "study/run.hpp"

namespace lsfem::detail {

/// A study as text, with columns of fixed width so that rows can be printed as they come.
class Table {
 public:
  struct Contents {
    bool is_fit = false;
    bool has_mesh = true;
    bool functional = false;
    bool flux = false;
    bool lifting = false;
    bool quadrature = false;
    bool gls_delta = false;
    bool pc_type = false;
    bool continuity = false;
    bool errors = false;
    bool flux_errors = false;
    bool bound = false;
    bool constant = false;
    bool estimate = false;
    bool rates = false;
    bool degrees = false;  // several
    bool is_hp = false;
    bool condition = false;
    bool newton = false;
    bool steps = false;
    bool is_history = false;  // a row for each output time of one run
    int probes = 0;
    std::vector<std::string> integrals = {};
    std::vector<std::string> maxima = {};
    int frequencies = 0;
    int eigenvalues = 0;
    std::string swept = {};  // the name of the constant
    std::vector<std::string> goals = {};
  };

  explicit Table(const Contents& contents);

  [[nodiscard]] std::string header() const;
  [[nodiscard]] std::string row(const Run& run) const;
  /// The titles, and then the rows of these runs or of their histories.
  [[nodiscard]] std::vector<std::vector<std::string>> cells(const std::vector<Run>& runs) const;

 private:
  struct Field {
    std::string title;
    int width;
    std::function<std::string(const Run&)> text;
  };

  void add(const std::string& title, int width, std::function<std::string(const Run&)> text);
  /// A member of `Run`, with the text for a run that lacks it.
  template <class T>
  void add(const std::string& title, int width, T Run::*member, const char* format = "{}",
           const char* absent = "-");
  void add_discretisation(const Contents& contents);
  void add_moment();

  bool is_history_;
  std::vector<Field> fields_;
};

}  // namespace lsfem::detail
