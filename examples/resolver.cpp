// A resolver's cache. Each answer has its own time to live, "no such name" is kept for a short
// while, and a query whose reply is lost is sent again by the next caller. The network and the
// clock are the example's own, so that it need not wait.
#include <chrono>
#include <iostream>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <onceflight/cache.hpp>

namespace {

using namespace std::chrono_literals;

struct answer {
  std::optional<std::string> address;  // none: there is no such name
  std::chrono::seconds time_to_live;
};

class resolver {
  using answer_cache = onceflight::cache<std::string, answer>;

 public:
  /// Prints the answer for `client`, now or when it has come.
  void resolve(const std::string& client, const std::string& name) {
    const auto asked = std::make_shared<answer_cache::ticket>(answers_.join_or_lead(name));
    if (asked->role() == onceflight::ticket_role::ready)
      return tell(client, name, *asked->result());
    if (asked->role() == onceflight::ticket_role::leader) {
      std::cout << "  " << client << " sends query " << queries_.size() << " for " << name << '\n';
      queries_.push_back(asked);
    }
    const auto go_on = [this, client, name] {
      const auto found = answers_.peek(name);                      // not counted a second time
      found ? tell(client, name, *found) : resolve(client, name);  // none if the query timed out
    };
    if (!asked->on_finish(go_on)) go_on();
  }

  void receive(std::size_t query, answer reply) {
    std::exchange(queries_.at(query), nullptr)->complete(std::move(reply));
  }

  void set_time(std::chrono::seconds now) {
    now_ = now;
    std::cout << "second " << now.count() << '\n';
  }

  /// In the Prometheus text format.
  void print_metrics() const {
    const auto print = [](const char* name, const char* type, auto value) {
      std::cout << "# TYPE resolver_cache_" << name << ' ' << type << '\n'
                << "resolver_cache_" << name << ' ' << std::fixed << value << '\n';
    };
    const onceflight::cache_stats stats = answers_.stats();
    print("entries", "gauge", answers_.size());
    print("hits_total", "counter", stats.hits);
    print("misses_total", "counter", stats.misses);
    print("joined_total", "counter", stats.joined);
    print("queries_total", "counter", stats.computations);
    print("expirations_total", "counter", stats.expirations);
    print("hit_ratio", "gauge", stats.hit_ratio());
    print("query_seconds_total", "counter",
          std::chrono::duration<double>{stats.computing_time}.count());
  }

 private:
  void tell(const std::string& client, const std::string& name, const answer& reply) const {
    std::cout << "  " << client << ": " << name << " is " << reply.address.value_or("unknown")
              << " for " << answers_.expires_in(name).value_or(0s) / 1s << " s\n";
  }

  std::chrono::seconds now_{};
  answer_cache answers_{{
      .capacity = 10'000,
      .record_stats = true,
      .time_to_live = 1h,  // however long the server allows
      .expire_after = [](const std::string&, const answer& reply) { return reply.time_to_live; },
      .clock = [this] { return now_; },
      .flight_timeout = 5s,
  }};
  std::vector<std::shared_ptr<answer_cache::ticket>> queries_;
};

}  // namespace

int main() {
  resolver names;

  names.set_time(0s);
  names.resolve("ada", "www.example");
  names.resolve("bob", "www.example");
  names.receive(0, {"192.0.2.1", 24h});
  names.resolve("ada", "typo.example");
  names.receive(1, {std::nullopt, 30s});
  names.resolve("ada", "mail.example");  // this reply is held up

  names.set_time(10s);
  names.resolve("bob", "typo.example");
  names.resolve("bob", "mail.example");
  names.receive(3, {"192.0.2.3", 5min});
  names.receive(2, {"192.0.2.2", 5min});  // too late, and not stored

  names.set_time(40s);
  names.resolve("ada", "mail.example");
  names.resolve("ada", "typo.example");
  names.receive(4, {"192.0.2.4", 1min});

  names.print_metrics();
}
