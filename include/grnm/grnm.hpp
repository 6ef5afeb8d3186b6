#pragma once

#include <grnm/bench.hpp>
#include <grnm/communicator.hpp>
#include <grnm/constraints.hpp>
#include <grnm/data.hpp>
#include <grnm/error.hpp>
#include <grnm/fit.hpp>
#include <grnm/inference.hpp>
#include <grnm/io.hpp>
#include <grnm/minimize.hpp>
#include <grnm/model.hpp>
#include <grnm/own_loss.hpp>
#include <grnm/summary.hpp>
#include <grnm/table.hpp>
