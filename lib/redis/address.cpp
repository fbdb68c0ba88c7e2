#include "address.hpp"

#include <sys/un.h>

#include <algorithm>
#include <charconv>
#include <stdexcept>
#include <utility>

namespace onceflight::detail::redis {
namespace {

constexpr auto npos = std::string_view::npos;

void expect_of_url(bool holds, const char* otherwise) {
  if (!holds) throw std::invalid_argument{std::string{"onceflight: url "} + otherwise};
}

/// What precedes the first `mark` and what follows it, which is empty if there is none.
std::pair<std::string_view, std::string_view> split(std::string_view text, char mark) {
  const std::size_t at = text.find(mark);
  return {text.substr(0, at), at == npos ? std::string_view{} : text.substr(at + 1)};
}

bool read_number(std::string_view text, unsigned& number, int base = 10) {
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), number, base);
  return error == std::errc{} && stop == text.data() + text.size();
}

std::string number_within(std::string_view text, unsigned least, unsigned most, const char* fault) {
  unsigned number = 0;
  expect_of_url(read_number(text, number) && number >= least && number <= most, fault);
  return std::to_string(number);
}

std::string database_in(std::string_view text) {
  return number_within(text, 0, 0x7fff'ffff, "has a database that is not a number");
}

std::string percent_decoded(std::string_view text) {
  std::string result;
  for (std::size_t at = 0; at < text.size(); ++at) {
    unsigned code = static_cast<unsigned char>(text[at]);
    if (code == '%') {
      expect_of_url(at + 2 < text.size() && read_number(text.substr(at + 1, 2), code, 16),
                    "has a % without two hexadecimal digits; write % itself as %25");
      at += 2;
    }
    result += static_cast<char>(code);
  }
  return result;
}

void read_login(std::string_view login, address& into) {
  expect_of_url(login.find_first_of("/?") == npos,
                "has a / or ? before an @; in a password, write them as %2F, %3F and %40");
  const auto [first, second] = split(login, ':');
  const bool has_user = first.size() != login.size();
  if (has_user) into.user = percent_decoded(first);
  into.password = percent_decoded(has_user ? second : first);
}

void read_query(std::string_view query, address& into) {
  while (!query.empty()) {
    const auto [setting, rest] = split(query, '&');
    const auto [name, value] = split(setting, '=');
    if (name == "db") {
      into.database = database_in(value);
    } else if (name == "user") {
      into.user = percent_decoded(value);
    } else {
      expect_of_url(name == "password", "has a setting other than db, user and password");
      into.password = percent_decoded(value);
    }
    query = rest;
  }
}

void read_path(std::string_view path, address& into) {
  into.path = percent_decoded(path);
  expect_of_url(path.size() > 1 && path.starts_with('/') && into.path.find('\0') == npos,
                "needs a socket's absolute path, as in unix:///run/redis.sock");
  expect_of_url(into.path.size() < sizeof(sockaddr_un::sun_path), "has too long a socket path");
}

void read_host(std::string_view text, address& into) {
  const auto [server, database] = split(text, '/');
  if (!database.empty()) into.database = database_in(database);

  const bool bracketed = server.starts_with('[') && server.find(']') != npos;
  const std::size_t host_end = bracketed ? server.find(']') + 1 : server.find(':');
  into.host = bracketed ? server.substr(1, host_end - 2) : server.substr(0, host_end);
  const auto allowed = [](char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') ||
           std::string_view{".-_:"}.find(c) != npos;
  };
  expect_of_url(!into.host.empty() && std::ranges::all_of(into.host, allowed), "has no valid host");
  if (host_end >= server.size()) return;
  expect_of_url(server[host_end] == ':', "has no valid host");
  into.port = number_within(server.substr(host_end + 1), 1, 65535,
                            "has a port that is not a number from 1 to 65535");
}

}  // namespace

address parse_url(std::string_view url) {
  expect_of_url(!url.starts_with("rediss://"), "asks for TLS, which is not supported");
  const bool is_unix = url.starts_with("unix://");
  expect_of_url(is_unix || url.starts_with("redis://"), "must start with redis:// or unix://");
  url.remove_prefix(url.find('/') + 2);

  address result;
  if (const std::size_t at = url.rfind('@'); at != npos && !(is_unix && url.starts_with('/'))) {
    read_login(url.substr(0, at), result);
    url.remove_prefix(at + 1);
  }
  const auto [place, query] = split(url, '?');
  if (is_unix) {
    read_path(place, result);
  } else {
    read_host(place, result);
  }
  read_query(query, result);
  return result;
}

}  // namespace onceflight::detail::redis
