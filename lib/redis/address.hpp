// What a URL says: where the server is, and how to log in.
#pragma once

#include <string>
#include <string_view>

namespace onceflight::detail::redis {

struct address {
  std::string path;  // of a Unix socket; empty for TCP
  std::string host;
  std::string port = "6379";
  std::string user;
  std::string password;
  std::string database = "0";

  /// For messages.
  [[nodiscard]] std::string name() const { return path.empty() ? host + ':' + port : path; }
};

/// Throws `std::invalid_argument`. That quotes nothing, for any part of a bad URL may be the
/// password.
address parse_url(std::string_view url);

}  // namespace onceflight::detail::redis
