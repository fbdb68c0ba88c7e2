#include "trace/headings.hpp"

#include "trace/text.hpp"

#include <algorithm>
#include <array>

namespace onceflight::replay {
namespace {

constexpr std::size_t most_headings = 64;

bool has_digit(std::string_view cell) { return std::ranges::any_of(cell, is_digit); }

bool has_space(std::string_view cell) { return cell.find(' ') != std::string_view::npos; }

bool is_number(std::string_view cell) { return to_number(cell).has_value(); }

/// Words only, as in "Object size (bytes)".
bool is_wording(std::string_view cell) {
  return !cell.empty() && is_letter(cell.front()) && std::ranges::all_of(cell, [](char c) {
    return is_letter(c) || std::string_view{" _-()[]"}.find(c) != std::string_view::npos;
  });
}

/// A name that trace columns often have, alone or as the last word: "url", "cache_key", "userId".
bool is_usual_name(std::string_view cell) {
  static constexpr auto names = std::to_array<std::string_view>(
      {"key",     "keys", "cachekey", "id",        "ids",  "objid", "objectid", "object",
       "url",     "uri",  "path",     "block",     "lba",  "item",  "page",     "query",
       "request", "name", "time",     "timestamp", "size", "user",  "username", "customer",
       "product", "sku",  "address",  "filename",  "hash"});
  if (!is_wording(cell)) {
    return false;
  }
  const std::string last_word = lower_case(cell.substr(cell.find_last_of(" _-") + 1));
  return std::ranges::find(names, last_word) != names.end() || cell.ends_with("Key") ||
         cell.ends_with("Id") || cell.ends_with("ID");
}

enum class verdict : std::uint8_t {
  request,
  doubtful,  // A heading if a clear one follows, else a request.
  title,
  header,
};

/// Compares one row at the top with the rows below it.
class comparison {
 public:
  comparison(const sample& text, std::size_t index)
      : row_{&text.rows[index]}, is_table_{text.form.multiline} {
    const auto below = std::span{text.rows}.subspan(index + 1);
    above_gap_ = !below.empty() && below.front().line > row_->line + 1;
    recurs_ = std::ranges::any_of(below, [&](auto& row) { return row.cells == row_->cells; });
    auto body = below.size() < text.body().size() ? below : text.body();
    if (body.size() > 2) {
      body = body.first(body.size() - 1);  // The last row may be a footer.
    }
    for (const sample_row& row : body) {
      if (row.cells != row_->cells) {
        body_.push_back(&row);
      }
    }
  }

  [[nodiscard]] verdict judge(std::size_t width) const {
    if (row_->cell(0).starts_with("```")) return verdict::title;
    // A spreadsheet's error, such as #N/A, can open a row of data.
    const bool holds_data = width > 1 && row_->cells.size() == width && !has_space(row_->cell(0)) &&
                            std::ranges::any_of(row_->cells, is_number);
    if (is_comment(row_->cell(0)) && !holds_data && !recurs_ && hardly_any(0, is_comment)) {
      const bool names_columns = width > 1 && row_->filled() == width && is_header();
      return names_columns ? verdict::header : verdict::title;
    }
    return width == 1 ? judge_line() : judge_table_row();
  }

 private:
  template <class Test>
  [[nodiscard]] bool hardly_any(std::size_t column, Test test) const {
    const auto count =
        std::ranges::count_if(body_, [&](auto* row) { return test(row->cell(column)); });
    return static_cast<std::size_t>(count) <= body_.size() / 100;
  }

  template <class Test>
  [[nodiscard]] bool nearly_all(std::size_t column, Test test) const {
    return !body_.empty() && hardly_any(column, std::not_fn(test));
  }

  [[nodiscard]] bool is_named(std::size_t column) const {
    return is_usual_name(row_->cell(column)) && hardly_any(column, is_usual_name);
  }

  [[nodiscard]] bool is_text_over_numbers(std::size_t column) const {
    const std::string_view cell = row_->cell(column);
    return std::ranges::any_of(cell, is_letter) && !is_number(cell) &&
           nearly_all(column, is_number);
  }

  [[nodiscard]] bool is_wording_over_codes(std::size_t column) const {
    return is_wording(row_->cell(column)) && nearly_all(column, has_digit);
  }

  [[nodiscard]] bool is_repeated(std::size_t column) const {
    const std::string_view cell = row_->cell(column);
    const auto same = [&](auto* row) { return row->cell(column) == cell; };
    return !cell.empty() && std::ranges::any_of(body_, same);
  }

  /// Words over other words: nothing shows whether they are a header.
  [[nodiscard]] bool could_be_names() const {
    for (std::size_t column = 0; column < row_->cells.size(); ++column) {
      if (!is_wording(row_->cell(column)) || is_repeated(column)) return false;
    }
    return !recurs_;
  }

