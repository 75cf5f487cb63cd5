// Directions of rays: those of normal vectors with a shift and with a scale on each axis.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "families/portfolios/rays/radius.hpp"

namespace quantail::rays {

/// The law of the direction of centre + scale Z, for standard normal Z.
struct Aim {
  std::vector<double> centre, scale;
};

/// So many of a block's rays follow one aim.
struct Lot {
  std::size_t aim, count;
};

/// Several aims, with their exact densities on the sphere.
class Aims {
 public:
  /// Makes the table that the densities need, and the first aim, which favours no direction.
  explicit Aims(const QuadraticForm& guide);

  void add(Aim aim) { aims_.push_back(prepared(std::move(aim))); }
  void replace(std::size_t place, Aim aim) { aims_[place] = prepared(std::move(aim)); }
  /// Drops all aims but these, which rise from 0.
  void keep(const std::vector<std::size_t>& places);
  [[nodiscard]] std::size_t count() const { return aims_.size(); }

  /// For a tile of unit vectors, a row for each aim: its density over the uniform one.
  void densities(const double* tile, Row* rows) const;

  /// One scrambled Sobol set, which the lots share in their order.
  class Points {
   public:
    Points(const Aims& aims, std::vector<Lot> lots, std::uint64_t seed, std::uint64_t first);

    /// Writes the unit vectors from `start` on, and one more uniform draw for each.
    void draw(std::size_t start, double* tile, Row& uniforms) const;

   private:
    void turn(std::size_t aim, std::size_t from, std::size_t to, const double* normals,
              double* tile) const;

    const Aims* aims_;
    std::vector<Lot> lots_;
    std::size_t stride_ = 0;            // the points, in whole tiles
    std::vector<std::uint16_t> cells_;  // a row for each coordinate
    std::vector<double> jitters_;       // within the cells, for each coordinate
  };

 private:
  struct Prepared : Aim {
    /// The variables by their weight, which is the order in which they take Sobol's coordinates.
    std::vector<std::size_t> order;
    std::vector<double> mirror;  ///< reflects the first coordinate onto the guide's slope
    std::vector<double> inverse_squares, pulls;  ///< 1 / scale^2, and the centre times that
    double log_constant = 0;
  };

  /// The logarithm of the mean of exp(t |Z|), and its slope, at even steps of t.
  struct Node {
    double value, slope;
  };

  [[nodiscard]] Prepared prepared(Aim aim) const;

  std::vector<double> linear_, quadratic_;  // the guide's
  std::vector<Node> nodes_;
  std::vector<Prepared> aims_;
};

}  // namespace quantail::rays
