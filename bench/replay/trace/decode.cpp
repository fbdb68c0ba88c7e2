#include "trace/decode.hpp"

#include "trace/text.hpp"
#include "trace/trace.hpp"

#define ZLIB_CONST
#include <iconv.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cerrno>
#include <new>
#include <utility>

namespace onceflight::replay {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t head_size = 4096;

/// Drives a streaming converter, and tells a clean end of its input from a cut.
class decoder : public byte_source {
 public:
  decoder(byte_stream input, std::string name) : input_{std::move(input)}, name_{std::move(name)} {}

  std::size_t read(std::span<char> out) final {
    constexpr std::size_t longest_character = 4;
    for (;;) {
      const std::string_view in = input_.peek(longest_character);
      const progress made = step(in, out);
      input_.consume(made.consumed);
      if (made.consumed == 0 && made.produced == 0) {
        if (in.empty() && (may_end_ || made.may_end)) {
          return 0;
        }
        throw trace_error{"the file is cut off: its " + name_ + " data stops short"};
      }
      may_end_ = made.may_end;
      if (made.produced != 0) {
        return made.produced;
      }
    }
  }

 protected:
  struct progress {
    std::size_t consumed;
    std::size_t produced;
    bool may_end;
  };

  [[noreturn]] void damaged(const std::string& detail) const {
    throw trace_error{"its " + name_ + " data is damaged: " + detail};
  }

 private:
  /// `in` is empty only at the end of the input.
  virtual progress step(std::string_view in, std::span<char> out) = 0;

  byte_stream input_;
  std::string name_;
  bool may_end_ = false;
};

const unsigned char* as_unsigned(std::string_view bytes) {
  return reinterpret_cast<const unsigned char*>(bytes.data());
}

unsigned char* as_unsigned(std::span<char> bytes) {
  return reinterpret_cast<unsigned char*>(bytes.data());
}

class gzip_decoder final : public decoder {
 public:
  explicit gzip_decoder(byte_stream input) : decoder{std::move(input), "gzip"} {
    constexpr int gzip_wrapper = 16;
    if (inflateInit2(&stream_, MAX_WBITS + gzip_wrapper) != Z_OK) {
      throw std::bad_alloc{};
    }
  }

 private:
  progress step(std::string_view in, std::span<char> out) override {
    if (stream_.total_in == 0 && in.starts_with('\0')) {  // Padding, after a member.
      return {std::min(in.find_first_not_of('\0'), in.size()), 0, true};
    }
    stream_.next_in = as_unsigned(in);
    stream_.avail_in = static_cast<uInt>(in.size());
    stream_.next_out = as_unsigned(out);
    stream_.avail_out = static_cast<uInt>(out.size());
    const int status = inflate(&stream_, Z_NO_FLUSH);
    if (status == Z_STREAM_END) {
      inflateReset(&stream_);  // Another member may follow.
    } else if (status != Z_OK && status != Z_BUF_ERROR) {
      damaged(stream_.msg != nullptr ? stream_.msg : zError(status));
    }
    return {in.size() - stream_.avail_in, out.size() - stream_.avail_out, status == Z_STREAM_END};
  }

  z_stream stream_{};
  std::unique_ptr<z_stream, int (*)(z_stream*)> cleanup_{&stream_, &inflateEnd};
};

class zstd_decoder final : public decoder {
 public:
  explicit zstd_decoder(byte_stream input) : decoder{std::move(input), "zstd"} {
    if (!context_) {
      throw std::bad_alloc{};
    }
    // Large traces are often packed with `zstd --long`.
    ZSTD_DCtx_setParameter(context_.get(), ZSTD_d_windowLogMax,
                           ZSTD_dParam_getBounds(ZSTD_d_windowLogMax).upperBound);
  }

 private:
  progress step(std::string_view in, std::span<char> out) override {
    ZSTD_inBuffer from{in.data(), in.size(), 0};
    ZSTD_outBuffer to{out.data(), out.size(), 0};
    const std::size_t status = ZSTD_decompressStream(context_.get(), &to, &from);
    if (ZSTD_isError(status) != 0) {
      damaged(ZSTD_getErrorName(status));
    }
    return {from.pos, to.pos, status == 0};
  }

  std::unique_ptr<ZSTD_DCtx, std::size_t (*)(ZSTD_DCtx*)> context_{ZSTD_createDCtx(),
                                                                   &ZSTD_freeDCtx};
};

class xz_decoder final : public decoder {
 public:
  explicit xz_decoder(byte_stream input) : decoder{std::move(input), "xz"} {
    if (lzma_stream_decoder(&stream_, UINT64_MAX, LZMA_CONCATENATED) != LZMA_OK) {
      throw std::bad_alloc{};
    }
  }

 private:
  progress step(std::string_view in, std::span<char> out) override {
    stream_.next_in = as_unsigned(in);
    stream_.avail_in = in.size();
    stream_.next_out = as_unsigned(out);
    stream_.avail_out = out.size();
    const lzma_ret status = lzma_code(&stream_, in.empty() ? LZMA_FINISH : LZMA_RUN);
    if (status == LZMA_MEM_ERROR) {
      throw std::bad_alloc{};
    }
    if (status != LZMA_OK && status != LZMA_STREAM_END && status != LZMA_BUF_ERROR) {
      damaged("it fails its checks");
    }
    return {in.size() - stream_.avail_in, out.size() - stream_.avail_out,
            status == LZMA_STREAM_END};
  }

  lzma_stream stream_{};
  std::unique_ptr<lzma_stream, void (*)(lzma_stream*)> cleanup_{&stream_, &lzma_end};
};

class unicode_decoder final : public decoder {
 public:
  unicode_decoder(byte_stream input, const char* encoding)
      : decoder{std::move(input), encoding}, converter_{open(encoding), &iconv_close} {}

