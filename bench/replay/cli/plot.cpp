// Draws hit ratio against capacity as an SVG file with no scripts and no outside resources.
#include <algorithm>
#include <array>
#include <cmath>
#include <nlohmann/json.hpp>
#include <sstream>

#include "cli/report.hpp"
#include "trace/text.hpp"

namespace onceflight::replay {
namespace {

constexpr double plot_left = 72;
constexpr double plot_right = 770;
constexpr double plot_top = 108;
constexpr double plot_bottom = 440;

// The colours are Okabe and Ito's, and the dashes tell the curves apart without them.
constexpr const char* plot_style = R"(<style>
text{font-family:system-ui,sans-serif;font-size:13px;fill:#444}
.title{font-size:17px;font-weight:600;fill:#111}
.page{fill:#fff}.grid{stroke:#e2e2e2}
.curve path{fill:none;stroke:currentColor;stroke-width:2;stroke-linejoin:round}
.curve circle{fill:currentColor}
.c0{color:#0072b2}.c1{color:#d55e00}.c2{color:#009e73}.c3{color:#cc79a7}.c4{color:#b87d00}
.c0 path{stroke-width:3}.c1 path{stroke-dasharray:10 3}.c2 path{stroke-dasharray:10 3 2 3}
.c3 path{stroke-dasharray:5 5}.c4 path{stroke-dasharray:16 4}
.bound{color:#555}.bound path{stroke-dasharray:2 4}
@media (prefers-color-scheme:dark){
text{fill:#c4c8cc}.title{fill:#f2f2f2}.page{fill:#16191d}.grid{stroke:#33383e}
.c0{color:#56b4e9}.c1{color:#f08a3c}.c2{color:#2fc79b}.c4{color:#f0e442}.bound{color:#c4c8cc}}
</style>
)";

/// Any bytes as the text of an element, shortened at the front to `longest` characters.
std::string xml_text(std::string_view bytes, std::size_t longest) {
  using nlohmann::json;  // It replaces what is not UTF-8.
  const std::string quoted =
      json(printable(bytes)).dump(-1, ' ', false, json::error_handler_t::replace);
  std::vector<std::string> characters;
  for (const char c : json::parse(quoted).get<std::string>()) {
    if ((static_cast<unsigned char>(c) & 0xC0U) != 0x80U) characters.emplace_back();
    characters.back() += c;
  }
  std::string text = characters.size() > longest ? "..." : "";
  for (const auto& each : std::span{characters}.last(std::min(longest, characters.size()))) {
    if (each == "&") {
      text += "&amp;";
    } else if (each == "<") {
      text += "&lt;";
    } else if (each == ">") {
      text += "&gt;";
    } else if (each == "\"") {
      text += "&quot;";
    } else {
      text += each == "\xEF\xBF\xBE" || each == "\xEF\xBF\xBF" ? "?" : each;  // XML forbids them.
    }
  }
  return text;
}

struct curve {
  const design* cache;
  std::vector<const measurement*> points;  ///< By capacity.
};

// NOLINTNEXTLINE(bugprone-unchecked-optional-access): a curve's points are all `is_plotted`
const auto& bound_of(const measurement* point) { return *point->plan.capacity; }
std::uint64_t capacity_of(const measurement* point) { return bound_of(point).amount; }

std::vector<curve> curves_of(const report& outcome) {
  std::vector<curve> curves;
  for (const measurement& each : outcome.results) {
    if (!is_plotted(each.plan)) continue;
    auto found = std::ranges::find(curves, each.plan.cache, &curve::cache);
    if (found == curves.end()) found = curves.insert(found, {each.plan.cache, {}});
    found->points.push_back(&each);
  }
  for (curve& each : curves) std::ranges::sort(each.points, {}, capacity_of);
  return curves;
}

class chart {
 public:
  explicit chart(const std::vector<curve>& curves)
      : unit_{bound_of(curves.front().points.front()).unit},
        least_{static_cast<double>(capacity_of(curves.front().points.front()))},
        most_{static_cast<double>(capacity_of(curves.front().points.back()))} {
    if (most_ < 3 * least_) {  // The axis needs room for a round number.
      least_ /= 2;
      most_ *= 2;
    }
    double best = 0;
    for (const curve& each : curves) {
      for (const measurement* point : each.points) best = std::max(best, 100 * point->hit_ratio);
    }
    percent_step_ = best > 50 ? 10 : best > 20 ? 5 : best > 10 ? 2 : 1;
    top_percent_ = percent_step_ * std::max(1, static_cast<int>(std::ceil(best / percent_step_)));
    svg_.setf(std::ios::fixed);
    svg_.precision(1);
  }

  void text(double x, double y, const std::string& attributes, const std::string& content) {
    svg_ << "<text x='" << x << "' y='" << y << "' " << attributes << '>' << content << "</text>\n";
  }

  void axes() {
    for (int percent = 0; percent <= top_percent_; percent += percent_step_) {
      const double y = y_of(percent / 100.0);
      svg_ << "<path class='grid' d='M" << plot_left << ' ' << y << 'H' << plot_right << "'/>\n";
      text(plot_left - 8, y + 4, "text-anchor='end'", std::to_string(percent) + '%');
    }
    for (const std::uint64_t tick : ticks()) {
      const double x = x_of(tick);
      svg_ << "<path class='grid' d='M" << x << ' ' << plot_top << 'V' << plot_bottom << "'/>\n";
      text(x, plot_bottom + 20, "text-anchor='middle'", tick_text(tick));
    }
    text((plot_left + plot_right) / 2, plot_bottom + 44, "text-anchor='middle'",
         unit_ == capacity_unit::bytes ? "capacity in bytes (log scale)"
                                       : "capacity in entries (log scale)");
    text(-(plot_top + plot_bottom) / 2, 20, "text-anchor='middle' transform='rotate(-90)'",
         "hit ratio");
  }

  /// Draws the curve, and its entry after the others in the legend.
  void draw(const curve& line) {
    const std::string name{line.cache->name};
    const std::string label = name == "locked_lru" ? "LRU" : name;
    const std::string style = line.cache->is_offline() ? "bound" : 'c' + std::to_string(colours_++);
    svg_ << "<g class='curve " << style << "' data-cache='" << name << "'>\n<path d='";
    for (const measurement* point : line.points) {
      svg_ << (point == line.points.front() ? 'M' : 'L') << x_of(capacity_of(point)) << ' '
           << y_of(point->hit_ratio);
    }
    svg_ << "'/>\n";
    for (const measurement* point : line.points) {
      svg_ << "<circle r='3' cx='" << x_of(capacity_of(point)) << "' cy='" << y_of(point->hit_ratio)
           << "'><title>" << label << " at " << capacity_text(point->plan.capacity) << ": "
           << percent_text(point->hit_ratio) << "</title></circle>\n";
    }
    svg_ << "<path d='M" << legend_x_ << " 84h26'/>\n";
    text(legend_x_ + 31, 88, "", label);
    svg_ << "</g>\n";
    legend_x_ += 50 + 6.8 * static_cast<double>(label.size());
  }

  [[nodiscard]] std::string elements() const { return svg_.str(); }

 private:
  [[nodiscard]] double x_of(std::uint64_t capacity) const {
    const double share =
        std::log(static_cast<double>(capacity) / least_) / std::log(most_ / least_);
    return std::lerp(plot_left, plot_right, share);
  }

  [[nodiscard]] double y_of(double ratio) const {
    return std::lerp(plot_bottom, plot_top, 100 * ratio / top_percent_);
  }

  /// Powers of two for bytes, else 1, 2, 5, 10...; thinned out until their labels fit.
  [[nodiscard]] std::vector<std::uint64_t> ticks() const {
    constexpr double most_ticks = 12;
    const bool in_bytes = unit_ == capacity_unit::bytes;
    const double steps = in_bytes ? std::log2(most_ / least_) : 3 * std::log10(most_ / least_);
    auto stride = static_cast<std::size_t>(std::ceil(steps / most_ticks));
    if (!in_bytes && stride > 1) stride = (stride + 2) / 3 * 3;
    std::vector<std::uint64_t> found;
    std::uint64_t tick = 1;
    for (std::size_t i = 0; static_cast<double>(tick) <= most_ && tick <= INT64_MAX; ++i) {
      if (static_cast<double>(tick) >= least_ && i % stride == 0) found.push_back(tick);
      tick = in_bytes || i % 3 != 1 ? 2 * tick : tick / 2 * 5;
    }
    return found;
  }

  /// As --capacity takes it.
  [[nodiscard]] std::string tick_text(std::uint64_t tick) const {
    const bool in_bytes = unit_ == capacity_unit::bytes;
    const auto units = in_bytes ? std::array{" B", " KiB", " MiB", " GiB"}  //
                                : std::array{"", "k", "M", "G"};
    const std::uint64_t step = in_bytes ? 1024 : 1000;
    std::size_t unit = 0;
    for (; tick >= step && unit + 1 < units.size(); ++unit) tick /= step;
    return std::to_string(tick) + units.at(unit);
  }

  capacity_unit unit_;
  double least_;
  double most_;
  int percent_step_ = 0;
  int top_percent_ = 0;
  int colours_ = 0;
  double legend_x_ = plot_left;
  std::ostringstream svg_;
};

}  // namespace

std::string as_svg(const report& outcome) {
  const std::vector<curve> curves = curves_of(outcome);
  const std::string name = outcome.source.substr(outcome.source.rfind('/') + 1);
  chart picture{curves};
  const std::string workload = workload_text(outcome);
  const std::string squeezed = " textLength='700' lengthAdjust='spacingAndGlyphs'";
  picture.text(plot_left, 32, "class='title'" + (name.size() > 60 ? squeezed : ""),
               xml_text(name, 80));
  picture.text(plot_left, 54, workload.size() > 100 ? squeezed : "", workload);
  picture.axes();
  for (const curve& each : curves) picture.draw(each);
  return "<svg xmlns='http://www.w3.org/2000/svg' width='800' height='500' viewBox='0 0 800 500' "
         "role='img'>\n<title>Hit ratio against capacity: " +
         xml_text(name, name.size() * 4) + "</title>\n" + plot_style +
         "<rect class='page' width='800' height='500'/>\n" + picture.elements() + "</svg>\n";
}

}  // namespace onceflight::replay
