// Takes the wrappers off a stream: compression and text encoding, both told by the first bytes.
//
// Invariant: data that is damaged or stops short throws `trace_error`; it never just ends.
#pragma once

#include "trace/byte_stream.hpp"

#include <string>
#include <string_view>

namespace onceflight::replay {

/// Undoes gzip, zstd and xz. Refuses archives and other compressors by name.
[[nodiscard]] byte_stream decompress(byte_stream input);

/// Whether `head` starts with the byte-order mark of UTF-32.
[[nodiscard]] bool is_utf32(std::string_view head);

/// What shows that the data which starts with `head` is not text; empty if it is text.
[[nodiscard]] std::string why_not_text(std::string_view head);

/// Turns UTF-16 and UTF-32 into UTF-8, and leaves other text as it is.
[[nodiscard]] byte_stream decode_text(byte_stream input);

}  // namespace onceflight::replay
