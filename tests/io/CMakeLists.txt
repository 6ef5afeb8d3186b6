grnm_add_test(io
  forms.cpp
  liblinear.cpp
  models.cpp
  output.cpp
  ranks.cpp
  round_trip.cpp
  sources.cpp)
