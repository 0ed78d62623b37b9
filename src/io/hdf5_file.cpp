#include "io/hdf5_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>

#include "base/error.hpp"

namespace lsfem::detail {
namespace {

/// Makes a file at least so long, with room on the disk. Returns an error number, or 0.
int allocate(int descriptor, off_t length) {
#ifdef __APPLE__
  const off_t missing = length - lseek(descriptor, 0, SEEK_END);
  if (missing <= 0) return 0;
  fstore_t request = {F_ALLOCATEALL, F_PEOFPOSMODE, 0, missing, 0};
  if (fcntl(descriptor, F_PREALLOCATE, &request) == -1) return errno == ENOTSUP ? EOPNOTSUPP : errno;
  return ftruncate(descriptor, length) == 0 ? 0 : errno;
#else
  return posix_fallocate(descriptor, 0, length);
#endif
}

/// Owns any HDF5 identifier.
class Id {
 public:
  explicit Id(hid_t id) : id_(id) {}
  Id(Id&& other) noexcept : id_(std::exchange(other.id_, -1)) {}
  ~Id() {
    if (id_ >= 0) H5Idec_ref(id_);
  }
  operator hid_t() const { return id_; }

 private:
  hid_t id_;
};

template <class T>
hid_t native_type() {
  return std::is_same_v<T, double> ? H5T_NATIVE_DOUBLE : H5T_NATIVE_INT64;
}

Id text_type(const std::string& text) {
  Id type(H5Tcopy(H5T_C_S1));
  H5Tset_size(type, text.size() + 1);
  H5Tset_cset(type, H5T_CSET_UTF8);
  return type;
}

Id with_missing_groups() {
  Id links(H5Pcreate(H5P_LINK_CREATE));
  H5Pset_create_intermediate_group(links, 1);
  return links;
}

/// Selects `rows` whole rows from `first` on, and returns a space for them in memory.
Id select_rows(hid_t space, std::vector<hsize_t> shape, hsize_t first, hsize_t rows) {
  std::vector<hsize_t> start(shape.size());
  start[0] = first;
  shape[0] = rows;
  H5Sselect_hyperslab(space, H5S_SELECT_SET, start.data(), nullptr, shape.data(), nullptr);
  return Id(H5Screate_simple(count(shape), shape.data(), nullptr));
}

}  // namespace

Hdf5File::Silence::Silence() {
  H5Eget_auto2(H5E_DEFAULT, &printer, &context);
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

Hdf5File::Silence::~Silence() { H5Eset_auto2(H5E_DEFAULT, printer, context); }

Hdf5File::Hdf5File(const Communicator& communicator, const std::string& path, Mode mode)
    : communicator_(communicator), path_(path), mode_(mode) {
  // ROMIO takes what precedes a colon for a file system's name, and Open MPI aborts on a path of about 230
  // characters.
  constexpr std::size_t longest_mpi_path = 160;
  const bool uses_mpi = communicator.size() > 1 && mode == Mode::create;
  const std::filesystem::path whole = std::filesystem::absolute(path);
  if (uses_mpi && (path.find(':') != std::string::npos || path.size() > longest_mpi_path)) {
    require(access(whole.parent_path().c_str(), X_OK) == 0, "the folder");
    visit_.emplace(whole.parent_path());
    path_ = whole.filename();
  }
  if (mode == Mode::create) reserve(0);
  const Id settings(H5Pcreate(H5P_FILE_ACCESS));
  // A file is written under a name of its own and then renamed, so it needs no lock, which NFS may not have.
  H5Pset_file_locking(settings, false, true);
  if (uses_mpi) H5Pset_fapl_mpio(settings, communicator.handle(), MPI_INFO_NULL);
  file_ = mode == Mode::create ? H5Fcreate(path_.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, settings)
                               : H5Fopen(path_.c_str(), H5F_ACC_RDONLY, settings);
  if (mode == Mode::create && communicator.any(file_ < 0))
    throw system_error("HDF5 cannot create a file there; choose a folder that all ranks can write to");
  require(file_ >= 0, "the file");
}

Hdf5File::~Hdf5File() {
  if (file_ >= 0) H5Fclose(file_);
}

void Hdf5File::require(bool succeeded, const std::string& what) const {
  if (!communicator_.any(!succeeded)) return;
  if (mode_ == Mode::read)
    throw input_error("cannot read {}; is it there, and a whole result of lsfem?", what);
  throw system_error("cannot write {}; is the disk full?", what);
}

// HDF5 cannot close a file after a failed write, and then crashes at exit. So the room is claimed first.
void Hdf5File::reserve(GlobalIndex bytes) {
  // In bytes: large against what HDF5 adds for one dataset's header and links.
  constexpr GlobalIndex for_metadata = 4096;
  reserved_ += bytes + for_metadata;
  int fault = 0;
  if (communicator_.rank() == 0) {
    const int descriptor = open(path_.c_str(), O_RDWR);
    fault = allocate(descriptor, reserved_);
    ::close(descriptor);
  }
  require(fault == 0 || fault == EOPNOTSUPP || fault == EINVAL, "the data");
}

void Hdf5File::close() {
  require(H5Fclose(std::exchange(file_, -1)) >= 0, "the end of the file");
  visit_.reset();
}

template <class T>
GlobalIndex Hdf5File::write_rows(const std::string& path, const std::vector<T>& values,
                                 const std::vector<int>& row_shape) {
  auto rows = static_cast<GlobalIndex>(values.size());
  for (const int extent : row_shape) rows /= extent;
  const GlobalIndex total = communicator_.sum(rows);
  reserve(communicator_.sum(static_cast<GlobalIndex>(values.size() * sizeof(T))));
  std::vector<hsize_t> shape = {static_cast<hsize_t>(total)};
  shape.insert(shape.end(), row_shape.begin(), row_shape.end());
  const Id space(H5Screate_simple(count(shape), shape.data(), nullptr));
  const Id dataset(H5Dcreate2(file_, path.c_str(), native_type<T>(), space, with_missing_groups(),
                              H5P_DEFAULT, H5P_DEFAULT));
  const Id memory = select_rows(space, shape, communicator_.offset(rows), rows);
  require(dataset >= 0 && (rows == 0 || H5Dwrite(dataset, native_type<T>(), memory, space, H5P_DEFAULT,
                                                 values.data()) >= 0),
          path);
  return total;
}

template GlobalIndex Hdf5File::write_rows(const std::string&, const std::vector<double>&,
                                          const std::vector<int>&);
template GlobalIndex Hdf5File::write_rows(const std::string&, const std::vector<GlobalIndex>&,
                                          const std::vector<int>&);

bool Hdf5File::has(const std::string& path) const {
  return Id(H5Oopen(file_, path.c_str(), H5P_DEFAULT)) >= 0;
}

bool Hdf5File::has_attribute(const std::string& path, const std::string& name) const {
  return H5Aexists_by_name(file_, path.c_str(), name.c_str(), H5P_DEFAULT) > 0;
}

std::vector<std::string> Hdf5File::members(const std::string& path) const {
  std::vector<std::string> names;
  const auto add = [](hid_t /*group*/, const char* name, const H5L_info_t* /*link*/, void* list) {
    static_cast<std::vector<std::string>*>(list)->emplace_back(name);
    return herr_t{0};
  };
  require(H5Literate_by_name(file_, path.c_str(), H5_INDEX_NAME, H5_ITER_INC, nullptr, add, &names,
                             H5P_DEFAULT) >= 0,
          path);
  return names;
}

GlobalIndex Hdf5File::width(const std::string& path) const {
  const Id space(H5Dget_space(Id(H5Dopen2(file_, path.c_str(), H5P_DEFAULT))));
  std::array<hsize_t, H5S_MAX_RANK> shape{};
  const int dimensions = H5Sget_simple_extent_dims(space, shape.data(), nullptr);
  require(dimensions > 0, path);
  return static_cast<GlobalIndex>(shape[dimensions - 1]);
}

std::vector<double> Hdf5File::read_rows(const std::string& path, const std::vector<int>& row_shape) const {
  const Id dataset(H5Dopen2(file_, path.c_str(), H5P_DEFAULT));
  const Id space(H5Dget_space(dataset));
  std::vector<hsize_t> shape(row_shape.size() + 1);
  require(H5Sget_simple_extent_ndims(space) == count(shape) &&
              H5Sget_simple_extent_dims(space, shape.data(), nullptr) >= 0 &&
              std::equal(row_shape.begin(), row_shape.end(), shape.begin() + 1,
                         [](hsize_t a, hsize_t b) { return a == b; }),
          path);
  const auto begin = [&](int rank) {
    return share_begin(static_cast<GlobalIndex>(shape[0]), rank, communicator_.size());
  };
  const int rank = communicator_.rank();
  const Id memory = select_rows(space, shape, begin(rank), begin(rank + 1) - begin(rank));
  std::vector<double> values(H5Sget_simple_extent_npoints(memory));
  require(
      values.empty() || H5Dread(dataset, H5T_NATIVE_DOUBLE, memory, space, H5P_DEFAULT, values.data()) >= 0,
      path);
  return values;
}

GlobalIndex Hdf5File::integer_attribute(const std::string& path, const std::string& name) const {
  const Id attribute(H5Aopen_by_name(file_, path.c_str(), name.c_str(), H5P_DEFAULT, H5P_DEFAULT));
  GlobalIndex value = 0;
  require(H5Sget_simple_extent_npoints(Id(H5Aget_space(attribute))) == 1 &&
              H5Aread(attribute, H5T_NATIVE_INT64, &value) >= 0,
          name);
  return value;
}

std::string Hdf5File::text_attribute(const std::string& path, const std::string& name) const {
  const Id attribute(H5Aopen_by_name(file_, path.c_str(), name.c_str(), H5P_DEFAULT, H5P_DEFAULT));
  const Id type(H5Aget_type(attribute));
  constexpr std::size_t longest = 4096;  // of a path
  require(H5Sget_simple_extent_npoints(Id(H5Aget_space(attribute))) == 1 &&
              H5Tget_class(type) == H5T_STRING && H5Tis_variable_str(type) == 0 &&
              H5Tget_size(type) <= longest,
          name);
  std::string text(H5Tget_size(type), '\0');
  require(H5Aread(attribute, type, text.data()) >= 0, name);
  return text.substr(0, text.find('\0'));
}

std::string Hdf5File::read_text(const std::string& path) const {
  const Id dataset(H5Dopen2(file_, path.c_str(), H5P_DEFAULT));
  const Id type(H5Dget_type(dataset));
  require(H5Sget_simple_extent_npoints(Id(H5Dget_space(dataset))) == 1 && H5Tget_class(type) == H5T_STRING &&
              H5Tis_variable_str(type) == 0,
          path);
  std::string text(H5Tget_size(type), '\0');
  require(H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, text.data()) >= 0, path);
  return text.substr(0, text.find('\0'));
}

void Hdf5File::write_text(const std::string& path, const std::string& text) {
  std::string shared = text;
  communicator_.broadcast(shared);
  reserve(count(shared));
  const Id type = text_type(shared);
  const Id dataset(H5Dcreate2(file_, path.c_str(), type, Id(H5Screate(H5S_SCALAR)), with_missing_groups(),
                              H5P_DEFAULT, H5P_DEFAULT));
  require(dataset >= 0 && (communicator_.rank() != 0 ||
                           H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, shared.c_str()) >= 0),
          path);
}

void Hdf5File::write_attribute(const std::string& path, const std::string& name, hid_t type,
                               const void* value) {
  const Id object(H5Oopen(file_, path.c_str(), H5P_DEFAULT));
  const Id attribute(
      H5Acreate2(object, name.c_str(), type, Id(H5Screate(H5S_SCALAR)), H5P_DEFAULT, H5P_DEFAULT));
  require(attribute >= 0 && H5Awrite(attribute, type, value) >= 0, name);
}

void Hdf5File::set_attribute(const std::string& path, const std::string& name, GlobalIndex value) {
  write_attribute(path, name, H5T_NATIVE_INT64, &value);
}

void Hdf5File::set_attribute(const std::string& path, const std::string& name, const std::string& text) {
  write_attribute(path, name, text_type(text), text.c_str());
}

}  // namespace lsfem::detail
