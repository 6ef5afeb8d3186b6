#include "process/outcome.hpp"

#include <grnm/error.hpp>
#include <new>

#include "process/console.hpp"
#include "process/memory.hpp"

namespace grnm::cli {

void Outcome::tell() const {
  erase_progress();
  if (!error.empty()) complain("error: " + error);
}

Outcome attempt(const std::function<Exit()>& work) {
  try {
    return {work()};
  } catch (const Failure& failure) {
    return failure.outcome;
  } catch (const ClosedPipe&) {
    return {Exit::failed};
  } catch (const OptionError& error) {
    return {Exit::bad_usage, error.what()};
  } catch (const std::bad_alloc&) {
    return {Exit::failed, out_of_memory_message()};
  } catch (const std::exception& error) {
    return {Exit::failed, error.what()};
  }
}

}  // namespace grnm::cli
