// From the bytes of users' files to text that the parsers take: encodings, by ICU, and characters pasted from
// typeset text.
#pragma once

#include <string>
#include <string_view>

namespace lsfem::detail {

/// Turns UTF-16 into UTF-8, and drops byte-order marks. All else stays as it is: every 8-bit encoding spells
/// numbers and keywords as ASCII does, and a mesh file may be binary.
std::string decode_text(std::string bytes);

/// A name in UTF-8. One that is not valid UTF-8 is read as Latin-1, in which all bytes differ.
std::string name_in_utf8(const std::string& name);

/// Replaces the dashes, quotes, spaces, signs and superscripts of typeset text by their ASCII forms.
std::string plain_characters(std::string_view text);

}  // namespace lsfem::detail
