#include "lsfem/stored_field.hpp"

#include "api/state.hpp"
#include "io/stored_field.hpp"

namespace lsfem {

StoredField::StoredField(const Session& session, const std::string& path, const std::string& name,
                         std::optional<double> time) {
  const detail::Session& own = *detail::Access::state(session);
  const detail::StoredField stored = detail::collectively(own, [&] {
    return detail::in_context(path, [&] {
      return read_stored_field(own.communicator(), {path, name, "the field of " + path, !time, time});
    });
  });
  for (int d = 0; const detail::Expression& component : stored.components)
    components_[d++] = detail::Access::scalar(component);
  is_vector_ = stored.is_vector;
  description_ = stored.description;
}

Scalar StoredField::scalar() const {
  if (is_vector_) throw detail::input_error("{} is a vector; take it with vector()", description_);
  return components_[0];
}

Vector StoredField::vector() const {
  if (!is_vector_) throw detail::input_error("{} is a scalar; take it with scalar()", description_);
  return components_;
}

}  // namespace lsfem
