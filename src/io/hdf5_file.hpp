// Parallel HDF5: datasets whose rows are partitioned among the ranks, written through MPI-IO, with
// attributes, and with HDF5's failures as exceptions.
#pragma once

#include <hdf5.h>

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "base/non_copyable.hpp"
#include "base/parallel.hpp"

namespace lsfem::detail {

/// An HDF5 file that all ranks use together, so everything here is collective. Missing groups on a
/// path are created. Numbers are `double` or `GlobalIndex`. While a file is being created, the working folder
/// may be another.
class Hdf5File : NonCopyable {
 public:
  enum class Mode { create, read };

  Hdf5File(const Communicator& communicator, const std::string& path, Mode mode);
  ~Hdf5File();

  /// Writes each rank's rows after those of the lower ranks, and returns their total.
  template <class T>
  GlobalIndex write_rows(const std::string& path, const std::vector<T>& values,
                         const std::vector<int>& row_shape = {});
  /// Writes rows that all ranks have.
  template <class T>
  void write_shared(const std::string& path, const std::vector<T>& values,
                    const std::vector<int>& row_shape = {}) {
    write_rows(path, communicator_.rank() == 0 ? values : std::vector<T>(), row_shape);
  }
  void write_text(const std::string& path, const std::string& text);
  void set_attribute(const std::string& path, const std::string& name, GlobalIndex value);
  void set_attribute(const std::string& path, const std::string& name, const std::string& text);

  [[nodiscard]] bool has(const std::string& path) const;
  [[nodiscard]] bool has_attribute(const std::string& path, const std::string& name) const;
  /// The names in a group.
  [[nodiscard]] std::vector<std::string> members(const std::string& path) const;
  /// The length of a dataset's last dimension.
  [[nodiscard]] GlobalIndex width(const std::string& path) const;
  /// An even share of the rows, which must have this shape.
  [[nodiscard]] std::vector<double> read_rows(const std::string& path,
                                              const std::vector<int>& row_shape) const;
  /// All of a list, on each rank.
  [[nodiscard]] std::vector<double> read_shared(const std::string& path) const {
    return communicator_.gather(read_rows(path, {}));
  }
  [[nodiscard]] GlobalIndex integer_attribute(const std::string& path, const std::string& name) const;
  [[nodiscard]] std::string text_attribute(const std::string& path, const std::string& name) const;
  [[nodiscard]] std::string read_text(const std::string& path) const;

  /// Throws if what was written did not reach the file.
  void close();

 private:
  /// Keeps HDF5 from printing its errors, and then gives a host program its own setting back.
  struct Silence : NonCopyable {
    Silence();
    ~Silence();

    H5E_auto2_t printer = nullptr;
    void* context = nullptr;
  };

  /// Makes a folder the working one, for as long as it lives.
  struct Visit : NonCopyable {
    explicit Visit(const std::filesystem::path& folder) { std::filesystem::current_path(folder); }
    ~Visit() {
      std::error_code ignored;
      std::filesystem::current_path(home, ignored);
    }

    std::filesystem::path home = std::filesystem::current_path();
  };

  void require(bool succeeded, const std::string& what) const;
  void reserve(GlobalIndex bytes);
  void write_attribute(const std::string& path, const std::string& name, hid_t type, const void* value);

  Silence silence_;
  std::optional<Visit> visit_;
  Communicator communicator_;
  std::string path_;
  Mode mode_;
  GlobalIndex reserved_ = 0;
  hid_t file_ = -1;
};

}  // namespace lsfem::detail
