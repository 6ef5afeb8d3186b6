#include "io/libsvm/pipeline.hpp"

#include <condition_variable>
#include <exception>
#include <mutex>
#include <vector>

#include "core/threads.hpp"

namespace grnm::io {
namespace {

class Pipeline {
 public:
  Pipeline(const Stages& stages, std::size_t slots) : stages_(stages), slots_(slots) {}

  // Does whatever is ready, the serial stages first, since the rest waits on them.
  void work(bool producer) {
    Lock lock(mutex_);
    while (!failure_ && !(ended_ && consumed_ == produced_)) {
      if (producer && !ended_ && produced_ - consumed_ < slots_.size()) {
        produce(lock);
      } else if (!consuming_ && slots_[consumed_ % slots_.size()].transformed) {
        consume(lock);
      } else if (claimed_ < produced_) {
        transform(lock);
      } else {
        changed_.wait(lock);
        continue;
      }
      changed_.notify_all();
    }
  }

  void rethrow_failure() const {
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  using Lock = std::unique_lock<std::mutex>;

  struct Slot {
    bool transformed = false;
    std::exception_ptr failure;
  };

  template <class Stage>
  void run_unlocked(Lock& lock, std::size_t slot, const Stage& stage) {
    if (slots_[slot].failure) return;
    lock.unlock();
    try {
      stage(slot);
    } catch (...) {
      slots_[slot].failure = std::current_exception();
    }
    lock.lock();
  }

  void produce(Lock& lock) {
    const std::size_t slot = produced_ % slots_.size();
    bool more = false;
    run_unlocked(lock, slot, [&](std::size_t) { more = stages_.produce(slot); });
    if (more || slots_[slot].failure) ++produced_;
    ended_ = !more;
  }

  void transform(Lock& lock) {
    const std::size_t slot = claimed_++ % slots_.size();
    run_unlocked(lock, slot, stages_.transform);
    slots_[slot].transformed = true;
  }

  void consume(Lock& lock) {
    const std::size_t slot = consumed_ % slots_.size();
    consuming_ = true;
    run_unlocked(lock, slot, stages_.consume);
    consuming_ = false;
    failure_ = slots_[slot].failure;
    slots_[slot].transformed = false;
    ++consumed_;
  }

  const Stages& stages_;
  std::vector<Slot> slots_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::size_t produced_ = 0;
  std::size_t claimed_ = 0;
  std::size_t consumed_ = 0;
  bool consuming_ = false;
  bool ended_ = false;
  std::exception_ptr failure_;
};

}  // namespace

void run_pipeline(const Stages& stages, std::size_t slots, int threads) {
  Pipeline pipeline(stages, slots);
  run_parts(threads, [&](int part) { pipeline.work(part == 0); });
  pipeline.rethrow_failure();
}

}  // namespace grnm::io
