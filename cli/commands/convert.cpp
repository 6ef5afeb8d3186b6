#include <fmt/format.h>

#include <grnm/error.hpp>
#include <grnm/io.hpp>

#include "outputs.hpp"
#include "report/json.hpp"
#include "report/text.hpp"
#include "rows.hpp"
#include "session.hpp"

namespace grnm::cli {

Exit run_convert(Session& session) {
  const Path& output = session.settings.output;
  // Or `grnm convert *.svm` would replace the last of them.
  if (output.extension() != ".npz" && output != "-") {
    throw OptionError(fmt::format(
        "{}: the last file is the one to write, and its name must end in .npz", output.string()));
  }
  const Rows rows(session);
  const MatrixView& x = rows.data().x;
  write_npz(rows.data(), output);
  if (rows.is_table()) session.warn("an .npz keeps no names, so a model of it cannot read a table");

  const std::string_view layout =
      x.layout == Layout::csr || x.layout == Layout::row_major ? "csr" : "csc";
  Results(session).write(
      [&] {
        return Json().set("rows", x.rows).set("features", x.columns).set("layout", layout).text();
      },
      [&] {
        return field("data", fmt::format("{} rows, {} features", x.rows, x.columns)) +
               field("layout", layout) + field("written to", output.string());
      });
  return Exit::done;
}

}  // namespace grnm::cli