 private:
  static iconv_t open(const char* encoding) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if (std::bit_cast<std::intptr_t>(converter) == -1) {
      throw trace_error{std::string{"this system cannot convert "} + encoding +
                        "; save the file as UTF-8"};
    }
    return converter;
  }

  progress step(std::string_view in, std::span<char> out) override {
    // iconv only reads its input.
    char* from = const_cast<char*>(in.data());
    char* to = out.data();
    std::size_t unread = in.size();
    std::size_t room = out.size();
    if (iconv(converter_.get(), &from, &unread, &to, &room) == SIZE_MAX && errno == EILSEQ) {
      damaged("it holds an invalid character");
    }
    return {in.size() - unread, out.size() - room, true};
  }

  std::unique_ptr<std::remove_pointer_t<iconv_t>, int (*)(iconv_t)> converter_;
};

void refuse_other_containers(std::string_view head) {
  struct signature {
    std::size_t offset;
    std::string_view bytes;
    const char* advice;
  };
  static constexpr std::array signatures{
      signature{0, "PK\x03\x04", "a zip archive or a workbook; unpack it, or save it as CSV"},
      signature{0, "\xD0\xCF\x11\xE0\xA1\xB1", "an Excel workbook; save it as CSV"},
      signature{0, "7z\xBC\xAF\x27\x1C", "a 7-Zip archive; unpack it"},
      signature{0, "\x04\x22\x4D\x18", "compressed with lz4; pipe it in: lz4cat FILE | ... -"},
      signature{0, "PAR1\x15", "a Parquet file; export it as CSV"},
      signature{4, "1AY&SY", "compressed with bzip2; pipe it in: bzcat FILE | ... -"},
      signature{257, "ustar\0"sv, "a tar archive; unpack it"},
      signature{257, "ustar  \0"sv, "a tar archive; unpack it"},
  };
  for (const auto& [offset, bytes, advice] : signatures) {
    if (head.substr(std::min(offset, head.size())).starts_with(bytes)) {
      throw trace_error{std::string{"it is "} + advice};
    }
  }
}

/// The encoding of text whose characters are wider than a byte, or null.
const char* wide_encoding(std::string_view head) {
  if (is_utf32(head)) {
    return head.front() == '\0' ? "UTF-32BE" : "UTF-32LE";
  }
  // Without a mark, UTF-16 shows in the zero high bytes of digits, letters and line ends.
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < head.size(); ++i) {
    zeros.at(i % 2) += head[i] == '\0' ? 1U : 0U;
  }
  const auto is_high_byte = [&](std::size_t side) {
    return zeros.at(side) > head.size() / 4 && zeros.at(1 - side) == 0;
  };
  if (head.starts_with("\xFF\xFE") || is_high_byte(1)) {
    return "UTF-16LE";
  }
  return head.starts_with("\xFE\xFF") || is_high_byte(0) ? "UTF-16BE" : nullptr;
}

}  // namespace

byte_stream decompress(byte_stream input) {
  constexpr int most_layers = 4;  // A download is sometimes compressed once more on its way.
  for (int layer = 0; layer < most_layers; ++layer) {
    const std::string_view head = input.peek(head_size);
    // zstd has sixteen kinds of skippable frame, 0x184D2A50 to 0x184D2A5F.
    const bool skippable_frame =
        head.size() >= 4 && (head[0] & 0xF0) == 0x50 && head.substr(1, 3) == "\x2A\x4D\x18";
    if (head.starts_with("\x1F\x8B\x08")) {
      input = byte_stream{std::make_unique<gzip_decoder>(std::move(input))};
    } else if (head.starts_with("\x28\xB5\x2F\xFD") || skippable_frame) {
      input = byte_stream{std::make_unique<zstd_decoder>(std::move(input))};
    } else if (head.starts_with("\xFD\x37zXZ")) {
      input = byte_stream{std::make_unique<xz_decoder>(std::move(input))};
    } else {
      refuse_other_containers(head);
      return input;
    }
  }
  throw trace_error{"it is compressed too many times over; unpack it"};
}

bool is_utf32(std::string_view head) {
  return head.starts_with("\xFF\xFE\0\0"sv) || head.starts_with("\0\0\xFE\xFF"sv);
}

std::string why_not_text(std::string_view head) {
  head = head.substr(0, head_size);
  if (wide_encoding(head) != nullptr) return {};
  if (const std::size_t nul = head.find('\0'); nul != std::string_view::npos) {
    const auto line = static_cast<std::size_t>(std::ranges::count(head.substr(0, nul), '\n')) + 1;
    return line_name(line) + " holds a NUL byte";
  }
  // Text has a few control characters, as line ends, delimiters and colours.
  constexpr int most_kinds = 12;
  std::uint32_t kinds = 0;
  for (const char c : head) {
    if (const auto byte = static_cast<unsigned char>(c); byte < ' ') kinds |= 1U << byte;
  }
  return std::popcount(kinds) > most_kinds ? "it is full of control characters" : "";
}

byte_stream decode_text(byte_stream input) {
  const std::string_view head = input.peek(head_size).substr(0, head_size);
  if (const char* encoding = wide_encoding(head)) {
    return byte_stream{std::make_unique<unicode_decoder>(std::move(input), encoding)};
  }
  for (const auto magic : {"\x1F\x8B"sv, "\x28\xB5\x2F"sv, "\xFD\x37zX"sv}) {
    if (head.size() > 1 && magic.starts_with(head)) {
      throw trace_error{"the file is cut off: its compressed data stops short"};
    }
  }
  return input;
}

}  // namespace onceflight::replay
