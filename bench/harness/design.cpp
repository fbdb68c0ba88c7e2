#include "harness/design.hpp"

#include <array>
#include <cstdlib>
#include <deque>
#include <iostream>

namespace onceflight::bench {
namespace {

std::deque<design>& enrolled() {
  static std::deque<design> designs;
  return designs;
}

std::map<std::string, std::string>& noted_versions() {
  static std::map<std::string, std::string> noted;
  return noted;
}

template <class Wanted, class Member>
design_list select(std::initializer_list<Wanted> wanted, Member member) {
  design_list found;
  for (const Wanted& one : wanted) {
    for (const design& candidate : enrolled()) {
      if (candidate.*member == one) found.push_back(&candidate);
    }
  }
  return found;
}

}  // namespace

void fail(std::string_view message) {
  std::cerr << "onceflight-bench: " << message << '\n';
  std::_Exit(EXIT_FAILURE);
}

subject& design::make(const setup& how) const {
  static std::vector<std::unique_ptr<subject>> made;
  return *made.emplace_back(factory(how));
}

bool enrol(design added) {
  enrolled().push_back(std::move(added));
  return true;
}

bool note_version(const std::string& library, const std::string& version) {
  noted_versions()[library] = version;
  return true;
}

const std::map<std::string, std::string>& versions() { return noted_versions(); }

design_list designs_of(std::initializer_list<family> kinds) { return select(kinds, &design::kind); }

design_list designs_named(std::initializer_list<std::string_view> names) {
  return select(names, &design::name);
}

design_list quick_to_fill(design_list designs) {
  std::erase_if(designs, [](const design* one) {
    return one->name == "future_memoizer" || one->name == "cds_split_list";
  });
  return designs;
}

std::string_view name_of(family kind) {
  constexpr std::array names{"ours", "bounded", "unbounded", "limit", "floor", "front", "other"};
  return names.at(static_cast<std::size_t>(kind));
}

}  // namespace onceflight::bench
