// Which pages large caches are made of.
#pragma once

#include <onceflight/detail/base/config.hpp>

namespace onceflight {

/// Whether memory that caches take from now on may be huge pages, as by default. They make hits in
/// a large cache quicker, but the insert that first touches one waits while the system clears it.
ONCEFLIGHT_API void use_huge_pages(bool wanted) noexcept;

}  // namespace onceflight
