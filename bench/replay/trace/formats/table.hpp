// The table reader, for the formats that are tables with known columns.
#pragma once

#include "trace/layout.hpp"

namespace onceflight::replay {

/// Turns the rows below the headings into requests. Throws `trace_error`.
void read_table_rows(source& input, const layout& table, trace_builder& out);

}  // namespace onceflight::replay
