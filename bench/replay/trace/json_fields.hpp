// Splits a line of JSON into its fields' values, as text. A parsed document would round integers
// of over 64 bits, and so make different keys equal.
#pragma once

#include <nlohmann/json.hpp>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

namespace onceflight::replay {

class json_fields final : public nlohmann::json_sax<nlohmann::json> {
 public:
  struct field {
    std::vector<std::string> values;
    bool is_array = false;
    bool has_non_value = false;  ///< A null or an object.

    [[nodiscard]] std::string_view value(std::size_t index) const {
      if (values.size() == 1) return values.front();
      return index < values.size() ? std::string_view{values[index]} : std::string_view{};
    }
  };

  std::vector<std::string> names;  ///< Of the lines so far.
  std::vector<field> fields;       ///< Of the last line.
  bool takes_new_names = true;
  std::size_t error_place = 0;  ///< The byte, counted from 1, at which the last bad line broke.

  /// Whether `line` is one JSON object.
  bool parse(std::string_view line) {
    for (field& each : fields) {
      each.values.clear();
      each.is_array = each.has_non_value = false;
    }
    error_place = 1;
    path_.clear();
    enclosing_.clear();
    json_sax* const handler = this;
    return line.starts_with('{') && nlohmann::json::sax_parse(line, handler);
  }

 private:
  // These keep the time and memory for any line linear.
  static constexpr std::size_t most_names = 1000;
  static constexpr std::size_t longest_name = 1000;

  field& current() {
    unnamed_.values.clear();
    if (path_.size() > longest_name) return unnamed_;
    if (const auto known = places_.find(path_); known != places_.end()) {
      return fields[known->second];
    }
    if (!takes_new_names || names.size() == most_names) return unnamed_;
    places_.emplace(path_, names.size());
    names.push_back(path_);
    return fields.emplace_back();
  }

  bool add(std::string text) {
    current().values.push_back(std::move(text));
    return true;
  }

  bool null() override { return current().has_non_value = true; }
  bool boolean(bool value) override { return add(value ? "true" : "false"); }
  bool number_integer(number_integer_t value) override { return add(std::to_string(value)); }
  bool number_unsigned(number_unsigned_t value) override { return add(std::to_string(value)); }
  bool number_float(number_float_t /*value*/, const string_t& text) override { return add(text); }
  bool string(string_t& value) override { return add(value); }
  bool binary(binary_t& /*value*/) override { return false; }
  bool start_array(std::size_t /*size*/) override { return current().is_array = true; }
  bool end_array() override { return true; }

  bool start_object(std::size_t /*size*/) override {
    if (!enclosing_.empty() && path_.size() <= longest_name && places_.contains(path_)) null();
    enclosing_.push_back(path_.size());
    return true;
  }

  bool key(string_t& name) override {
    path_.resize(enclosing_.back());
    (path_ += enclosing_.size() > 1 ? "." : "") += name;
    return true;
  }

  bool end_object() override {
    path_.resize(enclosing_.back());
    enclosing_.pop_back();
    return true;
  }

  bool parse_error(std::size_t at, const std::string& /*token*/,
                   const nlohmann::json::exception& /*error*/) override {
    error_place = at;
    return false;
  }

  std::unordered_map<std::string, std::size_t> places_;
  std::string path_;
  std::vector<std::size_t> enclosing_;  // For each open object, the length of its path.
  field unnamed_;
};

}  // namespace onceflight::replay
