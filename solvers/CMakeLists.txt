target_sources(grnm_objects PRIVATE
  newton/active_set.cpp
  newton/choose_face.cpp
  newton/descend_face.cpp
  newton/line_search.cpp
  newton/newton.cpp
  newton/rule.cpp
  newton/step.cpp
  newton/working_set.cpp
  regression/cross_validation.cpp
  regression/fit.cpp
  regression/fitter.cpp
  regression/metrics.cpp
  regression/newton_fitter.cpp
  regression/predict.cpp
  regression/regression.cpp)
