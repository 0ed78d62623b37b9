#include "run/result_file.hpp"

#include <fmt/ranges.h>

#include "base/error.hpp"
#include "base/text.hpp"
#include "io/hdf5_file.hpp"
#include "io/pending_file.hpp"
#include "io/summary.hpp"
#include "system/physical.hpp"

namespace lsfem::detail {
namespace {

void check_path(const Communicator& communicator, const std::string& path, const Provenance& provenance) {
  const std::optional<std::string>& summary = provenance.summary;
  const auto is_control = [](unsigned char c) { return c < ' '; };
  if (std::ranges::any_of(path, is_control) ||
      std::ranges::any_of(std::array{".xdmf", ".xmf", ".vtu", ".vtk", ".msh", ".csv", ".json", ".png"},
                          [&](const char* other) { return lower_case(path).ends_with(other); }) ||
      std::filesystem::path(path).filename().string().find(':') != std::string::npos) {
    throw input_error(
        "name the HDF5 file, such as out.h5, without ':' or control characters; the XDMF file is written "
        "beside it");
  }
  const PendingFile trial(communicator, path);
  Hdf5File(communicator, trial.temporary(), Hdf5File::Mode::create).close();
  communicator.agree([&] {
    if (communicator.rank() != 0) return;
    const ResultFiles files = find_result_files(path);
    const PendingFile second_trial(Communicator(MPI_COMM_SELF), files.xdmf);
    if (is_same_file(files.data, files.xdmf))
      throw input_error("{} and {} are one file; remove the link", path, files.xdmf.string());
    for (const auto& file :
         {files.data, files.xdmf, files.folder, files.time(time_index(summary.value_or("")).value_or(0))}) {
      if (summary && is_same_file(file, *summary))
        throw input_error("it would overwrite {}, the file of {}; choose another name", *summary,
                          Setting::summary);
    }
    claim_result(files, provenance.inputs);
  });
}

}  // namespace

// The keys of the record are part of the file format.
Provenance::Provenance(const MeshSource& source) {
  if (!source.path.empty()) {
    options["mesh"] = source.path;
    inputs.push_back({spelled(Setting::mesh), source.path});
  } else if (const auto& box = source.box; box && (box->map.empty() || !source.map_text.empty())) {
    const auto list = [&](const auto& numbers) {
      return fmt::format("{}", fmt::join(numbers.begin(), numbers.begin() + count(box->cells), ","));
    };
    options = {{"cells", list(box->cells)},
               {"lower", list(box->lower)},
               {"upper", list(box->upper)},
               {"cell_type", box->simplices ? "simplex" : "tensor"}};
  }
  if (!source.subdomain.empty()) options["subdomain"] = join(source.subdomain, ",");
  if (source.cell_size) options["mesh_size"] = fmt::format("{}", *source.cell_size);
  if (source.scale != 1) options["mesh_scale"] = fmt::format("{}", source.scale);
  if (source.radial) options["axisymmetric"] = "yx"[*source.radial];
  for (std::string separator; const auto& [first, second] : source.periodic)
    options["periodic"] += fmt::format("{}{}:{}", std::exchange(separator, ","), first, second);
}

void check_result_path(const Communicator& communicator, const std::string& path,
                       const Provenance& provenance) {
  in_context(spelled(Setting::output), [&] { check_path(communicator, path, provenance); });
}

SolutionRecord record_of(const Result& result) {
  const Fields& fields = result.fields;
  SolutionRecord record{result.space(), result.values, result.unknowns, {}};
  const int dimension = result.domain().mesh.space_dimension();
  for (const Fields::Output& field : fields.outputs()) {
    std::vector<Expression> shown(std::array{1, 3, 9}[field.rank]);
    bool is_continuous = !field.is_derived;
    for (int k = 0; k < count(field.components); ++k) {
      shown[field.place(k, dimension)] = fields.pull_back(field.components[k]);
      is_continuous &= std::ranges::none_of(physical::jets_in(field.components[k]), &physical::Jet::is_flux);
    }
    // A flux without diffusion is a formula too.
    const bool is_stored =
        std::ranges::count(result.unknowns.descriptions(), field.name, &Fields::Description::name) > 0;
    const bool is_derived = field.is_derived || (!is_stored && result.wider_space);
    // Recovered quantities have values where the map is singular.
    is_continuous |= std::ranges::none_of(
        shown, [](const Expression& part) { return !jets_in(part, symbol::Role::state).empty(); });
    record.shown.push_back(
        {field.name, is_continuous ? shown : zero_where_singular(fields.map(), shown), is_derived});
  }
  if (result.run.estimate) {
    for (double& value : record.cell_estimates.emplace(result.cell_squares)) value = std::sqrt(value);
  }
  if (result.run.time) record.stored.times = {*result.run.time};
  record.bounds = result.bounds;
  return record;
}

SolutionRecord stamped(SolutionRecord record, const std::string& path, Provenance provenance,
                       const Run& run) {
  provenance.options["output"] = path;
  for (const auto& [name, value] : provenance.options) {
    const char quote = value.find('"') == std::string::npos ? '"' : '\'';
    record.options +=
        value.empty() ? fmt::format("-{}\n", name) : fmt::format("-{0} {2}{1}{2}\n", name, value, quote);
  }
  for (const auto& [name, value] : provenance.petsc_options)
    record.options += fmt::format("-{} {}\n", name, value);
  record.summary = summary_json({run});
  return record;
}

void write_result(const std::string& path, const Provenance& provenance, const Run& run,
                  SolutionRecord record) {
  in_context(fmt::format("{} {}", Setting::output, path),
             [&] { write_solution(path, stamped(std::move(record), path, provenance, run)); });
}

}  // namespace lsfem::detail
