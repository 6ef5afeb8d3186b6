// Times one fit or path with a built-in loss, or with that loss written again through autodiff.
// own_loss.py writes the arrays into FOLDER and runs it:
//
//   own_loss FOLDER LAYOUT COLUMNS LOSS DELTA L2 INTERCEPT built-in|formula|conjugate
#include <fmt/format.h>
#include <sys/resource.h>

#include <chrono>
#include <filesystem>
#include <fstream>
#include <grnm/autodiff.hpp>
#include <grnm/grnm.hpp>

namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

template <class T>
std::vector<T> read(const std::filesystem::path& file) {
  std::vector<T> values(std::filesystem::file_size(file) / sizeof(T));
  std::ifstream(file, std::ios::binary)
      .read(reinterpret_cast<char*>(values.data()),
            static_cast<std::streamsize>(values.size() * sizeof(T)));
  return values;
}

grnm::OwnLoss rewritten(grnm::Loss loss, double delta) {
  if (loss == grnm::Loss::logistic) {
    return grnm::autodiff::loss([](auto z, double y) { return log(1 + exp(-y * z)); },
                                [](double theta, double y) {
                                  const double a = -y * theta;
                                  if (a <= 0 || a >= 1) return a == 0 || a == 1 ? 0 : infinity;
                                  return a * std::log(a) + (1 - a) * std::log(1 - a);
                                });
  }
  return grnm::autodiff::loss(
      [=](auto z, double y) {
        const auto r = abs(z - y);
        return r <= delta ? r * r / 2 : delta * (r - delta / 2);
      },
      [=](double theta, double y) {
        return std::abs(theta) <= delta ? theta * (theta / 2 + y) : infinity;
      });
}

}  // namespace

int main(int count, char** words) try {
  const std::vector<std::string> args(words + 1, words + count);
  const std::filesystem::path folder = args.at(0);
  const auto values = read<double>(folder / "values");
  const auto indices = read<std::int32_t>(folder / "indices");
  const auto offsets = read<std::int64_t>(folder / "offsets");
  const auto y = read<double>(folder / "y");
  const auto l1 = read<double>(folder / "l1");
  const grnm::Data data{.x = {static_cast<grnm::Layout>(std::stoi(args.at(1))), std::ssize(y),
                              std::stoll(args.at(2)), values, indices, std::span(offsets)},
                        .y = y};
  grnm::FitOptions options{.loss = grnm::parse_loss(args.at(3)),
                           .l1 = l1.at(0),
                           .l2 = std::stod(args.at(5)),
                           .intercept = args.at(6) == "1",
                           .delta = std::stod(args.at(4))};
  if (args.at(7) != "built-in") {
    options.own_loss = rewritten(std::exchange(options.loss, grnm::Loss::own), options.delta);
    if (args.at(7) != "conjugate") options.own_loss.conjugate = {};
  }

  grnm::Summary last;
  double best = infinity;
  double total = 0;
  for (int run = 0; run < 20 && total < 0.15; ++run) {
    const auto start = std::chrono::steady_clock::now();
    last = (l1.size() > 1 ? grnm::path(data, options, {.l1 = l1}).back() : grnm::fit(data, options))
               .summary;
    const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
    best = std::min(best, seconds.count());
    total += seconds.count();
  }
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  fmt::print("{} {} {} {} {}\n", grnm::name(last.status), last.objective, last.iterations, best,
             usage.ru_maxrss);  // NOLINT(*-union-access)
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
