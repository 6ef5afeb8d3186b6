#pragma once

#include <atomic>
#include <barrier>
#include <cstring>
#include <exception>
#include <functional>
#include <grnm/communicator.hpp>
#include <stdexcept>
#include <thread>
#include <vector>

namespace grnm::testing {

/// A Communicator whose ranks are threads. Use it through `run_ranks`.
class ThreadCommunicator final : public Communicator {
 public:
  struct World {
    explicit World(int size) : barrier(size), offered(size) {}
    std::barrier<> barrier;
    std::vector<std::span<const std::byte>> offered;
    std::atomic<bool> deserted = false;
  };

  ThreadCommunicator(World& world, int rank) : world_(world), rank_(rank) {}

  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int size() const override { return static_cast<int>(world_.offered.size()); }

  void sum(std::span<double> values) override {
    const std::vector<std::byte> bytes = gather(std::as_bytes(values));
    if (bytes.size() != values.size_bytes() * world_.offered.size()) {
      throw std::logic_error("the ranks sum different numbers of values");
    }
    for (double& value : values) value = 0;
    for (std::size_t i = 0; i < bytes.size() / sizeof(double); ++i) {
      double term = 0;
      std::memcpy(&term, &bytes[i * sizeof term], sizeof term);
      values[i % values.size()] += term;
    }
  }

  std::vector<std::byte> gather(std::span<const std::byte> mine) override {
    world_.offered[rank_] = mine;
    world_.barrier.arrive_and_wait();
    if (world_.deserted) throw std::logic_error("a rank has left: under MPI this would hang");
    std::vector<std::byte> all;
    for (const auto bytes : world_.offered) all.insert(all.end(), bytes.begin(), bytes.end());
    world_.barrier.arrive_and_wait();
    return all;
  }

 private:
  World& world_;
  int rank_;
};

/// Runs `body` on `size` ranks at once, then rethrows the exception of the lowest rank that threw.
inline void run_ranks(int size, const std::function<void(Communicator&)>& body) {
  ThreadCommunicator::World world(size);
  std::vector<std::exception_ptr> failures(size);
  std::vector<std::thread> threads;
  threads.reserve(size);
  for (int rank = 0; rank < size; ++rank) {
    threads.emplace_back([&, rank] {
      try {
        ThreadCommunicator communicator(world, rank);
        body(communicator);
      } catch (...) {
        failures[rank] = std::current_exception();
      }
      world.deserted = true;
      world.barrier.arrive_and_drop();
    });
  }
  for (std::thread& thread : threads) thread.join();
  for (const std::exception_ptr& failure : failures) {
    if (failure) std::rethrow_exception(failure);
  }
}

}  // namespace grnm::testing