  [[nodiscard]] bool is_header() const {
    bool named = false;
    bool unlike = false;
    for (std::size_t column = 0; column < row_->cells.size(); ++column) {
      const std::string_view cell = row_->cell(column);
      if (is_number(cell) || is_repeated(column)) {
        return false;
      }
      named = named || is_named(column);
      unlike = unlike || is_text_over_numbers(column) || is_wording_over_codes(column);
    }
    // A row that comes again is a key, or the header of the next of several joined files.
    return recurs_ ? named && unlike : named || unlike;
  }

  [[nodiscard]] verdict judge_line() const {
    constexpr std::size_t convincing_rows = 16;
    const std::string_view line = row_->cell(0);
    const bool convincing = above_gap_ || body_.size() >= convincing_rows;
    if (is_header() && (convincing || is_named(0) || is_text_over_numbers(0))) {
      return verdict::header;
    }
    if (recurs_ || is_number(line)) {
      return verdict::request;
    }
    const bool is_rule = line.size() > 2 && line.find_first_not_of("-=") == std::string::npos;
    if (is_rule || (convincing && has_space(line) && hardly_any(0, has_space))) {
      return verdict::title;
    }
    const bool stands_apart = above_gap_ || is_wording_over_codes(0) ||
                              (is_table_ && could_be_names()) ||
                              (has_space(line) && hardly_any(0, has_space));
    return stands_apart ? verdict::doubtful : verdict::request;
  }

  [[nodiscard]] verdict judge_table_row() const {
    const auto fuller = [&](auto* row) { return row->filled() > row_->filled(); };
    const bool sparse = !body_.empty() && std::ranges::all_of(body_, fuller);
    if (sparse && std::ranges::none_of(row_->cells, is_number) &&
        (row_->filled() == 1 || std::ranges::none_of(row_->cells, has_digit)) && !is_header()) {
      return verdict::title;
    }
    if (is_header()) {
      return row_->filled() == 1 && sparse ? verdict::title : verdict::header;
    }
    return sparse || above_gap_ || could_be_names() ? verdict::doubtful : verdict::request;
  }

  const sample_row* row_;
  std::vector<const sample_row*> body_;
  bool is_table_;
  bool above_gap_ = false;
  bool recurs_ = false;
};

/// The row that has a column name which the user gave. The fullest wins, as a title may have it
/// too.
const sample_row* find_named_header(std::span<const sample_row> top, const read_options& options) {
  const sample_row* header = nullptr;
  for (const auto& name : {options.key_column, options.size_column, options.time_column,
                           options.operation_column, options.count_column}) {
    for (const sample_row& row : top) {
      if (!name.empty() && !is_number(name) && has_name(row, name) &&
          (header == nullptr || (header->filled() == 1 && row.filled() > 1))) {
        header = &row;
      }
    }
  }
  return header;
}

/// Of several rows of names, such as groups, columns and units, the likeliest has the highest rank.
auto rank(const sample_row& row) {
  return std::pair{std::ranges::count_if(row.cells, is_usual_name), row.filled()};
}

}  // namespace

bool has_name(const sample_row& row, std::string_view name) {
  const std::string simple = simplified(name);
  return std::ranges::any_of(row.cells, [&](const std::string& cell) {
    return cell == name || (!simple.empty() && simplified(cell) == simple);
  });
}

headings find_headings(const sample& text, const read_options& options) {
  headings found;
  if (options.header == false) {
    return found;
  }
  const auto top = std::span{text.rows}.first(std::min(most_headings, text.rows.size()));
  const sample_row* const named = find_named_header(top, options);
  const sample_row* header = named;
  if (named != nullptr) {
    found.rows = static_cast<std::size_t>(named - top.data()) + 1;
  }
  for (std::size_t index = found.rows; index < top.size(); ++index) {
    const verdict kind = comparison{text, index}.judge(text.width);
    if (kind == verdict::request) {
      break;
    }
    found.doubtful = kind == verdict::doubtful;
    if (!found.doubtful) {
      found.rows = index + 1;
    }
    if (kind == verdict::header && named == nullptr &&
        (header == nullptr || rank(top[index]) >= rank(*header))) {
      header = &top[index];
    }
  }
  if (header == nullptr && options.header == true && found.rows < top.size()) {
    // The user vouches for a header: the last title of full width, else the next row.
    if (found.rows == 0 || top[found.rows - 1].filled() < text.width ||
        is_comment(top[found.rows - 1].cell(0))) {
      ++found.rows;
    }
    header = &top[found.rows - 1];
  }
  if (header != nullptr) {
    found.names = header->cells;
    found.doubtful = false;
  }
  return found;
}

}  // namespace onceflight::replay
