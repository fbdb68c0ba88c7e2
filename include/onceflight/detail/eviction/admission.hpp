// Whether a key that returns from probation may enter main at once. One thread's own judgement.
//
// In a loop a little larger than the cache every key returns soon, so each that enters main pushes
// out one that is as good, before its turn comes. The sign is that most of main's victims return,
// while hardly any entry is hit on probation. Then only a trickle enters, which keeps the sign up
// to date.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

namespace onceflight::detail {

class admission {
 public:
  [[nodiscard]] bool lets_in() noexcept { return !futile_ || ++asked_ % trickle == 0; }

  void note_return_from_main() noexcept { ++returns_; }

  void note_hit_on_probation(std::size_t lap) noexcept {
    ++hits_;
    if (has_many_hits(lap)) futile_ = false;
  }

  void note_victim_in_main(std::size_t lap) noexcept {
    if (++victims_ < std::max<std::size_t>(lap / 8, 32)) return;
    futile_ = returns_ * 4 >= victims_ * 3 && !has_many_hits(lap);
    victims_ = returns_ = hits_ = 0;
  }

 private:
  static constexpr std::uint32_t trickle = 16;

  [[nodiscard]] bool has_many_hits(std::size_t lap) const noexcept { return hits_ * 32 > lap; }

  std::size_t victims_ = 0, returns_ = 0, hits_ = 0;  ///< since the last judgement
  std::uint32_t asked_ = 0;
  bool futile_ = false;
};

}  // namespace onceflight::detail
