#include "parallel/quota.hpp"

#include <algorithm>
#include <cmath>
#include <fstream>
#include <limits>

namespace quantail::parallel {
namespace {

constexpr double kUnlimited = std::numeric_limits<int>::max();

/// "No limit" is written as "max" or -1, and neither reads as a positive number.
double quota_in(const std::string& folder) {
  double quota = 0;
  double period = 0;
  if (std::ifstream file{folder + "/cpu.max"}) {
    file >> quota >> period;
  } else {
    std::ifstream{folder + "/cpu.cfs_quota_us"} >> quota;
    std::ifstream{folder + "/cpu.cfs_period_us"} >> period;
  }
  return quota > 0 && period > 0 ? std::ceil(quota / period) : kUnlimited;
}

}  // namespace

int cpu_quota(const std::string& membership, const std::string& root) {
  double least = kUnlimited;
  std::ifstream file(membership);
  for (std::string line; std::getline(file, line);) {  // number:controllers:path
    const std::size_t first = line.find(':');
    const std::size_t second = line.find(':', first + 1);
    if (second == std::string::npos) continue;
    const std::string controllers = line.substr(first + 1, second - first - 1);
    const bool unified = controllers.empty();
    if (!unified && ("," + controllers + ",").find(",cpu,") == std::string::npos) continue;
    const std::string mount = unified ? root : root + "/cpu";
    for (std::string path = line.substr(second + 1);; path.resize(path.rfind('/'))) {
      least = std::min(least, quota_in(mount + path));
      if (path.find('/') == std::string::npos) break;
    }
  }
  return static_cast<int>(least);
}

}  // namespace quantail::parallel
