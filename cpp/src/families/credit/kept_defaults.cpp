#include "families/credit/kept_defaults.hpp"

namespace quantail::credit {

void KeptDefaults::visit(const Book& book, const FactorMixture& mixture, std::uint64_t seed,
                         BlockSpan span, const TakeScenario& take) {
  std::unique_lock lock(mutex_);
  const auto kept = blocks_.find({seed, span});
  const bool is_kept = kept != blocks_.end();
  lock.unlock();  // an entry of a map stays in place while others are added
  if (is_kept) {
    mixture.replay(book, kept->second, take);
    return;
  }
  drawn_ += span.second;
  std::vector<Drawn> block;
  std::size_t bytes = 0;
  mixture.draw(book, seed, span.first, span.second, [&](std::size_t s, const Scenario& scenario) {
    take(s, scenario);
    if (bytes >= room_) return;
    const Drawn& drawn =
        block.emplace_back(scenario.without_spare_entries(!book.has_fixed_losses()));
    bytes += sizeof(Drawn) + sizeof(double) * (drawn.z.size() + drawn.losses.size()) +
             sizeof(std::uint32_t) * (drawn.defaults.size() + drawn.members.size());
  });
  lock.lock();
  if (bytes < room_) blocks_.emplace(std::pair(seed, span), std::move(block));
  room_ = bytes < room_ ? room_ - bytes : 0;
}

}  // namespace quantail::credit
