#pragma once

#include <string>

namespace quantail::parallel {

/// The tightest CPU quota, rounded up, on the control groups (version 1 or 2) that the file
/// `membership` lists, under the folder `root`. The largest int if there is none.
int cpu_quota(const std::string& membership, const std::string& root);

}  // namespace quantail::parallel
