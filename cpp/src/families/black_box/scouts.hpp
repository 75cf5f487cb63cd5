// A search for the large losses that the guide misses, in a round or two.
//
// A slope or a bisection needs many rounds. Instead, a scout draws a cloud of points between the
// origin and a surprising loss, and a logistic regression finds the plane beyond which they are
// bad. That serves for a jump as well as for a smooth rise.
#pragma once

#include "families/black_box/candidates.hpp"
#include "quantail/random.hpp"

namespace quantail::black_box {

/// What is known of the loss when the scouts are sent or judged.
struct Outlook {
  double depth;        ///< of the likeliest tail that is wanted, in normal deviations
  double level;        ///< the loss there, roughly
  const Guide* guide;  ///< null if none is of use
};

class Scouts {
 public:
  /// `probes` are rows from a widened distribution, whose `losses` may hold surprises.
  Scouts(Matrix probes, Vector losses, std::uint64_t seed);

  /// Returns clouds of at most `budget` points in all: a second one for each region that has had
  /// one, and new ones for the worst surprises.
  [[nodiscard]] Matrix send(const Outlook& outlook, std::size_t budget);
  /// Takes the losses of the clouds that were last sent.
  void receive(const double* losses);
  /// Fits each scout's plane anew.
  void judge(const Outlook& outlook);

  /// True if more clouds would be of use.
  [[nodiscard]] bool are_wanted(const Outlook& outlook) const;
  /// True if surprises are left that may well be regions.
  [[nodiscard]] bool may_miss_losses(const Outlook& outlook) const;
  [[nodiscard]] std::size_t region_count() const;
  void add_shifts(const std::vector<Rung>& rungs, Candidates& candidates) const;

 private:
  struct Scout {
    std::size_t seed;  ///< among the probes
    int round;         ///< in which it was first sent
    Matrix points;
    Vector losses = {};
    int clouds = 0;
    Vector direction = {};  ///< empty if too few of its points are bad
    double distance = 0;
    bool is_region = false;  ///< it is near enough to matter, and no earlier scout's twin
    bool slipped = false;    ///< its second cloud was hardly bad, so it accounts for nothing
  };

  /// The bad probes that neither the guide nor a scout accounts for, from the worst.
  [[nodiscard]] std::vector<std::size_t> surprises(const Outlook& outlook) const;
  /// Those, or if the guide is rough, all the bad probes that no scout accounts for.
  [[nodiscard]] std::vector<std::size_t> seeds(const Outlook& outlook) const;
  [[nodiscard]] bool is_fruitful() const;
  [[nodiscard]] Vector cloud_of(const Scout& scout, std::size_t size);
  static void fit(Scout& scout, const Matrix& all, const Vector& losses, const Outlook& outlook);

  Matrix probes_;
  Vector losses_;
  RandomStream draws_;
  std::uint64_t drawn_ = 0;
  std::vector<Scout> scouts_;
  std::vector<std::size_t> out_;  // the scouts whose clouds await their losses, in order
  int rounds_ = 0;
};

}  // namespace quantail::black_box
