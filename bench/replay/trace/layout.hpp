// Works out how a table is laid out: its delimiter, its headings and which column holds what.
//
// Invariant: every guess that changes the result is noted, and an even choice is an error.
#pragma once

#include "trace/columns.hpp"

namespace onceflight::replay {

struct layout {
  dialect form;
  std::size_t skip_lines = 0;  ///< Lines before the first request.
  std::size_t width = 1;
  std::vector<std::string> names;  ///< Empty without a header.
  bool fenced = false;             ///< The text opens with a Markdown code fence.
  bool whole_number_keys = false;  ///< Nearly all keys of the sample are digits only.
  columns places;
};

/// Looks at the start of `input` and consumes nothing. Throws `trace_error`.
[[nodiscard]] layout detect_layout(source& input, trace_builder& out);

}  // namespace onceflight::replay
