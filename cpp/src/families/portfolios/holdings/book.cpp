#include "quantail/book.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "families/portfolios/holdings/growths.hpp"
#include "numeric/rows.hpp"
#include "require.hpp"

namespace quantail {

/// The factors, followed by the cross rates' returns.
class Book::Tile {
 public:
  Tile(const Book& book, const double* factors) : data_(factors) {
    if (book.crosses_.empty()) return;
    const std::size_t own = book.factor_count() * kTileSize;
    double* rows = copy_.emplace(own + book.crosses_.size() * kTileSize).data();
    data_ = rows;
    rows = std::copy_n(factors, own, rows);
    for (const CrossRate& cross : book.crosses_) {
      std::fill_n(rows, kTileSize, 1);
      for (const bool over : {false, true}) {
        for (const std::size_t leg : over ? cross.over : cross.times) {
          const auto growths = models::exchange_growths(factors, leg, book.log_returns_);
          for (std::size_t s = 0; s < kTileSize; ++s) rows[s] *= over ? 1 / growths[s] : growths[s];
        }
      }
      if (book.log_returns_) kernels::active().log(rows, kTileSize, rows);
      for (std::size_t s = 0; s < kTileSize && !book.log_returns_; ++s) rows[s] -= 1;
      rows += kTileSize;
    }
  }

  [[nodiscard]] const double* data() const { return data_; }

 private:
  std::optional<numeric::Scratch> copy_;
  const double* data_;
};

Book::Book(std::size_t factor_count, std::vector<std::shared_ptr<const Holding>> holdings,
           std::vector<CrossRate> crosses, bool log_returns)
    : holdings_(std::move(holdings)),
      crosses_(std::move(crosses)),
      log_returns_(log_returns),
      moved_(factor_count) {
  std::vector<std::vector<std::size_t>> legs;
  for (const CrossRate& cross : crosses_) {
    legs.push_back(cross.times);
    legs.back().insert(legs.back().end(), cross.over.begin(), cross.over.end());
    for (const std::size_t leg : legs.back())
      require(leg < factor_count, "a cross rate has the leg ", leg, "; give a factor's place.");
  }
  for (std::size_t h = 0; h < holdings_.size(); ++h) {
    require(holdings_[h] != nullptr, "holdings[", h, "] is null; give a holding.");
    for (const std::size_t place : holdings_[h]->factors()) {
      require(place < factor_count + legs.size(), "holdings[", h, "] reads factor ", place,
              "; give the book that many factors or cross rates.");
      const bool crossed = place >= factor_count;
      for (const std::size_t factor : crossed ? legs[place - factor_count] : std::vector{place}) {
        std::vector<Moved>& moved = moved_[factor];
        if (moved.empty() || moved.back().holding != h) moved.push_back({h, false});
        moved.back().through_cross |= crossed;
      }
    }
    starts_.push_back(starts_.back() + holdings_[h]->values().size());
    cost_ += holdings_[h]->cost();
  }
}

void Book::losses(const double* factors, std::size_t count, double* losses) const {
  const Tile tile(*this, factors);
  std::fill_n(losses, kTileSize, 0);
  for (const auto& holding : holdings_) {
    models::TileRow own{};
    holding->losses(tile.data(), count, own.data());
    for (std::size_t s = 0; s < kTileSize; ++s) losses[s] += own[s];
  }
}

void Book::partial_losses(std::size_t factor, const double* factors, std::size_t count,
                          double* losses) const {
  const Tile tile(*this, factors);
  std::fill_n(losses, kTileSize, 0);
  for (const auto& [holding, through_cross] : moved_.at(factor)) {
    models::TileRow own{};
    if (through_cross) {
      holdings_[holding]->losses(tile.data(), count, own.data());
    } else {
      holdings_[holding]->partial_losses(factor, tile.data(), count, own.data());
    }
    for (std::size_t s = 0; s < kTileSize; ++s) losses[s] += own[s];
  }
}

void Book::position_losses(const double* factors, double* out) const {
  const Tile tile(*this, factors);
  for (std::size_t h = 0; h < holdings_.size(); ++h)
    holdings_[h]->position_losses(tile.data(), out + starts_[h] * kTileSize);
}

double Book::growth() const {
  double most = 0;
  for (const auto& holding : holdings_) most = std::max(most, holding->growth());
  return most;
}

std::optional<std::size_t> Book::partner_of(std::size_t factor) const {
  for (const Moved& moved : moved_.at(factor)) {
    const auto partner = holdings_[moved.holding]->partner_of(factor);
    if (partner && *partner < factor_count()) return partner;
  }
  return std::nullopt;
}

}  // namespace quantail
