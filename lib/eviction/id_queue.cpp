// The shared list of an id queue.
#include <onceflight/detail/eviction/id_queue.hpp>

#include <utility>

#include <onceflight/detail/base/unwind.hpp>
#include <onceflight/detail/memory/hazard.hpp>

namespace onceflight::detail {
namespace {

block* read(const atomic<block*>& link) noexcept {
  return link.load(memory_order::acquire);  // [follow]
}

bool advance(atomic<block*>& link, block* from, block* to) noexcept {
  // [advance] pairs with [follow]: a batch is whole before it is found, by any of the links.
  return link.compare_exchange_strong(from, to, memory_order::release, memory_order::relaxed);
}

/// The block at one end of the list, protected.
block* protect_end(const atomic<block*>& end, guard& keep) {
  for (;;) {
    block* const seen = end.load(memory_order::relaxed);
    keep.protect(seen);
    if (read(end) == seen) return seen;
  }
}

}  // namespace

id_queue::id_queue(reclaimer& memory) : memory_{memory} {
  block* const first = block_pool::make_empty();
  head_.store(first, memory_order::relaxed);
  tail_.store(first, memory_order::relaxed);
}

id_queue::~id_queue() {
  for (block* each = head_.load(memory_order::relaxed); each != nullptr;) {
    block_pool::free_with_pool(std::exchange(each, each->next.load(memory_order::relaxed)));
  }
}

void id_queue::flush(local& own, reclaimer::local& retired) noexcept {
  guard keep;
  block* batch = nullptr;
  if (!ignoring_exceptions([&] {
        keep.hold(this);  // takes the word now, so that appending cannot fail
        batch = memory_.make_block(retired, own.newest.size());
      })) {
    while (own.newest.size() != 0) own.newest.pop();
    return;
  }
  for (auto& item : batch->items()) item = own.newest.pop().bits;
  length_.fetch_add(batch->size, memory_order::relaxed);
  append(*batch, keep);
}

void id_queue::append(block& batch, guard& keep) noexcept {
  for (;;) {
    block* const tail = protect_end(tail_, keep);
    const bool appended = advance(tail->next, nullptr, &batch);
    advance(tail_, tail, read(tail->next));
    if (appended) return;
  }
}

bool id_queue::refill(local& own, reclaimer::local& retired) {
  guard keep_head, keep_next;
  for (;;) {
    block* const head = protect_end(head_, keep_head);
    block* const next = read(head->next);
    if (next == nullptr) break;
    keep_next.protect(next);
    // The tail must leave a block before that is retired.
    if (read(tail_) == head) advance(tail_, head, next);
    // Moving the head also shows that `next` was still linked when it was protected.
    if (!advance(head_, head, next)) continue;
    reclaimer::retire_block(retired, *head);
    length_.fetch_sub(next->size, memory_order::relaxed);
    for (const std::uint64_t item : next->items()) own.oldest.push({item});
    return true;
  }
  while (own.newest.size() != 0) own.oldest.push(own.newest.pop());
  return own.oldest.size() != 0;
}

}  // namespace onceflight::detail
