// The library's version. The build reads it from here.
#pragma once

#define ONCEFLIGHT_VERSION_MAJOR 0
#define ONCEFLIGHT_VERSION_MINOR 2
#define ONCEFLIGHT_VERSION_PATCH 0

/// One number for `#if`: 1.2.3 is 10203.
#define ONCEFLIGHT_VERSION \
  (ONCEFLIGHT_VERSION_MAJOR * 10000 + ONCEFLIGHT_VERSION_MINOR * 100 + ONCEFLIGHT_VERSION_PATCH)
